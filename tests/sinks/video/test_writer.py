import json
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from livedec.sinks.video.rate import frame_rate
from tests.commands import video_frames
from tests.sinks.frames import counting_frames, flat_frame, frame_times, written
from tests.support import wrong_frames

PULLDOWN_TIMES = [(5 * (n // 2) + 3 * (n % 2)) * 1001 / 60000 for n in range(9)]


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuvj422p", "yuv444p", "yuv420p10le"])
def test_y4m_holds_exact_pixels_at_any_size(tmp_path, pixel_format):
    frames = [flat_frame(width=50, height=35, pixel_format=pixel_format) for _ in range(3)]
    for plane in (plane for frame in frames for plane in frame.planes):
        plane[:] = np.random.default_rng(0).integers(0, 255, plane.shape)
    assert wrong_frames(frames, video_frames(written(tmp_path / "a.y4m", frames))) == []


@pytest.mark.parametrize("suffix", ["y4m", "mp4", "mkv"])
def test_range_aspect_and_rate_are_kept(tmp_path, suffix):
    format = {"full_range": True, "sample_aspect": Fraction(4, 3)}
    frames = [flat_frame((250, 128, 128), time=n / 15, **format) for n in range(10)]
    with av.open(written(tmp_path / f"a.{suffix}", frames)) as container:
        stream = container.streams.video[0]
        *_, last = container.decode(stream)
        assert (last.color_range, stream.sample_aspect_ratio) == (2, Fraction(4, 3))
        assert last.time == pytest.approx(9 / 15, abs=0.002)
        assert bytes(last.planes[0])[0] == pytest.approx(250, abs=1)


@pytest.mark.parametrize("suffix", ["y4m", "mp4", "mov", "ts", "avi", "webm", "264", "mpg", "hevc"])
def test_the_picture_size_changing_keeps_the_first_size(tmp_path, caplog, suffix):
    sizes = [(64, 48)] * 5 + [(96, 80)] * 5
    frames = [flat_frame((90, 100, 160), *size, time=n / 30) for n, size in enumerate(sizes)]
    read = video_frames(written(tmp_path / f"a.{suffix}", frames))
    assert [planes[0].shape for planes in read] == [(48, 64)] * 10
    assert [plane.mean() for plane in read[-1]] == pytest.approx([90, 100, 160], abs=2)
    assert "the output stays 64x48" in caplog.text


@pytest.mark.parametrize("real_time", [False, True])
@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "webm", "ts", "flv", "m3u8"])
def test_an_outage_keeps_its_length(tmp_path, suffix, real_time):
    times = [n / 25 + 7 * (n >= 20) for n in range(40)]
    frames = [flat_frame(time=time) for time in times]
    path = written(tmp_path / f"a.{suffix}", frames, real_time=real_time)
    assert frame_times(path) == pytest.approx(times, abs=0.001)


def test_y4m_has_one_frame_for_each_picture_across_an_outage(tmp_path):
    frames = [flat_frame(time=n / 25 + 7 * (n >= 3)) for n in range(12)]
    assert frame_times(written(tmp_path / "a.y4m", frames)) == [n / 25 for n in range(12)]


@pytest.mark.parametrize("field_order", ["progressive", "top"])
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "webm"])
@pytest.mark.parametrize("tags", [(9, 16, 9), (1, 1, 1), (5, 6, 5)])
def test_colour_tags_are_kept_and_change_no_sample(tmp_path, suffix, tags, field_order):
    format = dict(zip(("color_primaries", "color_transfer", "colorspace"), tags, strict=True))
    frames = [flat_frame((90, 60, 200), field_order=field_order, **format)]
    path = written(tmp_path / f"a.{suffix}", frames * 15, height=32)
    with av.open(path) as container:
        frame = next(container.decode(video=0))
    assert (frame.color_primaries, frame.color_trc, frame.colorspace) == tags
    assert [plane.mean() for plane in video_frames(path)[0]] == pytest.approx([90, 60, 200], abs=2)


@pytest.mark.parametrize("suffix", ["y4m", "mp4", "mkv", "ts"])
@pytest.mark.parametrize(("order", "tag"), [("progressive", "p"), ("top", "t"), ("bottom", "b")])
@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs FFmpeg")
def test_the_field_order_is_kept(tmp_path, suffix, order, tag):
    path = written(tmp_path / f"a.{suffix}", counting_frames(4, field_order=order))
    entries = ["-show_entries", "frame=interlaced_frame,top_field_first", "-of", "json"]
    shown = json.loads(subprocess.check_output(["ffprobe", "-v", "error", *entries, path]))
    flags = {(f["interlaced_frame"], f["top_field_first"]) for f in shown["frames"]}
    assert flags == {{"p": (0, 0), "t": (1, 1), "b": (1, 0)}[tag]}


def test_scaling_keeps_the_fields_apart(tmp_path):
    frame = flat_frame(field_order="top")
    frame.planes[0][1::2] = 200
    ((luma, _, _),) = video_frames(written(tmp_path / "a.y4m", [frame], height=24))
    assert luma.shape == (24, 32)
    assert (luma[::2].mean(), luma[1::2].mean()) == pytest.approx((90, 200), abs=1)


def test_a_size_of_another_shape_is_shown_in_the_old_one(tmp_path):
    with av.open(written(tmp_path / "a.mp4", counting_frames(3), width=32, height=32)) as container:
        stream = container.streams.video[0]
        assert (stream.width, stream.height, stream.display_aspect_ratio) == (
            32,
            32,
            Fraction(4, 3),
        )


@pytest.mark.parametrize("suffix", ["mp4", "webm", "mpg"])
def test_a_lower_quality_or_bitrate_makes_a_smaller_file(tmp_path, suffix):
    noise = np.random.default_rng(0).integers(60, 160, (25, 48, 64), np.uint8)
    frames = [
        replace(frame, planes=(luma, *frame.planes[1:]))
        for frame, luma in zip(counting_frames(25), noise, strict=True)
    ]

    def size(**settings):
        return written(tmp_path / f"a.{suffix}", frames, **settings).stat().st_size

    assert size(quality=45) < 0.7 * size()
    if suffix == "mp4":
        assert size(max_bits_per_s=50_000) < 2 * 50_000 / 8 < size()


@pytest.mark.parametrize(
    ("times", "stated", "rate"),
    [
        ([n * 1001 / 30000 for n in range(8)], None, Fraction(30000, 1001)),
        ([0, 0.034, 0.066, 0.1, 0.9, 0.934, 0.966], None, 30),
        ([0, 0.1, 0.2], Fraction(90_000), 10),
        ([0], Fraction(50), 50),
        (PULLDOWN_TIMES, Fraction(30000, 1001), Fraction(24000, 1001)),
        (PULLDOWN_TIMES[:3], None, Fraction(24000, 1001)),
        (PULLDOWN_TIMES[1:], None, Fraction(24000, 1001)),
        ([n / 24 for n in range(9)], Fraction(25), 24),
    ],
)
def test_frame_rate(times, stated, rate):
    assert frame_rate([flat_frame(time=time, frame_rate=stated) for time in times]) == rate
