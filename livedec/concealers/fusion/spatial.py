"""What the picture's own pixels say of a hole: its rough colours, and where its edges must meet."""

from collections.abc import Sequence

import numpy as np

from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.fields import spread
from livedec.concealers.lanes import LANES, Floats, load, splat, store
from livedec.concealers.planes import readable
from livedec.concealers.protocol import GREY, Mask, Plane
from livedec.kernel import lean_kernel

# The mismatch at a hole's edge enters with this gain, and fades by this much in each row.
SEAM_GAIN = 0.8
SEAM_FADE = 0.88
_SEAM_CELLS = 2


def interpolate_levels(band: Band, strips: Sequence[Plane]) -> Floats:
    """(planes, rows, columns): the mean level of each cell, interpolated from the hole's rim."""
    if not band.has_rim:
        return np.full((len(strips), *band.lost.shape), GREY, np.float32)
    means = np.zeros((*band.lost.shape, LANES), np.float32)
    for index, plane in enumerate(strips):
        _cell_means(readable(plane), band.rim, *band.cell_shape(strips, index), index, means)
    levels = spread(means, band.rim.astype(np.float32)).between
    return np.ascontiguousarray(levels[..., : len(strips)].transpose(2, 0, 1))


def heal_seams(band: Band, strips: Sequence[Plane], canvases: Sequence[Plane]) -> None:
    """Bend each canvas to meet the received rows above and below the hole."""
    for index, (plane, canvas) in enumerate(zip(strips, canvases, strict=True)):
        tall, wide = band.cell_shape(strips, index)
        lines = np.zeros((2, plane.shape[1] + 2 * LANES), np.float32)
        fade = SEAM_FADE ** (8 / tall)
        _heal(readable(plane), band.lost, tall, wide, SEAM_GAIN, fade, lines, canvas)


@lean_kernel
def _cell_means(
    plane: Plane, wanted: Mask, tall: int, wide: int, channel: int, means: Floats
) -> None:
    for row in range(wanted.shape[0]):
        for column in range(wanted.shape[1]):
            if wanted[row, column]:
                level = 0
                for y in range(row * tall, (row + 1) * tall):
                    line = plane[y, column * wide :]
                    for x in range(wide):
                        level += line[x]
                means[row, column, channel] = level / (tall * wide)


@lean_kernel
def _heal(
    plane: Plane, lost: Mask, tall: int, wide: int, gain: float, fade: float,
    lines: Floats, canvas: Plane,
) -> None:  # fmt: skip
    rows, columns = lost.shape
    for step in range(1, -2, -2):
        for row in range(max(step, 0), rows + min(step, 0)):
            start = 0
            for column in range(columns + 1):
                if column < columns and lost[row, column] and not lost[row - step, column]:
                    continue
                if column > start:
                    outside = row * tall - 1 if step > 0 else (row + 1) * tall
                    room = rows - row if step > 0 else row + 1
                    _heal_run(
                        plane[outside, start * wide : column * wide], canvas,
                        outside + tall // 2, start * wide + wide // 2, step,
                        min(room, _SEAM_CELLS) * tall, gain, fade, lines,
                    )  # fmt: skip
                start = column + 1


@lean_kernel
def _heal_run(
    received: Plane, canvas: Plane, y: int, x: int, step: int, reach: int, gain: float,
    fade: float, lines: Floats,
) -> None:  # fmt: skip
    """Carry one row's mismatch inward. It blurs as it goes, so that noise dies at once."""
    size = received.size
    for index in range(size):
        lines[0, index + 1] = gain * (np.float32(received[index]) - canvas[y, x + index])
    for depth in range(reach):
        line, blurred = lines[depth & 1], lines[1 - (depth & 1)]
        line[0], line[size + 1] = line[1], line[size]
        share = splat(min(fade, 2 * (reach - depth) / (reach + 0.0)) / 3)
        for at in range(0, size, LANES):
            store(
                blurred, at + 1, (load(line, at) + load(line, at + 1) + load(line, at + 2)) * share
            )
        for index in range(size + 1, size + LANES):
            blurred[index] = 0
        start = (y + step * (depth + 1)) * canvas.shape[1] + x
        for at in range(0, size, LANES):
            store(canvas, start + at, load(canvas, start + at) + load(blurred, at + 1))
