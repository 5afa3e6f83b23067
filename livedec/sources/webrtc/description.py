"""Read a peer's offer or answer, and write livedec's own (RFC 9429), to receive one video.

Everything shares one transport (BUNDLE, with rtcp-mux). An offer's audio is accepted and thrown
away, since a WHIP endpoint is not to reject single sections (RFC 9725, section 4.4.3).
"""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

from livedec.codecs.registry import CODECS, titles
from livedec.errors import LivedecError
from livedec.media.payload_format import PayloadFormat
from livedec.sources.sdp import Media, parse_sdp

MAX_CANDIDATES = 64  # of a peer's
MAX_SECTIONS = 16
TRANSPORT_SEQUENCE_URI = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
_OFFERED_EXTENSION_ID = 3
_TRANSPORT_FEEDBACK, _REMB = "transport-cc", "goog-remb"
_FEEDBACK = ("nack", "nack pli", "ccm fir", _TRANSPORT_FEEDBACK, _REMB)
_REDUNDANCY = ("red", "ulpfec")
_PROFILE = "UDP/TLS/RTP/SAVPF"
#: The dynamic range, then the unassigned one that browsers use when that is full.
_FREE_PAYLOAD_TYPES = (*range(96, 128), *range(35, 64))
_WEBRTC_CODECS = tuple(codec for codec in CODECS.values() if codec.rtp.static_payload_type is None)


class NegotiationError(LivedecError):
    """A peer's description is malformed, or has nothing that livedec can play."""


@dataclass(frozen=True)
class LocalTransport:
    username: str
    password: str = field(repr=False)
    fingerprint: str  # the hash's name, a space, and the digest
    candidates: tuple[str, ...]


@dataclass(frozen=True)
class RemoteTransport:
    username: str
    password: str = field(repr=False)
    fingerprints: tuple[str, ...]
    candidates: tuple[str, ...]
    is_ice_lite: bool
    is_dtls_client: bool


@dataclass(frozen=True)
class Agreement:
    """What an offer and its answer have settled."""

    remote: RemoteTransport
    is_offerer: bool  # livedec is
    formats: tuple[PayloadFormat, ...]
    #: Of the header extension that numbers packets for congestion control, if both ends have it.
    transport_sequence_id: int | None


def write_offer(local: LocalTransport) -> str:
    """Every codec that WebRTC can carry, each with retransmission."""
    encodings = [
        (codec.rtp.encoding_name, fmtp)
        for codec in _WEBRTC_CODECS
        for fmtp in codec.rtp.offered_fmtps
    ]
    free_types = iter(_FREE_PAYLOAD_TYPES)
    payload_types, lines = [], [f"a=extmap:{_OFFERED_EXTENSION_ID} {TRANSPORT_SEQUENCE_URI}"]
    for name, fmtp in encodings:
        media_type, repair_type = next(free_types), next(free_types)
        payload_types += [media_type, repair_type]
        lines.append(f"a=rtpmap:{media_type} {name}/90000")
        lines += [f"a=rtcp-fb:{media_type} {kind}" for kind in _FEEDBACK]
        lines += [f"a=fmtp:{media_type} {fmtp}"] if fmtp else []
        lines += [f"a=rtpmap:{repair_type} rtx/90000", f"a=fmtp:{repair_type} apt={media_type}"]
    section = _open_section("video", _PROFILE, payload_types, "0", local, "actpass")
    return _join(["0"], [*section, "a=recvonly", *lines, *_candidate_lines(local.candidates)])


def write_candidates(local: LocalTransport, candidates: Sequence[str]) -> str:
    """Candidates that were found after the offer, as an SDP fragment (RFC 8840)."""
    lines = [f"m=video 9 {_PROFILE} {_FREE_PAYLOAD_TYPES[0]}", "a=mid:0", *_ice_lines(local)]
    return "\r\n".join([*lines, *_candidate_lines(candidates), ""])


