"""`livedec play` in a real window."""

import numpy as np

from tests.commands import eventually, playing, statistics, transmit
from tests.support import arrivals, receive, send

WIDTH, HEIGHT = 352, 144
CHROMA_SCALING = 5  # the most that two ways of converting to RGB differ by, on average
BELOW_LABELS, ABOVE_NOTICES = 40, 110


def test_a_session_with_two_decoders_and_the_keys(display, tmp_path):
    stats = tmp_path / "stats.jsonl"
    sent = send(WIDTH, HEIGHT, frames=28, packet_bytes=1200, slices=4)
    packets = sent.without(sent.of(11)[2], sent.of(27)[2])
    expected = {method: receive(packets, method) for method in ("none", "ffmpeg")}
    lost_later = expected["none"][27].lost[BELOW_LABELS:ABOVE_NOTICES]

    def play(*pictures):
        transmit(
            [data for _, data in arrivals(p for p in packets if p.picture in pictures)], address
        )

    def differences(number):
        """For each pixel of a band across the window: how far it is from that frame."""
        true = np.hstack([frames[number].to_ndarray("rgb24") for frames in expected.values()])
        picture = display.picture()
        if picture is None or picture.shape != true.shape:
            return np.full(true.shape[:2], 255)
        return abs(picture - true).mean(axis=2)[BELOW_LABELS:ABOVE_NOTICES]

    def shows(number):
        return differences(number).mean() < CHROMA_SCALING

    options = [
        "--method",
        "none",
        "--compare",
        "ffmpeg",
        "--no-hurry",
        "--no-early",
        "--stats",
        stats,
    ]
    with playing(*options, env=display.env) as (player, address):
        eventually(lambda: "(none | ffmpeg)" in display.title())
        eventually(lambda: display.picture().any())  # it says what it is waiting for
        play(*range(12))
        eventually(lambda: shows(11))
        assert not shows(5)

        display.xdotool("key", "t")
        lost = expected["none"][11].lost[BELOW_LABELS:ABOVE_NOTICES]
        eventually(lambda: differences(11)[:, :WIDTH][lost].mean() > 20)
        assert differences(11)[:, :WIDTH][~lost].mean() < CHROMA_SCALING
        display.xdotool("key", "t", "s")
        eventually(lambda: differences(11)[:, 10:300].mean() > 40)
        display.xdotool("key", "s")
        eventually(lambda: shows(11))

        display.xdotool("key", "space")
        eventually(lambda: display.title().endswith("paused"))
        play(*range(12, 24))
        eventually(lambda: len(statistics(stats)) == 24)  # decoded, and yet not shown
        assert shows(11)
        display.xdotool("key", "space")
        eventually(lambda: shows(23))

        display.xdotool("key", "m")
        eventually(lambda: "(fusion | ffmpeg)" in display.title())
        display.xdotool("key", "m")
        eventually(lambda: "(copy | ffmpeg)" in display.title())
        play(*range(24, 28))
        expected["none"] = receive(packets, "copy")  # the same since the key frame at 20
        eventually(lambda: differences(27)[:, :WIDTH][lost_later].mean() < CHROMA_SCALING)
        assert shows(27)
        display.xdotool("windowsize", display.window(), WIDTH + 48, 300)
        eventually(lambda: display.picture().shape == (300, 400, 3))
        eventually(lambda: display.picture()[50:250, 100].any(axis=1).sum() == 82)

        display.xdotool("key", "q")
        out, err = player.communicate()
    assert (player.returncode, out[:26]) == (0, "28 frames, 2 packets lost "), err
    assert "frames were decoded but not shown" in err
