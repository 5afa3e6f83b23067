"""The decoder configuration records of ISO 14496-15, which MP4, Matroska and FLV all carry.

Each reader gives the bytes in a unit's length field, and the parameter sets. Of a record that is
cut short, it gives the sets that are whole.
"""

from io import BytesIO

_AVC_HEAD_BYTES, _HEVC_HEAD_BYTES = 5, 22  # the last of them ends in lengthSizeMinusOne
_SPS_COUNT_BITS = 0x1F


def read_avc_configuration(record: bytes) -> tuple[int, tuple[bytes, ...]]:
    """AVCDecoderConfigurationRecord: a list of SPSs, then one of PPSs."""
    rest = BytesIO(record[_AVC_HEAD_BYTES:])
    sets = _read_units(rest, _read_number(rest, 1) & _SPS_COUNT_BITS)
    sets += _read_units(rest, _read_number(rest, 1))
    return _length_bytes(record, _AVC_HEAD_BYTES), tuple(sets)


def read_hevc_configuration(record: bytes) -> tuple[int, tuple[bytes, ...]]:
    """HEVCDecoderConfigurationRecord: one array for each type of unit."""
    rest, sets = BytesIO(record[_HEVC_HEAD_BYTES:]), []
    for _array in range(_read_number(rest, 1)):
        _nal_unit_type = _read_number(rest, 1)
        sets += _read_units(rest, _read_number(rest, 2))
    return _length_bytes(record, _HEVC_HEAD_BYTES), tuple(sets)


def _length_bytes(record: bytes, head_bytes: int) -> int:
    return (record[head_bytes - 1] & 3) + 1 if len(record) >= head_bytes else 4


def _read_number(rest: BytesIO, size_bytes: int) -> int:
    return int.from_bytes(rest.read(size_bytes))


def _read_units(rest: BytesIO, count: int) -> list[bytes]:
    units = []
    for _ in range(count):
        size_bytes = _read_number(rest, 2)
        unit = rest.read(size_bytes)
        if not unit or len(unit) < size_bytes:
            break
        units.append(unit)
    return units
