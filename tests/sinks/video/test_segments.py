import re
import time

import av
import pytest

from tests.commands import video_frames
from tests.sinks.frames import counting_frames, flat_frame, frame_times, number_of, written


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "y4m"])
def test_each_segment_plays_alone_and_no_frame_is_missing(tmp_path, suffix):
    written(tmp_path / f"a.{suffix}", counting_frames(45), segment_s=0.8)
    assert names(tmp_path) == [f"a-0000{n}.{suffix}" for n in range(3)]
    parts = [video_frames(tmp_path / name) for name in names(tmp_path)]
    assert [len(part) for part in parts] == [20, 20, 5]
    assert [number_of(planes[0]) for part in parts for planes in part] == list(range(45))
    assert frame_times(tmp_path / f"a-00001.{suffix}")[0] == 0


def test_a_second_run_overwrites_no_segment(tmp_path):
    for _ in range(2):
        written(tmp_path / "a%02d.mkv", counting_frames(30), segment_s=1)
    assert names(tmp_path) == ["a00.mkv", "a01.mkv", "a02.mkv", "a03.mkv"]


def test_a_name_may_hold_the_date(tmp_path):
    written(tmp_path / "%Y-%m-%d.mkv", counting_frames(30), segment_s=1)
    assert len(names(tmp_path)) == 2
    assert time.strptime(names(tmp_path)[-1], "%Y-%m-%d.mkv").tm_year >= 2024


def test_an_outage_between_two_segments_keeps_its_length(tmp_path):
    frames = [flat_frame(time=n / 25 + 7 * (n >= 20)) for n in range(25)]
    written(tmp_path / "a.mp4", frames, segment_s=1)
    lengths_s = []
    for name in names(tmp_path):
        with av.open(tmp_path / name) as container:
            lengths_s.append(container.duration / 1e6)
    assert lengths_s == pytest.approx([7.8, 0.2], abs=0.001)


def test_a_playlist_has_segments_of_the_chosen_length(tmp_path):
    playlist = written(tmp_path / "100%d.m3u8", counting_frames(150), segment_s=2).read_text()
    assert re.findall(r"#EXTINF:(\d\.\d\d)", playlist) == ["2.00"] * 3
    assert playlist.endswith("100_d-00002.ts\n#EXT-X-ENDLIST\n")


@pytest.mark.parametrize(("endless", "kept"), [(True, 7), (False, 20)])
def test_only_an_endless_playlist_drops_its_old_segments(tmp_path, endless, kept):
    written(tmp_path / "a.m3u8", counting_frames(200, rate=1), segment_s=10, endless=endless)
    assert len(list(tmp_path.glob("*.ts"))) == kept
