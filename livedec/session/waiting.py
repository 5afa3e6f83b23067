"""Work out, and say, why there is no picture."""

from livedec.bytestream.programs import ProgramTables, listed
from livedec.codecs.registry import BYTE_STREAM_CODECS, CODECS, titles
from livedec.errors import log
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.rtp.packet import RtpPacket
from livedec.rtp.survey import Survey
from livedec.rtp.unsupported import PLAYABLE, explain
from livedec.sources.capture.choice import label, why_unplayable
from livedec.sources.signatures import is_rtcp
from livedec.sources.source import Chunk, Datagram, Demuxed, Source

_PATIENCE_S = 2.0  # without a picture, before the reason is given
_NO_VIDEO = f"no {titles('or', BYTE_STREAM_CODECS)} video found"
_NEEDS = "a key frame and its parameter sets (if the sender puts those in an SDP, pass --sdp)"


class Waiting:
    def __init__(self, source: Source) -> None:
        self.started = False  # whether a frame has come out
        #: What is being waited for; None while video flows.
        self.message: str | None = None
        self._source = source
        self._survey, self._tables = Survey(), ProgramTables()
        self._codec: str | None = None
        self._last_arrival: float | None = None
        self._next_look: float | None = None
        self._unsupported = False

    @property
    def has_data(self) -> bool:
        return self._last_arrival is not None

    def add(self, event: Datagram | Chunk | Demuxed, codec: str | None) -> None:
        """Note data that came before the first frame, and the codec found so far."""
        if isinstance(event, Datagram) and is_rtcp(event.payload):
            return
        self._codec, self._last_arrival = codec, event.arrival
        if codec is None and isinstance(event, Datagram):
            self._survey.add(*event)
            packet = RtpPacket.parse(event.payload)
            self._tables.scan(packet.payload if packet else event.payload)
        elif codec is None and isinstance(event, Chunk):
            self._tables.scan(event.data)

    def update(self, now: float, last_video_arrival: float | None) -> float:
        """Bring `message` up to date. Returns how long video, once begun, has been silent."""
        if last_video_arrival is None and self._unsupported:
            last_video_arrival = self._last_arrival
        silence = 0.0 if last_video_arrival is None else now - last_video_arrival
        if self.started:
            stalled = f"the video stopped; waiting for more on {self._source.name}"
            self._say(stalled if silence > _PATIENCE_S else None)
        elif self._last_arrival is None:
            if self._source.live:
                self._say(f"waiting for video on {self._source.name}")
        else:
            self._next_look = self._next_look or now + _PATIENCE_S
            if now >= self._next_look:
                self._next_look = now + _PATIENCE_S
                self._say(self._diagnosis())
        return silence

    def failure(self) -> str:
        """Why the input ended with no frame."""
        if self._codec:
            title, needs = CODECS[self._codec].title, self._needs(self._codec)
            return f"no {title} picture could be decoded without {needs}"
        if reason := self._why_no_programme():
            return reason
        if not self._source.has_packets:
            return _NO_VIDEO
        streams, ssrc = self._survey.streams(), self._source.ssrc
        if streams and ssrc is not None and all(stream.ssrc != ssrc for stream in streams):
            return f"no stream has SSRC {ssrc:08x}; seen: {', '.join(map(label, streams[:8]))}"
        if any(stream.codec == TRANSPORT_STREAM for stream in streams):
            return f"{_NO_VIDEO} in the transport stream"
        return why_unplayable(streams)

    def _why_no_programme(self) -> str | None:
        programs, wanted = self._tables.programs, self._source.program
        if programs and wanted is not None and wanted not in programs:
            return f"there is no programme {wanted}; there are: {listed(programs.values())}"
        eligible = [p for p in programs.values() if wanted in (None, p.number)]
        videos = [video for program in eligible for video in program.videos or ()]
        if videos and not any(video.codec for video in videos):
            return f"the video is {videos[0].title}, which is not supported; {PLAYABLE}"
        if wanted is not None and eligible and eligible[0].videos == ():
            return f"programme {wanted} has no video; there are: {listed(programs.values())}"
        return None

    def _diagnosis(self) -> str:
        if self._codec:
            return (
                f"{CODECS[self._codec].title} is arriving; waiting for {self._needs(self._codec)}"
            )
        self._unsupported = any(explain(stream.codec) for stream in self._survey.streams())
        return f"packets are arriving, but {self.failure()}"

    def _needs(self, codec: str) -> str:
        return _NEEDS if CODECS[codec].byte_stream else "a key frame"

    def _say(self, message: str | None) -> None:
        if message and message != self.message:
            log.warning("%s", message)
        self.message = message
