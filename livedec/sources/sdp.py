"""Session descriptions (RFC 8866).

Tolerated: any line ending, a byte-order mark, UTF-16, any letter case, blank lines, stray spaces,
text around the description, and parameter sets with start codes or with no base64 padding.
"""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from livedec.codecs.unsupported import STATIC_VIDEO
from livedec.errors import LivedecError
from livedec.media.payload_format import REPAIR_FORMATS, Feedback, PayloadFormat
from livedec.rtp.formats import BY_STATIC_TYPE, RTP_FORMATS
from livedec.sources.limits import MAX_MESSAGE_BYTES
from livedec.sources.source import Address

_BY_ENCODING_NAME = {known.encoding_name.lower(): name for name, known in RTP_FORMATS.items()}
_BY_STATIC_TYPE = STATIC_VIDEO | BY_STATIC_TYPE
_MAX_PAYLOAD_TYPE = 127
_LINE = re.compile(r"([a-z])\s*=\s*(.*)", re.IGNORECASE)
_MEDIA = re.compile(r"(\w+)\s+([0-9]{1,5})(?:/\S*)?\s+(\S+)(.*)")


@dataclass
class Media:
    """One "m=" section."""

    kind: str  # "video", "audio", ...
    port: int
    profile: str  # such as "RTP/AVP"
    host: str = ""
    control: str = ""  # RTSP: the URL of this stream
    session_control: str = ""  # and of the whole session
    formats: tuple[PayloadFormat, ...] = ()
    #: The section's "a=" lines and then the session's, as names in lower case with their values.
    attributes: tuple[tuple[str, str], ...] = ()

    @property
    def encrypted(self) -> bool:
        return "SAVP" in self.profile


@dataclass
class _Section:
    heading: str
    host: str = ""
    attributes: list[tuple[str, str]] = field(default_factory=list)

    def values(self, name: str) -> list[str]:
        return [value for key, value in self.attributes if key == name]

    def by_payload_type(self, name: str) -> dict[int, str]:
        matches = (re.match(r"([0-9]{1,3})\s+(.*)", value) for value in self.values(name))
        return {int(match[1]): match[2] for match in matches if match}


def parse_sdp(data: bytes) -> list[Media]:
    """Every media section that can be made out; none if this is not an SDP."""
    sections = [_Section("")]
    for line in _decode(data).splitlines():
        if not (match := _LINE.fullmatch(line.strip())):
            continue
        key, value = match[1].lower(), match[2]
        if key == "m":
            sections.append(_Section(value, sections[0].host))
        elif key == "c" and value:
            sections[-1].host = value.split()[-1].partition("/")[0]
        elif key == "a":
            name, _, rest = value.partition(":")
            sections[-1].attributes.append((name.strip().lower(), rest.strip()))
    session_control = "".join(sections[0].values("control")[:1])
    return [
        Media(
            match[1].lower(),
            int(match[2]),
            match[3].upper(),
            section.host,
            "".join(section.values("control")[:1]),
            session_control,
            _with_implied_nack(tuple(_formats(section, match[4])), match[3].upper()),
            (*section.attributes, *sections[0].attributes),
        )
        for section in sections[1:]
        if (match := _MEDIA.match(section.heading))
    ]


def read_sdp(path: Path) -> list[Media]:
    """The video sections of an SDP file; there is at least one."""
    with path.open("rb") as file:
        return video_media(parse_sdp(file.read(MAX_MESSAGE_BYTES)), str(path))


def is_sdp_file(path: Path) -> bool:
    """By its suffix, or else by its first line."""
    if path.suffix.lower() == ".sdp" or not path.is_file():
        return path.suffix.lower() == ".sdp"
    with path.open("rb") as file:
        return _decode(file.read(256)).lstrip().lower().startswith(("v=0", "sdp:"))


def video_media(media: list[Media], name: str) -> list[Media]:
    """The video sections, those that can be played first."""
    if not media:
        raise LivedecError(f"{name} is not an SDP: it has no m= line")
    video = [section for section in media if section.kind == "video"]
    if not video:
        raise LivedecError(f"{name} describes no video")
    return sorted(video, key=lambda section: obstacle(section) is not None)


def obstacle(media: Media) -> str | None:
    """What kind of video this is, if it is a kind that cannot be played."""
    if media.encrypted and not any(name == "crypto" for name, _ in media.attributes):
        return "encrypted video (SRTP) with no a=crypto key"
    codecs = [format.codec for format in media.formats if format.codec not in REPAIR_FORMATS]
    if codecs and not any(codec in RTP_FORMATS for codec in codecs):
        return f"{codecs[0].upper()} video"
    return None


