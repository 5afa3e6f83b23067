"""Decide what to play of a capture: which streams, and by which SDP."""

from collections.abc import Sequence

from livedec.errors import LivedecError
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.survey import RtpSurvey, StreamSurvey
from livedec.rtp.unsupported import PLAYABLE, explain
from livedec.sources.capture.traffic import CapturedSdp
from livedec.sources.sdp import Media
from livedec.sources.source import format_address

SNAP_LENGTH = "shortened by the capture's snap length; capture again with `tcpdump -s 0`"
_STRAGGLERS = 8  # packets by which a sender's old and new streams may overlap


def choose(streams: Sequence[StreamSurvey], ssrc: int | None, name: str) -> list[StreamSurvey]:
    """The largest video stream, with those that carry on from it when its sender restarts."""
    if ssrc is not None:
        known = ", ".join(dict.fromkeys(label(stream) for stream in streams[:8])) or "none"
        streams = [stream for stream in streams if stream.ssrc == ssrc]
        if not streams:
            raise LivedecError(f"{name} has no stream with SSRC {ssrc:08x}; it has: {known}")
    videos = [stream for stream in streams if stream.playable]
    if not videos:
        raise LivedecError(f"{name}: {why_unplayable(streams)}")
    if 2 * videos[0].shortened > videos[0].packets:
        raise LivedecError(f"{name}: most video packets were {SNAP_LENGTH}")
    chosen = videos[:1]
    for stream in videos[1:]:
        related = stream.destination == chosen[0].destination or stream.ssrc == chosen[0].ssrc
        same_kind = (stream.ssrc is None) == (chosen[0].ssrc is None)
        if related and same_kind and not any(_overlap(stream, other) for other in chosen):
            chosen.append(stream)
    return chosen


def numbered(streams: Sequence[StreamSurvey], number: int, name: str) -> StreamSurvey:
    """As `inspect` lists them, from 1."""
    if not 1 <= number <= len(streams):
        raise LivedecError(f"{name} has no stream {number}; `livedec inspect` lists {len(streams)}")
    return streams[number - 1]


def why_unplayable(streams: Sequence[StreamSurvey]) -> str:
    if any(stream.shortened for stream in streams):
        return f"the packets were {SNAP_LENGTH}"
    reasons = (explain(stream.codec) for stream in streams)
    if reason := next(filter(None, reasons), None):
        return reason
    if not streams:
        return "no video found: there is no RTP, transport stream or Annex B traffic"
    codecs = ", ".join(dict.fromkeys(stream.codec for stream in streams))
    return f"no supported video among the RTP streams ({codecs}); {PLAYABLE}"


def label(stream: StreamSurvey) -> str:
    return format_address(stream.destination) if stream.ssrc is None else f"{stream.ssrc:08x}"


def media_for(stream: StreamSurvey, sdps: Sequence[CapturedSdp]) -> Media | None:
    """The section of a captured SDP that most likely describes the stream."""
    if not isinstance(stream, RtpSurvey):
        return None
    payload_type = stream.payload_type
    ends = {stream.source, stream.destination}

    def fit(candidate: tuple[CapturedSdp, Media]) -> tuple[float, ...]:
        sdp, media = candidate
        return (
            {sdp.source, sdp.destination} == ends,  # interleaved in the same connection
            media.port in (stream.destination[1], stream.source[1]),
            len({sdp.source[0], sdp.destination[0]} & {host for host, _ in ends}),
            sdp.arrival <= stream.first_arrival,
            -abs(sdp.arrival - stream.first_arrival),
            media.kind == "video",
        )

    candidates = [(sdp, m) for sdp in sdps for m in sdp.media if declared(m.formats, payload_type)]
    related = [candidate for candidate in candidates if any(fit(candidate)[:3])]
    return max(related, key=fit)[1] if related else None


def later_media_for(stream: StreamSurvey, sdp: CapturedSdp) -> Media | None:
    """The section that describes a playing stream anew. A shared host is too little to go by."""
    media = media_for(stream, [sdp])
    is_interleaved = {sdp.source, sdp.destination} == {stream.source, stream.destination}
    if media and (is_interleaved or media.port in (stream.source[1], stream.destination[1])):
        return media
    return None


def declared(formats: Sequence[PayloadFormat], payload_type: int) -> str | None:
    return next((format.codec for format in formats if format.payload_type == payload_type), None)


def _overlap(one: StreamSurvey, other: StreamSurvey) -> bool:
    shared = min(one.last_index, other.last_index) - max(one.first_index, other.first_index)
    nested = (one.first_index < other.first_index) == (one.last_index > other.last_index)
    return nested or shared > min(_STRAGGLERS, one.packets // 4, other.packets // 4)
