"""VP9 in RTP (RFC 9628), in flexible and non-flexible mode."""

from livedec.codecs.frames.label import Label
from livedec.codecs.frames.rtp import FrameFormat, Piece, read_picture_id
from livedec.codecs.rtp_format import Packet, split_every
from livedec.codecs.vp9.header import is_key_frame
from livedec.media.bits import BadSyntaxError, BitReader

_PREDICTED_BIT, _BEGIN_BIT, _END_BIT, _STRUCTURE_BIT = 0x40, 0x08, 0x04, 0x02
_LONGEST_PLAIN_DESCRIPTOR_BYTES = 8  # with no scalability structure
_MAX_REFERENCES = 3


class Vp9Format(FrameFormat):
    encoding_name = "VP9"

    def read_piece(self, payload: bytes) -> Piece:
        is_long = payload and payload[0] & _STRUCTURE_BIT
        reader = BitReader(payload if is_long else payload[:_LONGEST_PLAIN_DESCRIPTOR_BYTES])
        has_id, is_predicted, has_layers, is_flexible, begins, ends, has_structure, _ = (
            reader.flag(name) for name in "IPLFBEVZ"
        )
        picture_id, bits = read_picture_id(reader) if has_id else (0, 0)
        temporal_layer = spatial_layer = 0
        if has_layers:
            temporal_layer = reader.u(4, "TID and U") >> 1
            spatial_layer = reader.u(4, "SID and D") >> 1
            reader.skip(0 if is_flexible else 8, "TL0PICIDX")
        if is_flexible and is_predicted:
            _skip_references(reader)
        if has_structure:
            _skip_scalability_structure(reader)
        # FFmpeg numbers no picture, and never sets P.
        label = Label(picture_id, bits, temporal_layer, is_intra=has_id and not is_predicted)
        return Piece(payload[reader.position // 8 :], begins, ends, label, spatial_layer)

    def opens_key_frame(self, piece: Piece) -> bool:
        return is_key_frame(piece.data)

    def follows(self, before: Packet, packet: Packet) -> bool:
        """A B bit follows each E bit, and the marker needs an E bit."""
        ended, begins = bool(before.payload[0] & _END_BIT), bool(packet.payload[0] & _BEGIN_BIT)
        return ended == begins and (ended or not before.marker)

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        pieces = split_every(picture, limit_bytes - 1)
        flags = [0 if is_key_frame(picture) else _PREDICTED_BIT] * len(pieces)
        flags[0] |= _BEGIN_BIT
        flags[-1] |= _END_BIT
        return [bytes([first]) + piece for first, piece in zip(flags, pieces, strict=True)]


def _skip_references(reader: BitReader) -> None:
    for _ in range(_MAX_REFERENCES):
        reader.skip(7, "P_DIFF")
        if not reader.flag("N"):
            return
    raise BadSyntaxError(f"a frame has over {_MAX_REFERENCES} references")


def _skip_scalability_structure(reader: BitReader) -> None:
    layers = reader.u(3, "N_S") + 1
    has_sizes, has_group = reader.flag("Y"), reader.flag("G")
    reader.skip(3, "reserved bits")
    reader.skip(32 * layers * has_sizes, "WIDTH and HEIGHT")
    for _ in range(reader.u(8, "N_G") if has_group else 0):
        reader.skip(4, "TID and U")
        references = reader.u(2, "R")
        reader.skip(2 + 8 * references, "P_DIFF")