def read_answer(answer: bytes) -> Agreement:
    video = _playable_video(parse_sdp(answer), "answer")
    # A sender that does not state its role is the client (RFC 4145, section 4.1).
    remote = _remote_transport(video, is_dtls_client=_first(video, "setup") != "passive")
    sequence_id = _transport_sequence_id(video)
    (described,) = parse_sdp(_video_only(video, sequence_id))
    return Agreement(remote, True, described.formats, sequence_id)


class Offer:
    """A peer's offer. Making one checks that it can be answered."""

    def __init__(self, offer: bytes) -> None:
        self._sections = parse_sdp(offer)
        if len(self._sections) > MAX_SECTIONS:
            raise NegotiationError(f"the offer has more than {MAX_SECTIONS} media sections")
        self._video = video = _playable_video(self._sections, "offer")
        self._accepted = [section for section in self._sections if self._accepts(section)]
        # The first section of a bundle describes the transport of all.
        carrier = self._accepted[0]
        remote = _remote_transport(carrier, is_dtls_client=_first(carrier, "setup") == "active")
        sequence_id = _transport_sequence_id(video)
        (described,) = parse_sdp(_video_only(video, sequence_id))
        self.agreement = Agreement(remote, False, described.formats, sequence_id)

    def answer(self, local: LocalTransport) -> str:
        lines: list[str] = []
        for section in self._sections:
            if any(section is accepted for accepted in self._accepted):
                lines += self._accepting(section, local)
            else:
                lines += _rejecting(section)
        is_bundled = bool(_bundle_of(self._video))
        mids = [_first(section, "mid") for section in self._accepted] if is_bundled else []
        return _join(mids, lines)

    def _accepts(self, section: Media) -> bool:
        is_bundled = _first(section, "mid") in _bundle_of(self._video)
        is_audio = section.kind == "audio" and bool(section.formats) and _is_open(section)
        return section is self._video or (is_audio and is_bundled)

    def _accepting(self, section: Media, local: LocalTransport) -> list[str]:
        is_video = section is self._video
        types = _playable_types(section) if is_video else [section.formats[0].payload_type]
        role = "passive" if self.agreement.remote.is_dtls_client else "active"
        mid = _first(section, "mid")
        lines = _open_section(section.kind, section.profile, types, mid, local, role)
        lines.append("a=recvonly" if _is_sending(section) else "a=inactive")
        sequence_id = self.agreement.transport_sequence_id
        if _transport_sequence_id(section) != sequence_id:
            sequence_id = None
        lines += _format_lines(section, types, sequence_id)
        if section is self._accepted[0]:
            lines += _candidate_lines(local.candidates)
        return lines


def candidates_in(fragment: bytes) -> list[str]:
    text = fragment.decode("ascii", "replace")
    return re.findall(r"^a=candidate:([^\r\n]*)", text, re.MULTILINE)[:MAX_CANDIDATES]


# Reading


def _values(section: Media, name: str) -> list[str]:
    return [value for key, value in section.attributes if key == name]


def _first(section: Media, name: str) -> str:
    return next(iter(_values(section, name)), "")


def _is_open(section: Media) -> bool:
    return section.port != 0 or bool(_values(section, "bundle-only"))


def _is_sending(section: Media) -> bool:
    directions = ("sendrecv", "sendonly", "recvonly", "inactive")
    stated = (name for name, _ in section.attributes if name in directions)
    return next(stated, "sendrecv").startswith("send")


def _bundle_of(section: Media) -> list[str]:
    """The identifiers of the sections that share this one's transport."""
    groups = (value.split() for value in _values(section, "group"))
    mid = _first(section, "mid")
    return next((group[1:] for group in groups if group[:1] == ["BUNDLE"] and mid in group), [])


def _playable_video(sections: Sequence[Media], what: str) -> Media:
    if not sections:
        raise NegotiationError(f"the {what} is not an SDP")
    videos = [s for s in sections if s.kind == "video" and _is_open(s) and _is_sending(s)]
    if playable := next(filter(_playable_types, videos), None):
        return playable
    raise NegotiationError(f"the {what} sends no video in {titles('or', _WEBRTC_CODECS)}")


