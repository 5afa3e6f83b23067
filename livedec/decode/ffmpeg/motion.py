"""The decoder's exported motion vectors, as a field of 8x8 cells."""

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from livedec.concealers.protocol import BLOCK, CELL, Mask, MotionField
from livedec.kernel import kernel

# AVMotionVector as 32-bit words: direction; width, height and source x; source y and centre x;
# centre y; two of flags; the vector; its scale.
_WORDS = 10


def motion_field(frame: av.VideoFrame | None, lost: Mask, span: float, future: bool) -> MotionField:
    field = MotionField.empty(lost.shape[0] * BLOCK, lost.shape[1] * BLOCK, span)
    if frame is None:
        return field
    # frame.side_data would tie the frame into a cycle, and keep its buffer out of the pool.
    exported = SideDataContainer(frame).get("MOTION_VECTORS")  # type: ignore[call-arg]
    if exported is not None:
        records = np.frombuffer(exported, np.int32).reshape(-1, _WORDS)
        rasterise(records, future, lost, field.vectors, field.inter)
    return field


@kernel
def rasterise(
    records: np.ndarray, future: bool, lost: np.ndarray, vectors: np.ndarray, inter: np.ndarray
) -> None:
    """The decoder also exports stale vectors for lost blocks; those are left out."""
    for record in records:
        scale = record[8] & 0xFFFF
        if (record[0] > 0) != future or scale == 0:
            continue
        width, height = record[1] & 0xFF, record[1] >> 8 & 0xFF
        left, top = (record[2] >> 16) - width // 2, np.int16(record[3] & 0xFFFF) - height // 2
        for row in range(max(0, top // CELL), min(inter.shape[0], (top + height) // CELL)):
            for column in range(max(0, left // CELL), min(inter.shape[1], (left + width) // CELL)):
                if not lost[row * CELL // BLOCK, column * CELL // BLOCK]:
                    vectors[row, column, 0] = record[6] / scale
                    vectors[row, column, 1] = record[7] / scale
                    inter[row, column] = True
