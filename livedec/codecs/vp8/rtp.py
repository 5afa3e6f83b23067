"""VP8 in RTP (RFC 7741)."""

from livedec.codecs.frames.label import Label
from livedec.codecs.frames.rtp import FrameFormat, Piece, read_picture_id
from livedec.codecs.rtp_format import Packet, split_every
from livedec.codecs.vp8.header import is_key_frame
from livedec.media.bits import BitReader

_LONGEST_DESCRIPTOR_BYTES = 6
# In the descriptor's first byte. Early drafts gave the partition index four bits.
_START_BIT, _PARTITION_INDEX, _RESERVED_BITS = 0x10, 0x07, 0x48


class Vp8Format(FrameFormat):
    encoding_name = "VP8"

    def read_piece(self, payload: bytes) -> Piece:
        reader = BitReader(payload[:_LONGEST_DESCRIPTOR_BYTES])
        is_extended = reader.flag("X")
        reader.skip(1, "R")
        label = Label(is_discardable=reader.flag("N"))
        starts_partition = reader.flag("S")
        begins = reader.u(4, "R and PID") == 0 and starts_partition
        if is_extended:
            label = _read_extension(reader, label)
        return Piece(payload[reader.position // 8 :], begins, label=label)

    def opens_key_frame(self, piece: Piece) -> bool:
        return is_key_frame(piece.data)

    def follows(self, before: Packet, packet: Packet) -> bool:
        """The start of partition 0 follows each marker, and nothing else."""
        begins = packet.payload[0] & (_START_BIT | _PARTITION_INDEX) == _START_BIT
        return not packet.payload[0] & _RESERVED_BITS and begins == before.marker

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        pieces = split_every(picture, limit_bytes - 1)
        return [bytes([0 if index else _START_BIT]) + piece for index, piece in enumerate(pieces)]


def _read_extension(reader: BitReader, label: Label) -> Label:
    has_id, has_base_index, has_layer, has_key_index = (reader.flag(name) for name in "ILTK")
    reader.skip(4, "RSV")
    if has_id:
        picture_id, bits = read_picture_id(reader)
        label = label._replace(picture_id=picture_id, picture_id_bits=bits)
    if has_base_index:
        reader.skip(8, "TL0PICIDX")
    if has_layer or has_key_index:
        layer = reader.u(2, "TID")
        reader.skip(6, "Y and KEYIDX")
        label = label._replace(temporal_layer=layer if has_layer else 0)
    return label
