from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest

from livedec.sinks.video import VideoWriter, frame_rate
from tests.commands import video_frames
from tests.sinks.frames import flat_frame
from tests.support import wrong_frames


def written(path, frames):
    with closing(VideoWriter(path)) as writer:
        for frame in frames:
            writer.write(frame)
    return path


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


def test_a_pause_stays_a_pause_in_a_timed_file(tmp_path):
    times = [0, 0.04, 0.08, 2, 2.04]
    with av.open(written(tmp_path / "a.mkv", [flat_frame(time=t) for t in times])) as container:
        assert [frame.time for frame in container.decode(video=0)] == pytest.approx(times)


@pytest.mark.parametrize(
    ("times", "stated", "rate"),
    [
        ([n * 1001 / 30000 for n in range(8)], None, Fraction(30000, 1001)),
        ([0, 0.034, 0.066, 0.1, 0.9, 0.934, 0.966], None, 30),
        ([0, 0.1, 0.2], Fraction(90_000), 10),
        ([0], Fraction(50), 50),
    ],
)
def test_frame_rate(times, stated, rate):
    assert frame_rate([flat_frame(time=time, frame_rate=stated) for time in times]) == rate
