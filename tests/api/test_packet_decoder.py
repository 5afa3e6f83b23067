"""`PacketDecoder` beside PyAV's own decoding."""

import av
import numpy as np
import pytest

import livedec
from tests.lab.helpers import output_of, program, write_video
from tests.support import planes_of

X264 = {"x264-params": "bframes=2:slices=4:colormatrix=bt709:transfer=bt709:sar=4/3"}
VIDEOS = {
    "b.mp4": ("libx264", X264),
    "b.mkv": ("libx264", X264),
    "b.flv": ("libx264", X264),
    "b.ts": ("libx264", X264),
    "hevc.mp4": ("libx265", {"x265-params": "log-level=none"}),
    "mpeg2.mkv": ("mpeg2video", {"bf": "2"}),
    "vp8.ivf": ("libvpx", {"deadline": "realtime"}),
    "vp9.webm": ("libvpx-vp9", {"cpu-used": "8", "auto-alt-ref": "1", "lag-in-frames": "8"}),
    "av1.mkv": ("libsvtav1", {"preset": "12"}),
    "mpeg4.avi": ("mpeg4", {}),
}


def both_ways(path):
    with av.open(str(path)) as container:
        theirs = list(container.decode(video=0))
    with av.open(str(path)) as container:
        decoder = livedec.PacketDecoder(container.streams.video[0], "copy")
        ours = [frame for packet in container.demux(video=0) for frame in decoder.decode(packet)]
    return ours, theirs


def described(frame):
    tags = frame.colorspace, frame.color_range, frame.color_primaries, frame.color_trc
    return frame.pts, frame.time_base, frame.format.name, tags, frame.to_ndarray().tobytes()


@pytest.mark.parametrize("name", VIDEOS)
def test_with_no_damage_it_gives_the_frames_of_pyav(tmp_path, name, caplog):
    path = write_video(tmp_path / name, VIDEOS[name][0], **VIDEOS[name][1])
    ours, theirs = both_ways(path)
    assert list(map(described, ours)) == list(map(described, theirs))
    assert not any(frame.opaque.damaged.any() for frame in ours)
    assert caplog.text.count("without repair") == (name == "mpeg4.avi")
    with livedec.open(path, "copy") as stream:
        lumas = [frame.planes[0] for frame in stream]
    assert np.array_equal(lumas, [planes_of(frame)[0] for frame in theirs])


def test_an_edit_list_is_obeyed(tmp_path):
    whole = write_video(tmp_path / "whole.mp4", **X264)
    output_of(program("ffmpeg"), "-ss", "0.2", "-i", whole, "-c", "copy", tmp_path / "cut.mp4")
    ours, theirs = both_ways(tmp_path / "cut.mp4")
    assert 10 < len(theirs) < 20
    assert list(map(described, ours)) == list(map(described, theirs))


def test_the_wrong_input_is_named(tmp_path, caplog):
    with av.open(str(write_video(tmp_path / "a.mp4"))) as container:
        with pytest.raises(TypeError, match="expected a stream"):
            livedec.PacketDecoder(container)
        decoder = livedec.Decoder("copy")
        for packet in container.demux():
            decoder.feed(bytes(packet), 0)
    assert "PacketDecoder" in caplog.text
