import numpy as np
import pytest

from livedec.lab.demo.scene import scene
from livedec.lab.scoring.baseline import play_with_ffmpeg, policies
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.shown import Shown, line_up
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import packetize
from tests.lab.helpers import CODECS, sent_packets, small_clip


def receive(network, codec="h264", **options):
    return Reception.over(network, small_clip(), codec, sent_packets(codec, **options))


@pytest.mark.parametrize("transport_stream", [False, True])
@pytest.mark.parametrize("codec", CODECS)
def test_both_receivers_agree_without_loss(codec, transport_stream):
    network = Network(duplicate=0.1)
    reception = receive(network, codec, transport_stream=transport_stream, bframes=2)
    score = reception.mean_psnr(reception.ffmpeg())
    assert score > 33
    assert reception.mean_psnr(reception.livedec("copy")) == score


def test_narrow_hevc_is_not_garbled():
    clip = scene(128, 128, frames=6)
    sent = list(packetize(encode(clip, Encoding("hevc"))))
    reception = Reception.over(Network(), clip, "hevc", sent)
    assert reception.mean_psnr(reception.ffmpeg()) > 33


def test_ffmpeg_is_not_hurt_by_reordering():
    plain, shuffled = receive(Network()), receive(Network(reorder=0.3))
    assert shuffled.mean_psnr(shuffled.ffmpeg()) == plain.mean_psnr(plain.ffmpeg())


def test_ffmpeg_conceals():
    reception = receive(Network(0.1))
    assert reception.mean_psnr(reception.ffmpeg()) > reception.mean_psnr(reception.livedec("none"))


def test_ffmpeg_gets_its_best_policy():
    reception = receive(Network(0.1), slices=1)
    scores = {
        reception.mean_psnr(
            line_up(play_with_ffmpeg(reception.datagrams, "h264", policy), small_clip(), 20)
        )
        for policy in policies(reception.datagrams, "h264")
    }
    assert len(scores) > 1
    assert reception.mean_psnr(reception.ffmpeg()) == max(scores)


def test_a_missing_frame_repeats_the_one_before():
    pictures = small_clip().pictures
    outputs = [Shown(index / 30, pictures[index], 1.0) for index in (0, 3, 2, 4)]
    shown = list(line_up(outputs, small_clip(), 6))
    assert np.array_equal([s.picture for s in shown], [pictures[i] for i in (0, 0, 0, 3, 4, 4)])
    assert sum(output.cost_ms for output in shown) == 4
