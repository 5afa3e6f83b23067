"""H.264 slice headers (7.3.3): reading them, and writing one that stands in for a lost picture."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from livedec.codecs.h264.parameters import Pps, Sps
from livedec.codecs.h264.syntax import IDR, SLICE
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, unescape

_HEADER_BYTES = 640  # holds the longest table of weights
P, B, INTRA = 0, 1, 2
_KINDS = (P, B, INTRA, P, INTRA)
_NO_DEBLOCKING = 1
_INTRA_16X16_ALL_CODED = 23
_RESET_OPERATION = 5
_OPERANDS = {1: 1, 2: 1, 3: 2, 4: 1, 5: 0, 6: 1}


@dataclass(slots=True)
class Slice:
    sps: Sps
    pps: Pps
    frame_num: int
    idr: bool = False
    reference: bool = True
    kind: int = INTRA
    start: int = 0
    parity: int | None = None
    idr_number: int = 0
    order_lsb: int = 0
    order_deltas: tuple[int, int] = (0, 0)  # of the top field, and of the bottom one from it
    redundant: bool = False
    resets: bool = False  # it empties the reference lists and restarts the counters

    @property
    def identity(self) -> Hashable:
        order = self.order_lsb, self.order_deltas
        return self.frame_num, self.idr, self.idr_number, self.reference, self.parity, order


def read_slice(unit: bytes, all_sps: Mapping[int, Sps], all_pps: Mapping[int, Pps]) -> Slice:
    reader = BitReader(unescape(unit[1:_HEADER_BYTES]))
    start, kind = reader.unsigned(), _KINDS[reader.unsigned(9) % 5]
    pps = all_pps.get(reader.unsigned())
    if pps is None or (sps := all_sps.get(pps.sps_number)) is None:
        raise BadSyntaxError
    if sps.separate_planes:
        reader.bits(2)
    idr, reference = unit[0] & 0x1F == IDR, unit[0] & 0x60 != 0
    header = Slice(sps, pps, reader.bits(sps.frame_num_bits), idr, reference, kind, start)
    if not sps.frames_only and reader.flag():
        header.parity = reader.bits(1)
    if idr:
        header.idr_number = reader.unsigned()
    has_bottom = pps.has_bottom_order and header.parity is None
    if sps.order_type == 0:
        header.order_lsb = reader.bits(sps.order_bits)
        header.order_deltas = 0, reader.signed() if has_bottom else 0
    elif not sps.cycle.always_zero:
        header.order_deltas = reader.signed(), reader.signed() if has_bottom else 0
    header.redundant = pps.has_redundant_count and reader.unsigned() > 0
    if reference and not idr:
        _skip_reference_lists(reader, header)
        header.resets = _has_reset(reader)
    return header


def write_stand_in(header: Slice) -> bytes:
    """An intra slice that makes the decoder open its picture, and write one block at most."""
    sps, pps, writer = header.sps, header.pps, BitWriter()
    writer.bits(0x60 * header.reference | (IDR if header.idr else SLICE), 8)
    writer.unsigned(header.start, INTRA, pps.number)
    writer.bits(0, 2 * sps.separate_planes)
    writer.bits(header.frame_num, sps.frame_num_bits)
    if header.parity is not None:
        writer.bits(2 | header.parity, 2)
    elif not sps.frames_only:
        writer.bits(0, 1)
    if header.idr:
        writer.unsigned(header.idr_number)
    writer.bits(header.order_lsb, sps.order_bits)
    has_bottom = pps.has_bottom_order and header.parity is None
    zeros = has_bottom if sps.order_type == 0 else (not sps.cycle.always_zero) * (1 + has_bottom)
    writer.unsigned(*[0] * (zeros + pps.has_redundant_count))
    writer.bits(0, header.reference + header.idr)
    if pps.cabac:
        # Every field that may follow reads a set bit as zero, and CABAC refuses to start on them.
        writer.ones(32)
    else:
        writer.unsigned(0, *[_NO_DEBLOCKING] * pps.controls_deblocking)
        _write_full_block(writer)
    return writer.escaped()


def _write_full_block(writer: BitWriter) -> None:
    """A CAVLC macroblock with one coefficient in every transform block, and the stop bit.

    When a macroblock breaks off, FFmpeg keeps its coefficients and adds them to later ones.
    Decoding this one clears them all.
    """
    writer.unsigned(_INTRA_16X16_ALL_CODED, 0, 0)
    for empty_dc, length, blocks in ((0b1, 1, 16), (0b01_01, 4, 8)):  # luma, then chroma
        writer.bits(empty_dc, length)
        for _ in range(blocks):
            writer.bits(0b01_0_1, 4)
    writer.bits(1, 1)


def _skip_reference_lists(reader: BitReader, header: Slice) -> None:
    if header.kind == INTRA:
        return
    is_b = header.kind == B
    reader.bits(is_b)
    sizes = header.pps.active_references[: 1 + is_b]
    if reader.flag():
        sizes = tuple(reader.unsigned(31) + 1 for _ in sizes)
    for _ in sizes:
        if reader.flag():
            while reader.unsigned(3) != 3:
                reader.unsigned()
    if header.pps.weighted_b if is_b else header.pps.weighted_p:
        has_chroma = header.sps.chroma_format > 0 and not header.sps.separate_planes
        reader.skip_codes(1 + has_chroma)
        for _ in range(sum(sizes)):
            reader.skip_codes(2 * reader.flag())
            reader.skip_codes(4 * (has_chroma and reader.flag()))


def _has_reset(reader: BitReader) -> bool:
    if reader.flag():
        while operation := reader.unsigned(6):
            if operation == _RESET_OPERATION:
                return True
            reader.skip_codes(_OPERANDS[operation])
    return False
