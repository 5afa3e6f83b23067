"""Colours and shapes, read back from a real window."""

from fractions import Fraction

import pytest

from livedec.player import PlainWindow
from tests.commands import eventually
from tests.sinks.frames import flat_frame

YUV = 100, 90, 180
#: The weights of red and blue in luma, by matrix coefficients as in ITU-T H.273.
WEIGHTS = {6: (0.299, 0.114), 1: (0.2126, 0.0722)}


@pytest.fixture(scope="module")
def window(display):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("DISPLAY", "SDL_VIDEODRIVER"):
            patch.setenv(name, display.env[name])
        with PlainWindow("colours") as window:
            window.show(flat_frame(width=200, height=200))
            yield window


def shown(display, window, frame):
    def read():
        window.show(frame)
        return display.picture()

    read()
    return eventually(lambda: (picture := read()) is not None and [picture])[0]


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv444p", "yuv420p10le"])
@pytest.mark.parametrize("colorspace", WEIGHTS)
@pytest.mark.parametrize("full_range", [False, True])
def test_colour(display, window, full_range, colorspace, pixel_format):
    luma = YUV[0] if full_range else (YUV[0] - 16) * 255 / 219
    u, v = ((value - 128) * (1 if full_range else 255 / 224) for value in YUV[1:])
    of_red, of_blue = WEIGHTS[colorspace]
    red, blue = luma + 2 * (1 - of_red) * v, luma + 2 * (1 - of_blue) * u
    green = (luma - of_red * red - of_blue * blue) / (1 - of_red - of_blue)
    samples = [value * (4 if "10" in pixel_format else 1) for value in YUV]
    format = {"pixel_format": pixel_format, "full_range": full_range, "colorspace": colorspace}
    picture = shown(display, window, flat_frame(samples, 50, 50, **format))
    assert list(picture[100, 100]) == pytest.approx([red, green, blue], abs=3)


@pytest.mark.parametrize(("aspect", "size"), [(2, (100, 200)), (Fraction(1, 2), (200, 100))])
def test_aspect_ratio(display, window, aspect, size):
    frame = flat_frame(width=51, height=51, sample_aspect=Fraction(aspect))
    lit = shown(display, window, frame).any(axis=2)
    assert (lit[:, 100].sum(), lit[100].sum()) == size
