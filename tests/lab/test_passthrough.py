import numpy as np
import pytest

from livedec import LivedecError
from livedec.lab.scoring.baseline import play_with_ffmpeg
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, packetize
from livedec.lab.sender.passthrough import pass_through
from tests.lab.helpers import read_video, write_video

X264 = {"x264-params": "bframes=2:b-adapt=0"}
X265 = {"x265-params": "bframes=2:log-level=none", "preset": "ultrafast"}


@pytest.mark.parametrize("transport_stream", [False, True])
@pytest.mark.parametrize(
    ("name", "encoder", "options"),
    [
        ("a.mp4", "libx264", X264),
        ("a.mkv", "libx264", X264),
        ("a.h264", "libx264", X264),
        ("a.mp4", "libx265", X265),
        ("a.hevc", "libx265", X265),
        ("a.ts", "mpeg2video", {"bf": "2"}),
        ("a.mpg", "mpeg2video", {"bf": "2"}),
    ],
)
def test_pictures_and_their_times_survive(tmp_path, name, encoder, options, transport_stream):
    path = write_video(tmp_path / name, encoder, **options)
    video = pass_through(path)
    sent = list(packetize(video, Packing(transport_stream)))
    shown = list(play_with_ffmpeg(Network().deliver(sent), video.codec))
    assert np.array_equal([output.picture for output in shown], read_video(path))
    assert [output.time for output in shown] == pytest.approx(np.arange(20) / 30, abs=1e-3)
    assert sent[-1].time == pytest.approx(19 / 30, abs=0.01)


def test_other_codecs_are_refused_by_name(tmp_path):
    with pytest.raises(LivedecError, match="mpeg4"):
        pass_through(write_video(tmp_path / "a.avi", "mpeg4"))
