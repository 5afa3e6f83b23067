import wave

import numpy as np
import pytest

from livedec import LivedecError
from livedec.lab.clip import read_clip
from tests.lab.helpers import small_clip, write_video


def test_reads_the_first_frames_exactly(tmp_path):
    clip = read_clip(write_video(tmp_path / "at 12:30.y4m", "rawvideo"), frames=3)
    assert (clip.width, clip.height, clip.rate) == (192, 128, 30)
    assert np.array_equal(list(clip.pictures), small_clip().pictures[:3])


def test_scales_to_even_sides(tmp_path):
    clip = read_clip(write_video(tmp_path / "a.y4m", "rawvideo"), height=71).loaded()
    assert clip.lumas()[0].shape == (70, 106)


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
