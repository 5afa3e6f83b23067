import wave

import av
import numpy as np
import pytest

from livedec import LivedecError
from livedec.lab.clip import read_clip
from tests.lab.helpers import output_of, program, read_video, small_clip, write_video


def test_reads_the_first_frames_exactly(tmp_path):
    clip = read_clip(write_video(tmp_path / "at 12:30.y4m", "rawvideo"), frames=3)
    assert (clip.width, clip.height, clip.rate) == (192, 128, 30)
    assert np.array_equal(list(clip.pictures), small_clip().pictures[:3])


def test_scales_to_even_sides(tmp_path):
    clip = read_clip(write_video(tmp_path / "a.y4m", "rawvideo"), height=71).loaded()
    assert clip.lumas()[0].shape == (70, 106)


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_phone_video_is_turned_as_ffmpeg_turns_it(tmp_path, degrees):
    turned, upright = tmp_path / "turned.mp4", tmp_path / "upright.y4m"
    with av.open(str(write_video(tmp_path / "a.mp4"))) as source, av.open(turned, "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        stream.set_display_rotation(degrees)
        for packet in source.demux():
            if packet.size:
                packet.stream = stream
                target.mux(packet)
    output_of(program("ffmpeg"), "-i", turned, upright)
    clip = read_clip(turned)
    assert (clip.width, clip.height) == ((192, 128) if degrees == 180 else (128, 192))
    assert np.array_equal(list(clip.pictures), read_video(upright))


@pytest.mark.parametrize("content", [None, b"", b"not a video" * 50])
def test_an_unreadable_file_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "bad.mp4").write_bytes(content)
    with pytest.raises(LivedecError, match=r"bad\.mp4"):
        read_clip(tmp_path / "bad.mp4")


def test_sound_alone_is_refused(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    with pytest.raises(LivedecError, match="no video"):
        read_clip(tmp_path / "a.wav")
