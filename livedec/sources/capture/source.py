"""A capture or bitstream file as a source: surveyed once, then read for its chosen stream."""

from collections.abc import Iterator, Sequence

from livedec.errors import LivedecError, Warnings, log
from livedec.rtp.recovery.smpte import COLUMN_PORT_OFFSET, ROW_PORT_OFFSET
from livedec.rtp.survey import RtpSurvey, StreamSurvey, Survey
from livedec.sources.capture.choice import (
    SNAP_LENGTH,
    choose,
    declared,
    label,
    later_media_for,
    media_for,
    numbered,
)
from livedec.sources.capture.files import InputFile, Readable
from livedec.sources.capture.traffic import CapturedSdp
from livedec.sources.limits import MAX_DESCRIPTIONS
from livedec.sources.sdp import Media, formats_of
from livedec.sources.signatures import is_smpte_fec
from livedec.sources.source import (
    Address,
    Chunk,
    Datagram,
    Deadline,
    Description,
    Shortened,
    Source,
)
from livedec.sources.srtp.captured import CaptureDecryption
from livedec.sources.srtp.keys import keys_of

_CLOCK_STEP = 1.0  # seconds; time that goes back further was set back, not merely out of order


class Capture(Source):
    keeps_pace = False

    def __init__(
        self,
        path: Readable,
        ssrc: int | None = None,
        described: Sequence[Media] = (),
        rereadable: bool = True,
        stream: int | None = None,
    ) -> None:
        """`described` overrules captured SDPs. A pipe that is not `rereadable` is not surveyed."""
        self._decryption = CaptureDecryption(keys_of(described))
        self._stream_number = stream
        self.file = InputFile(path, rereadable)
        self.name, self.ssrc = self.file.name, ssrc
        self.has_packets = self.file.bitstream is None
        self.formats = formats_of(described)
        self._sdps: list[CapturedSdp] = []
        self._chosen: list[StreamSurvey] = []
        self._rivals: list[StreamSurvey] = []
        self._tcp_hosts_and_ports: set[tuple[Address, Address]] = set()
        self._warnings = Warnings()

    @property
    def progress(self) -> float:
        return self.file.position / max(1, self.file.size)

    def close(self) -> None:
        self.file.close()

    def survey(self) -> list[StreamSurvey]:
        """Read the whole file for its streams, largest first."""
        survey = Survey()
        add, self._sdps = survey.add, []
        for item in self._decryption.apply(self.file.items()):
            if type(item) is Datagram:
                add(*item)
            elif isinstance(item, Datagram):
                add(*item, shortened=True)
            elif isinstance(item, CapturedSdp) and len(self._sdps) < MAX_DESCRIPTIONS:
                self._sdps.append(item)
        streams = survey.streams(self._declared)
        if not streams:
            self._refuse_unreadable()
        self._report_damage()
        self._tcp_hosts_and_ports = self.file.dissector.tcp_hosts_and_ports
        self.file.rewind()
        return streams

    def select(self) -> None:
        """Settle on what to play, or raise an error that says why there is nothing."""
        if not self.has_packets and self.ssrc is not None:
            raise LivedecError(f"{self.name} is a raw bitstream, so it has no SSRC to choose")
        if self._chosen or not self.has_packets or not self.file.seekable:
            return
        streams = self.survey()
        if self._stream_number is None:
            self._chosen = choose(streams, self.ssrc, self.name)
        else:
            self._chosen = choose(
                [numbered(streams, self._stream_number, self.name)], self.ssrc, self.name
            )
        self.reliable = all(
            (stream.source, stream.destination) in self._tcp_hosts_and_ports
            for stream in self._chosen
        )
        self._rivals = [s for s in streams if s.playable and s not in self._chosen]
        if self.ssrc is None and self._stream_number is None:
            self._name_rivals(streams)
        if shortened := sum(stream.shortened for stream in self._chosen):
            log.warning("%d packets count as lost because they were %s", shortened, SNAP_LENGTH)

    def events(self, deadline: Deadline = lambda: None) -> Iterator[Datagram | Chunk | Description]:
        self.select()
        latest, shift = 0.0, 0.0
        for event in self._chosen_events() if self._chosen else self._all_events():
            if isinstance(event, Datagram):
                if shift or event.arrival < latest:
                    if event.arrival + shift < latest - _CLOCK_STEP:
                        shift = latest - event.arrival
                    event = event._replace(arrival=max(latest, event.arrival + shift))
                latest = event.arrival
            yield event
        self._report_damage()

    def _name_rivals(self, streams: list[StreamSurvey]) -> None:
        names = [label(stream) for stream in self._chosen]
        others = [rival for rival in self._rivals if label(rival) not in names]
        if any(rival.ssrc is None for rival in others):
            option, choices = "--stream", [f"{streams.index(s) + 1} ({label(s)})" for s in others]
        else:
            option, choices = "--ssrc", list(dict.fromkeys(map(label, others)))
        if choices:
            message = "playing the largest video stream, %s; pick another with %s: %s"
            log.warning(message, names[0], option, ", ".join(choices[:8]))

    def _chosen_events(self) -> Iterator[Datagram | Description]:
        """The chosen streams, and what shares their addresses: it may be retransmissions.

        SMPTE 2022-1 FEC comes to two ports of its own.
        """
        wanted: dict[tuple[Address, Address], set[bytes]] = {
            (stream.source, stream.destination): set() for stream in self._chosen
        }
        for rival in self._rivals:
            if rival.ssrc is not None and (rival.source, rival.destination) in wanted:
                wanted[rival.source, rival.destination].add(rival.ssrc.to_bytes(4))
        waiting = sorted(self._chosen, key=lambda stream: -stream.first_index)
        fec_ports = {
            (host, port + offset)
            for host, port in (stream.destination for stream in self._chosen)
            for offset in (COLUMN_PORT_OFFSET, ROW_PORT_OFFSET)
        }
        index, playing = 0, None
        for item in self._decryption.apply(self.file.items()):
            if not isinstance(item, Datagram):
                if (
                    playing
                    and isinstance(item, CapturedSdp)
                    and not self.formats
                    and (media := later_media_for(playing, item))
                ):
                    yield Description(formats_of([media]))
                continue
            index += 1
            if waiting and index >= waiting[-1].first_index:
                playing = waiting.pop()
                media = media_for(playing, self._sdps)
                if media and not self.formats:
                    yield Description(formats_of([media]))
            unwanted = wanted.get(item[2:])
            if type(item) is Shortened or playing is None:
                continue
            if unwanted is None:
                if item.destination in fec_ports and is_smpte_fec(item.payload):
                    yield item
            elif not unwanted or item.payload[8:12] not in unwanted:
                yield item

    def _all_events(self) -> Iterator[Datagram | Chunk | Description]:
        for item in self._decryption.apply(self.file.items()):
            if isinstance(item, Shortened):
                self._warnings.once("packets count as lost because they were %s", SNAP_LENGTH)
            elif isinstance(item, Datagram | Chunk):
                yield item
            elif not self.formats and (formats := formats_of(item.media)):
                yield Description(formats)

    def _declared(self, stream: RtpSurvey) -> str | None:
        if codec := declared(self.formats, stream.payload_type):
            return codec
        media = media_for(stream, self._sdps)
        if media is None:
            return None
        codec = declared(media.formats, stream.payload_type)
        # Decrypted captures keep the SDP that says otherwise, so the payloads decide.
        return None if media.encrypted and media.kind == "video" else codec

    def _refuse_unreadable(self) -> None:
        dissector = self.file.dissector
        if dissector.unknown_link_type is not None:
            raise LivedecError(
                f"{self.name}: link type {dissector.unknown_link_type} is not supported"
            )
        if dissector.shortened:
            raise LivedecError(f"{self.name}: the packets were {SNAP_LENGTH}")
        if self.file.damage:
            raise LivedecError(f"{self.file.damage}, before any video")

    def _report_damage(self) -> None:
        if self.file.damage:
            self._warnings.once("%s; what comes before that is used", self.file.damage)
