"""Tell the blocks that the decoder wrote from those that it left untouched.

A buffer gets a small stamp in every block before it is used again. A buffer that was never used
holds zeros instead. Loop filters can nudge either, hence the tolerance.
"""

import numpy as np

from livedec.concealers.protocol import BLOCK
from livedec.kernel import kernel, lean_kernel

# Two rows, one for each field, out of reach of the filters at the block's edges.
_TOP, _LEFT = 4, 4
_STAMP = np.array(
    [[235, 20, 128, 190, 60, 245, 90, 12], [30, 215, 75, 10, 170, 110, 240, 145]], np.int32
)
_TOLERANCE = 8


@lean_kernel
def stamp(luma: np.ndarray, first: int, columns: int, shift: int) -> None:
    """Stamp the blocks from column `first` on."""
    for top in range(_TOP, luma.shape[0], BLOCK):
        for y in range(2):
            for left in range(first * BLOCK + _LEFT, columns * BLOCK, BLOCK):
                for x in range(8):
                    luma[top + y, left + x] = _STAMP[y, x] << shift


@lean_kernel
def _is_stamped(luma: np.ndarray, row: int, column: int, shift: int, scale: int) -> bool:
    for y in range(2):
        line, x = luma[row * BLOCK + _TOP + y], 0
        while x < 8:
            sample = np.int32(line[column * BLOCK + _LEFT + x]) >> shift
            if abs(sample - _STAMP[y, x] * scale) > _TOLERANCE:
                break
            x += 1
        if x == 8:
            return True
    return False


@kernel
def find_stamps(luma: np.ndarray, columns: int, shift: int, scale: int) -> np.ndarray:
    """The blocks where either row of the stamp, times `scale` (1 or 0), still stands."""
    found = np.zeros((luma.shape[0] // BLOCK, columns), np.bool_)
    for row in range(found.shape[0]):
        for column in range(columns):
            found[row, column] = _is_stamped(luma, row, column, shift, scale)
    return found


@kernel
def find_unfinished_rows(luma: np.ndarray, shift: int, lost: np.ndarray) -> None:
    """Mark each row whose last block is still stamped, and the next, where its slice may end."""
    for row in range(lost.shape[0]):
        if _is_stamped(luma, row, lost.shape[1] - 1, shift, 1):
            lost[row : row + 2] = True


def has_no_colour(chroma: np.ndarray, blocks: tuple[int, int], shift: int) -> np.ndarray:
    """The blocks whose chroma is zero in either field. Black and grey have 128 there."""
    tall, wide = chroma.shape[0] // blocks[0], chroma.shape[1] // blocks[1]
    rows = [chroma[2 + field :: tall, 2::wide] >> shift <= _TOLERANCE for field in (0, 1)]
    return rows[0] | rows[1]
