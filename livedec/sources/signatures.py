"""Tell from its first bytes what a datagram holds. Reading it is left to the layers below."""

from collections.abc import Iterator

RTP_HEADER_BYTES = 12
TS_PACKET_BYTES, TS_SYNC_BYTE = 188, 0x47
_FEC_HEADER_BYTES = 16
_RTCP_TYPES = range(200, 208)  # sender report to extended report


def is_rtp(data: bytes) -> bool:
    """RTCP passes too, so ask `is_rtcp` first."""
    return len(data) >= RTP_HEADER_BYTES and data[0] >> 6 == 2


def is_rtcp(data: bytes) -> bool:
    """The lengths must add up: RTP of payload type 77 with its marker set begins like a NACK."""
    if len(data) < 8 or data[1] not in _RTCP_TYPES:
        return False
    return sum(map(len, rtcp_parts(data))) == len(data)


def rtcp_parts(data: bytes) -> Iterator[bytes]:
    """The whole packets at the front of a compound RTCP packet (RFC 3550, section 6.1)."""
    start = 0
    while start + 4 <= len(data) and data[start] >> 6 == 2:
        end = start + 4 + 4 * int.from_bytes(data[start + 2 : start + 4])
        if end > len(data):
            return
        yield data[start:end]
        start = end


def is_transport_stream(data: bytes) -> bool:
    return bool(data) and data[0] == TS_SYNC_BYTE and len(data) % TS_PACKET_BYTES == 0


def is_transport_stream_in_rtp(data: bytes) -> bool:
    """SMPTE 2022-2 allows no header extension, so the payload's place is fixed."""
    return is_rtp(data) and is_transport_stream(data[RTP_HEADER_BYTES:])


def is_smpte_fec(data: bytes) -> bool:
    """SMPTE 2022-1: the E bit is set, the mask is zero, and the row or column is not empty."""
    header = data[RTP_HEADER_BYTES : RTP_HEADER_BYTES + _FEC_HEADER_BYTES]
    if not is_rtp(data) or len(header) < _FEC_HEADER_BYTES:
        return False
    is_extended, mask, offset, count = header[4] >> 7, header[5:8], header[13], header[14]
    return bool(is_extended and not any(mask) and offset and count)
