"""RTMP, published by a child process.

PyAV holds the interpreter's lock while FFmpeg connects or hangs up, so a silent server would stop
every thread of this process. A child can wait alone, and can be ended.
"""

import errno
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import av

from livedec.sinks.target import Target
from livedec.sinks.video.destination import LIVE_KEY_INTERVAL_S, Destination

_PUBLISHER = Path(__file__).with_name("rtmp_publisher.py")
_HANG_UP_S = 2.5


class RtmpStream(Destination):
    key_interval_s = LIVE_KEY_INTERVAL_S

    def __init__(self, target: Target) -> None:
        self._publisher = subprocess.Popen(
            [sys.executable, "-P", _PUBLISHER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # FFmpeg's messages quote the stream key
            start_new_session=True,  # Ctrl-C must not end it before it has the last frames
        )
        # The URL goes through the pipe, since other users can read a command line.
        self._unsent = bytearray(target.location.encode() + b"\n")
        options = {"flush_packets": "1", "flvflags": "no_duration_filesize"}
        self.container = av.open(self, "w", "flv", container_options=options)

    def write(self, data: bytes) -> None:
        """The muxer calls this."""
        self._unsent += data

    def mux(self, packet: av.Packet) -> None:
        super().mux(packet)
        assert self._publisher.stdin
        unsent, self._unsent = self._unsent, bytearray()
        try:
            self._publisher.stdin.write(unsent)
            self._publisher.stdin.flush()
        except OSError:
            raise OSError(errno.EPIPE, self._end_publisher() or "the connection ended") from None

    def close(self) -> None:
        super().close()
        if self._publisher.returncode is None and (cause := self._end_publisher()):
            raise OSError(errno.EPIPE, cause)

    def _end_publisher(self) -> str:
        """Returns the cause of its failure, or nothing."""
        assert self._publisher.stdin and self._publisher.stdout
        with suppress(OSError):
            self._publisher.stdin.close()
        with self._publisher.stdout as report:
            try:
                self._publisher.wait(_HANG_UP_S)
            except subprocess.TimeoutExpired:
                self._publisher.kill()
                self._publisher.wait()
                return "the server does not answer"
            return report.read().decode(errors="replace").strip()
