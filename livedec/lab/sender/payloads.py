"""Cut one coded picture into RTP payloads: RFC 6184, RFC 7798 and RFC 2250."""

from collections.abc import Iterator

from livedec.codecs.mpeg2 import syntax as mpeg2
from livedec.media.annexb import START_CODE, split_units
from livedec.rtp.coded import Role
from livedec.rtp.syntax import NAL_SYNTAXES


def payloads(codec: str, picture: bytes, limit: int) -> list[bytes]:
    """Payloads of at most `limit` bytes."""
    if codec == "mpeg2":
        return list(_mpeg2_payloads(picture, limit))
    return list(_nal_payloads(codec, split_units(picture), limit))


def _nal_payloads(codec: str, units: list[bytes], limit: int) -> Iterator[bytes]:
    """Parameter sets share a packet; each slice has its own, or several."""
    syntax = NAL_SYNTAXES[codec]
    groups: list[list[bytes]] = []
    room = 0
    for unit in units:
        shares = syntax.role(unit) in (Role.PREFIX, Role.DELIMITER)
        if not shares or len(unit) + 2 > room:
            groups.append([])
            room = limit - syntax.header_size if shares else 0
        groups[-1].append(unit)
        room -= len(unit) + 2
    for group in groups:
        if len(group) > 1:
            header = _retyped(codec, max(group), syntax.aggregate)
            yield header + b"".join(len(unit).to_bytes(2) + unit for unit in group)
        elif len(group[0]) > limit:
            yield from _fragments(codec, group[0], limit)
        else:
            yield group[0]


def _retyped(codec: str, unit: bytes, kind: int) -> bytes:
    """The unit's NAL header with another type in it."""
    if codec == "h264":
        return bytes([unit[0] & 0x60 | kind])
    return bytes([kind << 1 | unit[0] & 1, unit[1]])


def _fragments(codec: str, unit: bytes, limit: int) -> Iterator[bytes]:
    syntax = NAL_SYNTAXES[codec]
    header = _retyped(codec, unit, syntax.fragment)
    parts = cut(unit[len(header) :], limit - len(header) - 1)
    for index, part in enumerate(parts):
        ends = (index == 0) << 7 | (index == len(parts) - 1) << 6
        yield header + bytes([ends | syntax.unit_type(unit)]) + part


def _mpeg2_payloads(picture: bytes, limit: int) -> Iterator[bytes]:
    """As many whole slices as fit in each packet; a longer slice is cut into several."""
    units = [START_CODE + unit for unit in picture.split(START_CODE)[1:] if unit]
    room, fields = limit - 4, _picture_fields(units)
    runs, has_slice = [b""], False
    for unit in units:
        if has_slice and len(runs[-1]) + len(unit) > room:
            runs.append(b"")
        runs[-1] += unit
        has_slice |= unit[3] in mpeg2.SLICES
    for run in runs:
        parts = cut(run, room)
        for index, part in enumerate(parts):
            has_sequence_header = index == 0 and run[3] == mpeg2.SEQUENCE
            flags = has_sequence_header << 13 | (index == 0) << 12 | (index == len(parts) - 1) << 11
            yield (fields | flags).to_bytes(4) + part


def _picture_fields(units: list[bytes]) -> int:
    """The picture header's temporal reference, type and vector codes, placed as in section 3.4."""
    header = next((unit for unit in units if unit[3] == mpeg2.PICTURE), b"")
    bits = int.from_bytes(header[4:9].ljust(5, b"\0"))
    reference, kind = bits >> 30, bits >> 27 & 7
    forward = bits >> 7 & 15 if kind > 1 else 0
    backward = bits >> 3 & 15 if kind > 2 else 0
    return reference << 16 | kind << 8 | backward << 4 | forward


def cut(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]
