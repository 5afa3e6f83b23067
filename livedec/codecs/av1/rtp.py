"""AV1 in RTP, as the Alliance for Open Media specifies it.

A payload is an aggregation header and then OBU elements, each after its length. The first and the
last may be parts of an OBU. Tolerated: OBUs that keep their size fields, and temporal delimiters.
"""

from collections.abc import Sequence
from contextlib import suppress

from livedec.codecs.av1.header import read_sequence
from livedec.codecs.av1.obu import ObuType, leb128, read_leb128, read_obus
from livedec.codecs.frames.rtp import FrameFormat, Piece
from livedec.codecs.planning.layout import TooLargeError
from livedec.codecs.rtp_format import Packet
from livedec.media.bits import BadSyntaxError

# The aggregation header: Z, Y, two bits of W, N, and three that are reserved.
_CONTINUES_BIT, _WILL_CONTINUE_BIT, _COUNT_SHIFT, _NEW_SEQUENCE_BIT = 0x80, 0x40, 4, 0x08
_RESERVED_BITS = 0x07
_NOT_SENT = (ObuType.TEMPORAL_DELIMITER, ObuType.TILE_LIST)


class Av1Format(FrameFormat):
    encoding_name = "AV1"
    has_start_flag = False

    def read_piece(self, payload: bytes) -> Piece:
        """Its data is the whole payload, since an OBU's size is known only after its last part."""
        if not _elements(payload):
            raise BadSyntaxError("the payload has no OBU element")
        return Piece(payload, begins=not payload[0] & _CONTINUES_BIT)

    def join(self, pieces: Sequence[bytes]) -> bytes:
        parts_by_obu: list[list[bytes]] = []
        for payload in pieces:
            for index, element in enumerate(_elements(payload)):
                if index == 0 and payload[0] & _CONTINUES_BIT and parts_by_obu:
                    parts_by_obu[-1].append(element)
                else:
                    parts_by_obu.append([element])
        joined = []
        for parts in parts_by_obu:
            try:
                obus = list(read_obus(b"".join(parts), is_cut=True))
            except BadSyntaxError:
                return b""  # what is left could decode, but would leave the wrong state
            joined += [obu.with_size() for obu in obus if obu.type not in _NOT_SENT]
        return b"".join(joined)

    def opens_key_frame(self, piece: Piece) -> bool:
        """A sequence header comes first. Few of its bits are fixed, so it needs N as well."""
        if piece.data[0] & (_NEW_SEQUENCE_BIT | _RESERVED_BITS) != _NEW_SEQUENCE_BIT:
            return False
        with suppress(BadSyntaxError, TooLargeError):
            first = next(read_obus(self.join([piece.data])), None)
            if first is not None and first.header == bytes([ObuType.SEQUENCE_HEADER << 3]):
                read_sequence(first.body)
                return True
        return False

    def follows(self, before: Packet, packet: Packet) -> bool:
        """A Z bit follows each Y bit, and no picture ends in the middle of an OBU."""
        header, was_unfinished = packet.payload[0], bool(before.payload[0] & _WILL_CONTINUE_BIT)
        if header & _RESERVED_BITS or (was_unfinished and before.marker):
            return False
        return bool(header & _CONTINUES_BIT) == was_unfinished

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        """Every element has its length, so W is zero."""
        obus = [obu for obu in read_obus(picture) if obu.type not in _NOT_SENT]
        is_new = any(obu.type == ObuType.SEQUENCE_HEADER for obu in obus)
        payloads = [bytearray([_NEW_SEQUENCE_BIT * is_new])]
        length_bytes = len(leb128(limit_bytes))
        for obu in obus:
            if len(payloads[-1]) + length_bytes >= limit_bytes:
                payloads.append(bytearray([0]))
            rest = obu.header + obu.body
            while rest:
                room = max(1, limit_bytes - len(payloads[-1]) - length_bytes)
                element, rest = rest[:room], rest[room:]
                payloads[-1] += leb128(len(element)) + element
                if rest:
                    payloads[-1][0] |= _WILL_CONTINUE_BIT
                    payloads.append(bytearray([_CONTINUES_BIT]))
        return [bytes(payload) for payload in payloads]


def _elements(payload: bytes) -> list[bytes]:
    """If W counts them, the last has no length. Raises `BadSyntaxError`."""
    count = payload[0] >> _COUNT_SHIFT & 3 if payload else 0
    elements: list[bytes] = []
    at = 1
    while at < len(payload):
        is_last = len(elements) == count - 1
        size, at = (len(payload) - at, at) if is_last else read_leb128(payload, at)
        if at + size > len(payload):
            raise BadSyntaxError("an OBU element is longer than its packet")
        elements.append(payload[at : at + size])
        at += size
    return elements
