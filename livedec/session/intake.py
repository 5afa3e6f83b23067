"""Give each of a source's events to the front end that makes access units of it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from livedec.bytestream.assembler import EndQuestion
from livedec.bytestream.receiver import ByteStreamReceiver
from livedec.decode.decoder import StreamDecoder
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.packet import RtpPacket
from livedec.rtp.receiver import Output, RtpReceiver
from livedec.session.key_frame_need import KeyFrameNeed
from livedec.session.settings import IntakeSettings
from livedec.sources.source import Chunk, Datagram, Description, Event


class Intake:
    """Datagrams may be RTP or a bare byte stream. The first to show video is kept to."""

    def __init__(
        self, decoder: StreamDecoder, warnings: Warnings, settings: IntakeSettings
    ) -> None:
        self._decoder = decoder
        self._rtp = RtpReceiver(
            warnings,
            settings.window_s,
            settings.ssrc,
            settings.early,
            settings.program,
            settings.uses_recovery,
        )
        self._byte_stream = ByteStreamReceiver(warnings, settings.program, settings.window_s)
        self._wants_only_rtp = settings.ssrc is not None
        self._key_frame_need = KeyFrameNeed(decoder)

    @property
    def codec(self) -> str | None:
        return self._front_end.codec

    @property
    def deadline(self) -> float | None:
        return self._front_end.deadline_s

    @property
    def last_video_arrival(self) -> float | None:
        return self._front_end.last_video_arrival_s

    @property
    def progress(self) -> int:
        """Changes when `unfinished` does; zero between pictures."""
        return self._rtp.newest_unpacker.progress

    def unfinished(self) -> AccessUnit | None:
        """The picture whose RTP packets are arriving, as far as it has come."""
        return self._rtp.newest_unpacker.unfinished()

    @property
    def formats_to_record(self) -> tuple[PayloadFormat, ...]:
        """What a replay must be told, to wait for resent packets as long as this run does."""
        return self._rtp.formats_in_force

    def describe(self, formats: tuple[PayloadFormat, ...]) -> None:
        self._rtp.describe(formats)
        self._byte_stream.describe(formats)

    def set_reliable(self, is_reliable: bool) -> None:
        self._rtp.set_reliable(is_reliable)

    def set_feedback(self, feedback: bool | None) -> None:
        """Whether to ask for lost packets and key frames. With None, as the SDP offers."""
        self._rtp.set_feedback(feedback)

    def take(self, event: Event) -> Iterator[AccessUnit | Forecast]:
        """The access units that the event finishes. Nothing happens until they are asked for."""
        if isinstance(event, Datagram) and self._rtp.stream:
            packet = RtpPacket.parse(event.payload, event.arrival)
            outputs = self._rtp.feed(packet, event.arrival, event.payload)
        else:
            outputs = self._route(event)
        for output in outputs:
            if isinstance(output, EndQuestion):
                yield from self._answer(output)
            else:
                yield self._hand_on(output)

    def flush(self) -> Iterator[AccessUnit | Forecast]:
        for output in self._front_end.flush():
            if isinstance(output, EndQuestion):
                yield from self._answer(output)
            else:
                yield self._hand_on(output)

    def feedback(self, now: float) -> list[bytes]:
        """The RTCP datagrams to send now."""
        if not self._rtp.sends_feedback:
            return []
        return self._rtp.feedback(now, self._key_frame_need.is_needed(now))

    @property
    def _front_end(self) -> RtpReceiver | ByteStreamReceiver:
        return self._byte_stream if self._byte_stream.is_playing else self._rtp

    def _route(self, event: Event) -> Iterable[Output]:
        """For every event but the datagrams that come while RTP is playing."""
        if isinstance(event, Datagram):
            if not self._byte_stream.is_playing:
                packet = RtpPacket.parse(event.payload, event.arrival)
                if packet or self._wants_only_rtp:
                    return self._rtp.feed(packet, event.arrival, event.payload)
            return self._byte_stream.read_datagram(event.payload, event.arrival)
        if isinstance(event, Chunk):
            if self._rtp.stream or self._wants_only_rtp:
                return ()
            return self._byte_stream.read_chunk(event.data, event.arrival)
        if isinstance(event, Description):
            self.describe(event.formats)
            return ()
        return self._front_end.poll(event.now)

    def _answer(self, question: EndQuestion) -> Iterable[AccessUnit | Forecast]:
        codec, units, described_sets = question
        reaches_end = self._decoder.reaches_end(codec, units, described_sets)
        return map(self._hand_on, self._rtp.answer(reaches_end))

    def _hand_on(self, output: AccessUnit | Forecast) -> AccessUnit | Forecast:
        """With feedback, each access unit is given the round trip."""
        if not self._rtp.sends_feedback:
            return output
        round_trip_s = self._rtp.round_trip_s
        if isinstance(output, Forecast):
            units = (replace(unit, round_trip_s=round_trip_s) for unit in output.access_units)
            return output._replace(access_units=tuple(units))
        self._key_frame_need.note_settled(output)
        return replace(output, round_trip_s=round_trip_s)
