"""Where an encoder's packets go."""

from contextlib import suppress

import av
from av.container import OutputContainer

STREAMING_ENCODER = "libx264"  # every player and server takes its codec
LIVE_KEY_INTERVAL_S = 1.0


class Destination:
    """An open container. The attributes tell the encoder what it needs."""

    container: OutputContainer
    encoder = STREAMING_ENCODER
    keeps_times = True  # it stores any time for a frame, and not only multiples of one period
    #: If viewers join at any moment: the time between the key frames that they wait for.
    key_interval_s: float | None = None

    def mux(self, packet: av.Packet) -> None:
        self.container.mux_one(packet)

    def close(self) -> None:
        self.container.close()

    def abandon(self) -> None:
        """Let go of everything after an error."""
        with suppress(OSError, av.FFmpegError):
            self.close()
