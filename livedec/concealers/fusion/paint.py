"""Put a band's layers into the picture."""

from collections.abc import Sequence

import numpy as np

from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.layers import Layers
from livedec.concealers.fusion.render import render
from livedec.concealers.fusion.spatial import heal_seams, interpolate_levels
from livedec.concealers.planes import runs_of, whole_rows
from livedec.concealers.protocol import Mask, Plane
from livedec.kernel import lean_kernel


def paint(
    band: Band, references: Sequence[Sequence[Plane]], layers: Layers, strips: Sequence[Plane],
    exact_mask: Mask | None = None,
) -> None:  # fmt: skip
    """Fill the lost cells of the band's `strips`, or only the pixels of `exact_mask`."""
    offsets = np.zeros((len(strips), *band.lost.shape), np.float32)
    if layers.spatial.any():
        offsets += interpolate_levels(band, strips) * layers.spatial
    offsets[0] += layers.brightening
    canvases = render(band, references, layers, offsets)
    heal_seams(band, strips, canvases)
    runs = runs_of(band.lost)
    for index, (strip, canvas) in enumerate(zip(strips, canvases, strict=True)):
        tall, wide = band.cell_shape(strips, index)
        if exact_mask is None:
            _paste(canvas, runs, tall, wide, whole_rows(strip))
        else:
            drawn = canvas[tall // 2 : -tall // 2, wide // 2 : wide // 2 + strip.shape[1]]
            rows = exact_mask[band.top * band.side : band.rows.stop * band.side]
            np.copyto(strip, drawn, where=shrink_mask(rows, strip))


def shrink_mask(lost: Mask, plane: Plane) -> Mask:
    """The pixels of a plane that any lost luma pixel lies on."""
    height, width = plane.shape
    return np.asarray(lost.reshape(height, -1, width, lost.shape[1] // width).any(axis=(1, 3)))


@lean_kernel
def _paste(canvas: Plane, runs: np.ndarray, tall: int, wide: int, plane: Plane) -> None:
    for row, start, stop in runs:
        for y in range(row * tall, (row + 1) * tall):
            line = plane[y, start * wide : stop * wide]
            drawn = canvas[y + tall // 2, start * wide + wide // 2 :]
            for x in range(line.size):
                line[x] = drawn[x]
