"""The order in which VP9 codes a picture: tile by tile, and in each by rows of superblocks."""

from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from livedec.codecs.planning.layout import Layout
from livedec.codecs.vp9.header import SUPERBLOCK, Tiles, superblocks
from livedec.concealers.protocol import BLOCK


def tile_areas(layout: Layout, tiles: Tiles) -> list[tuple[range, range]]:
    """The rows and the columns of superblocks in each tile."""
    rows = _divide(superblocks(layout.height), tiles.rows_log2)
    return list(product(rows, _divide(superblocks(layout.width), tiles.columns_log2)))


@lru_cache(maxsize=4)
def superblock_scan(layout: Layout, tiles: Tiles) -> np.ndarray:
    """For each block, the position of its superblock in decoding order."""
    scan = np.zeros((superblocks(layout.height), superblocks(layout.width)), np.int64)
    position = 0
    for rows, columns in tile_areas(layout, tiles):
        tile = scan[rows.start : rows.stop, columns.start : columns.stop]
        tile[:] = position + np.arange(tile.size).reshape(tile.shape)
        position += tile.size
    side, (block_rows, block_columns) = SUPERBLOCK // BLOCK, layout.blocks
    return scan.repeat(side, axis=0).repeat(side, axis=1)[:block_rows, :block_columns]


def _divide(count: int, parts_log2: int) -> list[range]:
    edges = [part * count >> parts_log2 for part in range((1 << parts_log2) + 1)]
    return [range(start, end) for start, end in pairwise(edges)]
