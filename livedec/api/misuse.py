"""Tell a caller of `Decoder` when what it is fed is plainly something else."""

import av

from livedec.bytestream.recognise import kind_of_datagram
from livedec.sources.capture import records
from livedec.sources.recording import is_container

_LARGEST_DATAGRAM_BYTES = 0xFFFF
_LENGTH_BYTES = 4
_CAPTURE_MAGICS = (*records.PCAP_MAGICS, records.PCAPNG_MAGIC, records.RTPDUMP_MAGIC)
_USE_PACKET_DECODER = (
    "Decoder takes network datagrams, and this is a packet of a container;"
    " livedec.PacketDecoder takes those"
)


def advice_on(data: object, takes_chunks: bool) -> str | None:
    """Bytes may come from anyone on the network, so only a wrong type raises, with TypeError."""
    if isinstance(data, str | int | av.VideoFrame):
        raise TypeError(f"Decoder takes bytes, not {type(data).__name__}; livedec.open takes paths")
    content = bytes(data)  # type: ignore[call-overload]
    if not content or kind_of_datagram(content):
        return None
    if isinstance(data, av.Packet) and data.stream is not None:
        raise TypeError(_USE_PACKET_DECODER)
    if is_container(content) or content.startswith(_CAPTURE_MAGICS):
        return "Decoder was fed the start of a file that it cannot read; livedec.open takes files"
    if _is_length_prefixed(content):
        return _USE_PACKET_DECODER
    if len(content) > _LARGEST_DATAGRAM_BYTES and not takes_chunks:
        return "Decoder was fed more than a datagram can hold; for a bitstream, pass raw_file=True"
    return None


def _is_length_prefixed(content: bytes) -> bool:
    """As the pictures of MP4 and Matroska are: units, each behind its length."""
    at = 0
    while length := int.from_bytes(content[at : at + _LENGTH_BYTES]):
        at += _LENGTH_BYTES + length
    return at == len(content)
