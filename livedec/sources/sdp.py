"""Session descriptions (RFC 8866).

Tolerated: any line ending, a byte-order mark, UTF-16, any letter case, blank lines, stray spaces,
text around the description, and parameter sets with start codes or with no base64 padding.
"""

import base64
import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from livedec.errors import LivedecError
from livedec.media.payload_format import PayloadFormat
from livedec.sources.limits import MAX_MESSAGE_BYTES
from livedec.sources.source import Address

_ENCODINGS = {"h264": "H264", "hevc": "H265", "mpeg2": "MPV", "mpegts": "MP2T"}
_CODECS = {name.lower(): codec for codec, name in _ENCODINGS.items()}
_STATIC_TYPES = {26: "jpeg", 31: "h261", 32: "mpeg2", 33: "mpegts", 34: "h263"}
_PARAMETER_SETS = ("sprop-vps", "sprop-sps", "sprop-pps", "sprop-parameter-sets")
_HEVC_PARAMETER_SETS = {32: "sprop-vps", 33: "sprop-sps", 34: "sprop-pps"}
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
            tuple(_formats(section, match[4])),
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
    if media.encrypted:
        return "encrypted video (SRTP)"
    codecs = [format.codec for format in media.formats if format.codec != "rtx"]
    if codecs and not any(codec in _ENCODINGS for codec in codecs):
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
    lines.append(f"m=video {port} RTP/AVP {types}")
    for format in formats:
        name = _ENCODINGS.get(format.codec, format.codec)
        lines.append(f"a=rtpmap:{format.payload_type} {name}/90000")
        if parameters := ";".join(f"{k}={','.join(v)}" for k, v in _parameters(format).items()):
            lines.append(f"a=fmtp:{format.payload_type} {parameters}")
    return "\r\n".join([*lines, ""])


def _parameters(format: PayloadFormat) -> dict[str, list[str]]:
    parameters = {"packetization-mode": ["1"]} if format.codec == "h264" else {}
    if format.repairs is not None:
        parameters["apt"] = [str(format.repairs)]
    for unit in format.parameter_sets:
        names = _HEVC_PARAMETER_SETS if format.codec == "hevc" else {}
        name = names.get(unit[0] >> 1, "sprop-parameter-sets")
        parameters.setdefault(name, []).append(base64.b64encode(unit).decode())
    return parameters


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
        parameters = {key.strip().lower(): value.strip() for key, _, value in pairs}
        codec = _CODECS.get(name, name) or _STATIC_TYPES.get(payload_type)
        if codec is None and "sprop-parameter-sets" in parameters:
            codec = "h264"
        if codec is None or payload_type > 127:
            continue
        texts = [text for key in _PARAMETER_SETS for text in parameters.get(key, "").split(",")]
        units = tuple(unit for text in texts for unit in _units(text))
        repairs = re.fullmatch(r"[0-9]{1,3}", parameters.get("apt", ""))
        yield PayloadFormat(payload_type, codec, units, int(repairs[0]) if repairs else None)


def _units(text: str) -> list[bytes]:
    try:
        data = base64.b64decode(re.sub(r"[^A-Za-z0-9+/]", "", text) + "==")
    except ValueError:
        return []
    return [unit for part in data.split(b"\0\0\1") if (unit := part.rstrip(b"\0"))]
