"""The order in which HEVC decodes the parts of a picture (6.5.1)."""

from functools import lru_cache

import numpy as np

from livedec.codecs.hevc.parameters import Sps, Tiles
from livedec.concealers.protocol import BLOCK


@lru_cache(maxsize=4)
def tree_scan(trees: tuple[int, int], tiles: Tiles) -> np.ndarray:
    """Each coding tree block's position: tile by tile, and row by row inside a tile."""
    rows, columns = trees
    across = _tile_numbers(columns, tiles.columns, tiles.sizes[: tiles.columns - 1])
    down = _tile_numbers(rows, tiles.rows, tiles.sizes[tiles.columns - 1 :])
    tile = down[:, None] * tiles.columns + across
    return tile.ravel().argsort(kind="stable").argsort().reshape(trees)


def block_scan(sps: Sps, tiles: Tiles) -> np.ndarray:
    """The same for each 16x16 block."""
    rows, columns = sps.layout.blocks
    blocks = sps.tree_size // BLOCK
    return tree_scan(sps.trees, tiles).repeat(blocks, 0).repeat(blocks, 1)[:rows, :columns]


def _tile_numbers(length: int, count: int, sizes: tuple[int, ...]) -> np.ndarray:
    edges = np.cumsum(sizes) if sizes else np.arange(1, count) * length // count
    return np.searchsorted(edges, np.arange(length), side="right")