def formats_of(media: Sequence[Media]) -> tuple[PayloadFormat, ...]:
    """The video payload types. Where sections use the same number, the first one counts."""
    formats = [format for section in media if section.kind == "video" for format in section.formats]
    return tuple({format.payload_type: format for format in reversed(formats)}.values())[::-1]


def format_sdp(formats: Sequence[PayloadFormat], destination: Address) -> str:
    """An SDP for one video stream."""
    host, port = destination
    address = f"IN {'IP6' if ':' in host else 'IP4'} {host}"
    types = " ".join(str(format.payload_type) for format in formats)
    lines = ["v=0", f"o=- 0 0 {address}", "s=livedec", f"c={address}", "t=0 0"]
    profile = "RTP/AVPF" if any(format.feedback for format in formats) else "RTP/AVP"
    lines.append(f"m=video {port} {profile} {types}")
    if any(format.feedback for format in formats):
        lines.append("a=rtcp-mux")
    for format in formats:
        known = RTP_FORMATS.get(format.codec)
        name = known.encoding_name if known else format.codec
        lines.append(f"a=rtpmap:{format.payload_type} {name}/90000")
        fmtp = known.write_fmtp(format.parameter_sets) if known else {}
        if format.repairs is not None:
            fmtp["apt"] = str(format.repairs)
        if parameters := ";".join(f"{key}={value}" for key, value in fmtp.items()):
            lines.append(f"a=fmtp:{format.payload_type} {parameters}")
        offered = (kind.value for kind in Feedback if kind in format.feedback)
        lines += [f"a=rtcp-fb:{format.payload_type} {value}" for value in offered]
    return "\r\n".join([*lines, ""])


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    return re.sub("[\0\x1a\ufeff]", "", data.decode(encoding, "replace"))


def _formats(section: _Section, listed: str) -> Iterator[PayloadFormat]:
    names, options = section.by_payload_type("rtpmap"), section.by_payload_type("fmtp")
    for payload_type in dict.fromkeys([*map(int, re.findall(r"\b[0-9]{1,3}\b", listed)), *names]):
        name = re.split(r"[^a-z0-9.-]", names.get(payload_type, "").lower())[0]
        pairs = (pair.partition("=") for pair in options.get(payload_type, "").split(";"))
        fmtp = {key.strip().lower(): value.strip() for key, _, value in pairs}
        codec = _BY_ENCODING_NAME.get(name, name) or _unnamed_codec(payload_type, fmtp)
        if codec is None or payload_type > _MAX_PAYLOAD_TYPE:
            continue
        parameter_sets = RTP_FORMATS[codec].read_fmtp(fmtp) if codec in RTP_FORMATS else ()
        apt = re.fullmatch(r"[0-9]{1,3}", fmtp.get("apt", ""))
        repairs, feedback = int(apt[0]) if apt else None, _feedback(section, payload_type)
        yield PayloadFormat(payload_type, codec, parameter_sets, repairs, feedback)


def _with_implied_nack(
    formats: tuple[PayloadFormat, ...], profile: str
) -> tuple[PayloadFormat, ...]:
    """GStreamer's RTSP server offers retransmissions, but lists no way to ask for them."""
    resent_types = {format.repairs for format in formats} if profile.endswith("AVPF") else ()
    return tuple(
        replace(format, feedback=format.feedback | {Feedback.NACK})
        if format.payload_type in resent_types
        else format
        for format in formats
    )


def _feedback(section: _Section, payload_type: int) -> frozenset[Feedback]:
    """What "a=rtcp-fb" lines offer for the payload type, or for "*" (RFC 4585, section 4.2)."""
    lines = (value.lower().split() for value in section.values("rtcp-fb"))
    offered = {" ".join(words[1:]) for words in lines if words[:1] in (["*"], [str(payload_type)])}
    return frozenset(kind for kind in Feedback if kind.value in offered)


def _unnamed_codec(payload_type: int, fmtp: dict[str, str]) -> str | None:
    """For a payload type that has no "a=rtpmap" line."""
    implied = (name for name, known in RTP_FORMATS.items() if known.is_implied_by(fmtp))
    return _BY_STATIC_TYPE.get(payload_type) or next(implied, None)
