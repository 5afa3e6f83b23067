"""A network output that starts again, with a key frame, whenever it fails."""

import time
from fractions import Fraction

import av

from livedec.errors import log
from livedec.media.frame import Frame, FrameFormat
from livedec.sinks.target import Kind, Target
from livedec.sinks.video.encoded import EncodedWriter
from livedec.sinks.video.network.datagrams import RtpStream, UdpTransportStream
from livedec.sinks.video.network.rtmp import RtmpStream
from livedec.sinks.video.settings import VideoSettings

_DESTINATIONS = {Kind.RTP: RtpStream, Kind.UDP: UdpTransportStream, Kind.RTMP: RtmpStream}
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 0.5, 4.0
#: A server's silence shows only at its timeout, so a connection must outlast that to count.
_PROVEN_AFTER_S = 8.0


class ReconnectingWriter:
    """Frames that come while there is no connection are left out."""

    def __init__(
        self, target: Target, format: FrameFormat, rate: Fraction, settings: VideoSettings
    ) -> None:
        self._target, self._format, self._rate, self._settings = target, format, rate, settings
        self._writer: EncodedWriter | None = None
        self._attempt_at = time.monotonic()  # of the present connection, or else of the next
        self._retry_s = 0.0  # 0 unless a failure has been reported, and not yet got over

    def write(self, frame: Frame) -> None:
        now = time.monotonic()
        if now < self._attempt_at:
            return
        try:
            if self._writer is None:
                self._attempt_at = now
                destination = _DESTINATIONS[self._target.kind](self._target)
                self._writer = EncodedWriter(destination, self._format, self._rate, self._settings)
            self._writer.write(frame)
        except (OSError, av.FFmpegError) as error:
            self._writer = None
            self._report(error, "; trying again")
            self._retry_s = min(_SLOWEST_RETRY_S, 2 * self._retry_s or _FIRST_RETRY_S)
            self._attempt_at = time.monotonic() + self._retry_s
            return
        if self._retry_s and now - self._attempt_at > _PROVEN_AFTER_S:
            self._retry_s = 0.0
            log.info("sending to %s again", self._target.name)

    def close(self) -> None:
        try:
            if self._writer:
                self._writer.close()
        except (OSError, av.FFmpegError) as error:
            self._report(error, "")

    def _report(self, error: OSError | av.FFmpegError, ending: str) -> None:
        """Only `strerror` is shown, because an error's full text quotes the URL."""
        say = log.debug if self._retry_s else log.warning
        say("cannot send to %s: %s%s", self._target.name, error.strerror, ending)
