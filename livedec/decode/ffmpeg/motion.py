"""The decoder's exported motion vectors, as a field of 8x8 cells."""

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from livedec.concealers.protocol import BLOCK, CELL, Mask, MotionField
from livedec.kernel import lean_kernel

# AVMotionVector as 32-bit words: direction; width, height and source x; source y and centre x;
# centre y; two of flags; the vector; its scale.
_WORDS = 10


def exported_vectors(frame: av.VideoFrame | None) -> np.ndarray | None:
    """One record for each predicted part of a block, for `vector_of`; None if there are none."""
    if frame is None:
        return None
    # frame.side_data would tie the frame into a cycle, and keep its buffer out of the pool.
    exported = SideDataContainer(frame).get("MOTION_VECTORS")  # type: ignore[call-arg]
    return None if exported is None else np.frombuffer(exported, np.int32).reshape(-1, _WORDS)


def motion_field(frame: av.VideoFrame | None, lost: Mask, span: float, future: bool) -> MotionField:
    field = MotionField.empty(lost.shape[0] * BLOCK, lost.shape[1] * BLOCK, span)
    if (records := exported_vectors(frame)) is not None:
        rasterise(records, future, lost, field.vectors, field.inter)
    return field


@lean_kernel(inline="always")
def vector_of(record: np.ndarray) -> tuple[bool, int, int, int, int, float, float]:
    """Whether it points into the future; left, top, width and height; and the vector in pixels."""
    width, height = record[1] & 0xFF, record[1] >> 8 & 0xFF
    left, top = (record[2] >> 16) - width // 2, np.int16(record[3] & 0xFFFF) - height // 2
    pixels_per_unit = 1 / max(record[8] & 0xFFFF, 1)
    dx, dy = record[6] * pixels_per_unit, record[7] * pixels_per_unit
    return record[0] > 0, left, top, width, height, dx, dy


@lean_kernel
def rasterise(
    records: np.ndarray, future: bool, lost: np.ndarray, vectors: np.ndarray, inter: np.ndarray
) -> None:
    """The decoder also exports stale vectors for lost blocks; those are left out."""
    for record in records:
        is_future, left, top, width, height, dx, dy = vector_of(record)
        if is_future != future or left < 0 or top < 0:
            continue
        first_row, first_column = top // CELL, left // CELL
        stop_row = min(inter.shape[0], first_row + height // CELL)
        stop_column = min(inter.shape[1], first_column + width // CELL)
        if first_row < stop_row and first_column < stop_column:
            if lost[top // BLOCK, left // BLOCK]:  # no part reaches into a second block
                continue
            for row in range(np.uint64(first_row), np.uint64(stop_row)):
                for column in range(np.uint64(first_column), np.uint64(stop_column)):
                    vectors[row, column, 0] = dx
                    vectors[row, column, 1] = dy
                    inter[row, column] = True
