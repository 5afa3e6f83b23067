"""The input is silent, but for a beep that starts with its frame 50."""

from fractions import Fraction

import av
import numpy as np
import pytest

from livedec.media.sound import Sound
from tests.sinks.frames import counting_frames, frame_times, written

RATE = 48_000
FRAMES = counting_frames(75)


def recording(path, codec="aac", start_s=0, tracks=1, sound_s=3):
    with av.open(path, "w") as container:
        video = container.add_stream("mpeg4", 25, width=64, height=48)
        sounds = [container.add_stream(codec, RATE, layout="mono") for _ in range(tracks)]
        for number, frame in enumerate(FRAMES):
            picture = frame.to_av()
            picture.pts, picture.time_base = number + 25 * start_s, Fraction(1, 25)
            container.mux(video.encode(picture))
        samples = np.zeros((1, sound_s * RATE), np.float32)
        samples[0, 2 * RATE : 2 * RATE + 4800] = 0.8 * np.sin(np.arange(4800) / 8)
        for sound in sounds:
            block = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
            block.rate, block.pts = RATE, start_s * RATE
            container.mux([*sound.encode(block), *sound.encode(None)])
    return Sound(str(path), frame_times(path)[0])


def beep_s(path, track=0):
    """From the first frame."""
    with av.open(path) as container:
        for block in container.decode(audio=track):
            samples = block.to_ndarray()[0]
            loud = np.abs(samples) > (0.3 if samples.dtype.kind == "f" else 10_000)
            if loud.any():
                return block.time + loud.argmax() / block.rate - frame_times(path)[0]
    return None


def sound_packets(path):
    with av.open(path) as container:
        return [bytes(packet) for packet in container.demux(audio=0) if packet.size]


@pytest.mark.parametrize("output", ["mp4", "mkv", "ts", "m3u8"])
@pytest.mark.parametrize(("source", "start_s"), [("mp4", 0), ("mkv", 5), ("ts", 100)])
def test_sound_stays_in_step(tmp_path, caplog, source, start_s, output):
    sound = recording(tmp_path / f"in.{source}", start_s=start_s)
    path = written(tmp_path / f"out.{output}", FRAMES, sound)
    assert beep_s(sound.location) == pytest.approx(2, abs=0.03)
    assert beep_s(path) == pytest.approx(beep_s(sound.location), abs=0.003)
    assert (len(frame_times(path)), caplog.text) == (75, "")


def test_every_track_is_copied_as_it_is_coded_even_past_the_last_frame(tmp_path):
    sound = recording(tmp_path / "in.mkv", tracks=2, sound_s=9)
    path = written(tmp_path / "out.mkv", FRAMES, sound)
    assert sound_packets(path) == sound_packets(sound.location)
    assert beep_s(path, track=1) == pytest.approx(2, abs=0.03)


def test_sound_is_interleaved(tmp_path):
    path = written(tmp_path / "out.mkv", FRAMES, recording(tmp_path / "in.mp4"))
    with av.open(path) as container:
        times = [float(p.pts * p.time_base) for p in container.demux() if p.size]
    assert np.diff(times).min() > -0.1


def test_a_run_that_stops_early_stops_its_sound(tmp_path):
    path = written(tmp_path / "out.mp4", FRAMES[:25], recording(tmp_path / "in.mp4"))
    with av.open(path) as container:
        assert container.duration / 1e6 == pytest.approx(1, abs=0.05)


def test_each_segment_has_its_own_share(tmp_path):
    sound = recording(tmp_path / "in.mp4")
    written(tmp_path / "out.mp4", FRAMES, sound, segment_s=1.6)
    first, second = sorted(tmp_path.glob("out-*"))
    assert (beep_s(first), beep_s(second)) == (None, pytest.approx(0.4, abs=0.003))


@pytest.mark.parametrize(
    ("codec", "suffix", "reason"),
    [
        ("aac", "y4m", "Y4M holds only video"),
        ("aac", "webm", "it cannot hold aac"),
        ("aac", "264", "it cannot hold aac"),
        ("pcm_alaw", "ts", "it cannot hold pcm_alaw"),
        ("pcm_alaw", "mp4", "it cannot hold pcm_alaw"),
    ],
)
def test_sound_that_is_left_out_is_mentioned_once(tmp_path, caplog, codec, suffix, reason):
    written(tmp_path / f"out.{suffix}", FRAMES, recording(tmp_path / "in.mov", codec), segment_s=2)
    assert len(caplog.messages) == 1
    assert reason in caplog.text
    assert len(frame_times(tmp_path / f"out-00001.{suffix}")) == 25


def test_an_input_without_sound_is_not_mentioned(tmp_path, caplog):
    written(tmp_path / "out.y4m", FRAMES, recording(tmp_path / "in.mkv", tracks=0))
    assert caplog.text == ""


def test_an_input_that_has_gone_costs_only_the_sound(tmp_path, caplog):
    path = written(tmp_path / "out.mp4", FRAMES, Sound(str(tmp_path / "gone.mp4")))
    assert len(frame_times(path)) == 75
    assert "sound is left out" in caplog.text
