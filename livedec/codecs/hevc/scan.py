"""The order in which HEVC decodes the parts of a picture (6.5.1)."""

from functools import lru_cache

import numpy as np

from livedec.codecs.hevc.parameters import Sps, Tiles
from livedec.concealers.protocol import BLOCK

#: The order of the 16x16 blocks in the largest coding tree block (6.5.2). A smaller tree's blocks
#: are a square part of this, and have the same order among themselves.
_Z_ORDER = np.array([[0, 1, 4, 5], [2, 3, 6, 7], [8, 9, 12, 13], [10, 11, 14, 15]])


@lru_cache(maxsize=4)
def tree_scan(trees: tuple[int, int], tiles: Tiles) -> np.ndarray:
    """CtbAddrRsToTs, as rows and columns: each coding tree block's position in decoding order.

    That goes tile by tile, and row by row inside a tile. With two tiles side by side:

        0 1 | 4 5
        2 3 | 6 7
    """
    rows, columns = trees
    column_widths = tiles.sizes[: tiles.columns - 1]
    row_heights = tiles.sizes[tiles.columns - 1 :]
    tile_column = _tile_numbers(columns, tiles.columns, column_widths)
    tile_row = _tile_numbers(rows, tiles.rows, row_heights)
    tile_id = tile_row[:, None] * tiles.columns + tile_column
    # The sort is stable, so the blocks of one tile stay in raster order.
    raster_addresses = tile_id.ravel().argsort(kind="stable")  # CtbAddrTsToRs
    return raster_addresses.argsort().reshape(trees)


def block_scan(sps: Sps, tiles: Tiles) -> np.ndarray:
    """For each 16x16 block, the position of the coding tree block that holds it."""
    rows, columns = sps.layout.blocks
    blocks_per_side = sps.tree_size // BLOCK
    scan = tree_scan(sps.trees, tiles)
    return scan.repeat(blocks_per_side, axis=0).repeat(blocks_per_side, axis=1)[:rows, :columns]


@lru_cache(maxsize=4)
def z_scan(rows: int, columns: int) -> np.ndarray:
    """For each 16x16 block, a number that rises in decoding order within its coding tree block."""
    side = len(_Z_ORDER)
    return _Z_ORDER[np.ix_(np.arange(rows) % side, np.arange(columns) % side)]


def _tile_numbers(length: int, count: int, sizes: tuple[int, ...]) -> np.ndarray:
    """Which of `count` tiles holds each of `length` blocks in a line. No `sizes` means uniform."""
    boundaries = np.cumsum(sizes) if sizes else np.arange(1, count) * length // count
    return np.searchsorted(boundaries, np.arange(length), side="right")