def _playable_types(video: Media) -> list[int]:
    """The codecs that livedec has, with what protects them, in the peer's order of preference."""
    if not any(format.codec in CODECS for format in video.formats):
        return []
    kept = {f.payload_type for f in video.formats if f.codec in CODECS or f.codec in _REDUNDANCY}
    return [f.payload_type for f in video.formats if f.payload_type in kept or f.repairs in kept]


def _remote_transport(section: Media, is_dtls_client: bool) -> RemoteTransport:
    for name in ("ice-ufrag", "ice-pwd", "fingerprint"):
        if not _first(section, name):
            raise NegotiationError(f"the SDP has no a={name}, so it is not WebRTC's")
    return RemoteTransport(
        _first(section, "ice-ufrag"),
        _first(section, "ice-pwd"),
        tuple(_values(section, "fingerprint")),
        tuple(_values(section, "candidate")[:MAX_CANDIDATES]),
        is_ice_lite=bool(_values(section, "ice-lite")),
        is_dtls_client=is_dtls_client,
    )


def _transport_sequence_id(section: Media) -> int | None:
    if not any(value.endswith(_TRANSPORT_FEEDBACK) for value in _values(section, "rtcp-fb")):
        return None
    pattern = re.compile(rf"([0-9]{{1,3}})(?:/\w+)?\s+{re.escape(TRANSPORT_SEQUENCE_URI)}")
    matches = map(pattern.fullmatch, _values(section, "extmap"))
    return next((int(match[1]) for match in matches if match), None)


# Writing


def _join(bundled_mids: Sequence[str], sections: Sequence[str]) -> str:
    lines = ["v=0", f"o=- {secrets.randbits(62)} 1 IN IP4 0.0.0.0", "s=-", "t=0 0"]
    if bundled_mids:
        lines.append(f"a=group:BUNDLE {' '.join(bundled_mids)}")
    return "\r\n".join([*lines, *sections, ""])


def _open_section(
    kind: str, profile: str, types: Sequence[int], mid: str, local: LocalTransport, role: str
) -> list[str]:
    return [
        f"m={kind} 9 {profile} {' '.join(map(str, types))}",
        "c=IN IP4 0.0.0.0",
        *([f"a=mid:{mid}"] if mid else []),
        *_ice_lines(local),
        f"a=fingerprint:{local.fingerprint}",
        f"a=setup:{role}",
        "a=rtcp-mux",
    ]


def _rejecting(section: Media) -> list[str]:
    any_format = section.formats[0].payload_type if section.formats else 0
    listed = "webrtc-datachannel" if section.kind == "application" else any_format
    heading = f"m={section.kind} 0 {section.profile} {listed}"
    return [heading, "c=IN IP4 0.0.0.0", *(f"a=mid:{mid}" for mid in _values(section, "mid")[:1])]


def _ice_lines(local: LocalTransport) -> list[str]:
    return [f"a=ice-ufrag:{local.username}", f"a=ice-pwd:{local.password}"]


def _candidate_lines(candidates: Sequence[str]) -> list[str]:
    return [f"a=candidate:{candidate}" for candidate in candidates]


def _format_lines(section: Media, types: Sequence[int], sequence_id: int | None) -> list[str]:
    """The peer's own lines about these payload types, less the feedback that livedec won't send.

    A sender obeys the lower of two bandwidth estimates, so only the better kind is agreed on.
    """
    unused_estimate = _TRANSPORT_FEEDBACK if sequence_id is None else _REMB
    numbers = {"*", *map(str, types)}
    lines = [] if sequence_id is None else [f"a=extmap:{sequence_id} {TRANSPORT_SEQUENCE_URI}"]
    for name, value in section.attributes:
        number, _, rest = value.partition(" ")
        is_feedback = name == "rtcp-fb" and rest in _FEEDBACK and rest != unused_estimate
        if number in numbers and (is_feedback or name in ("rtpmap", "fmtp")):
            lines.append(f"a={name}:{value}")
    return lines


def _video_only(video: Media, sequence_id: int | None) -> bytes:
    """An SDP of what was agreed about the video, for the decoder."""
    types = _playable_types(video)
    heading = f"m=video 9 {_PROFILE} {' '.join(map(str, types))}"
    return "\n".join(chain([heading], _format_lines(video, types, sequence_id))).encode()
