"""HEVC slice headers (7.3.6): reading them, and writing one that opens a damaged picture."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

from livedec.codecs.hevc.parameters import (
    MAX_REFERENCES,
    Pps,
    ReferenceSet,
    Sps,
    read_reference_set,
)
from livedec.codecs.hevc.scan import tree_scan
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, unescape

_HEADER_BYTES = 256
B, P, INTRA = 0, 1, 2
TRAILING, IDR, CRA = 1, 19, 21
SKIPPED_LEADING = (8, 9)


@dataclass(slots=True)
class Slice:
    sps: Sps
    pps: Pps
    unit_type: int
    temporal_layer: int = 0
    kind: int = INTRA
    start: int = 0
    dependent: bool = False
    shown: bool = True
    order_lsb: int = 0
    references: ReferenceSet = ()
    long_term: tuple[int, ...] = ()  # the low bits of their orders
    #: The bits that list the references, as a value and a length.
    reference_bits: tuple[int, int] = (0, 0)
    read_bits: int = 0  # the length of the header up to the end of the references
    parity: None = None

    @property
    def identity(self) -> Hashable:
        return self.unit_type, self.order_lsb

    @property
    def is_random_access(self) -> bool:
        return self.unit_type >= 16

    @property
    def is_idr(self) -> bool:
        return self.unit_type in (IDR, IDR + 1)

    @property
    def is_reference(self) -> bool:
        """For the pictures of its own temporal layer."""
        return self.is_random_access or self.unit_type % 2 == 1


def read_slice(
    unit: bytes, all_sps: Mapping[int, Sps], all_pps: Mapping[int, Pps], previous: Slice | None
) -> Slice:
    reader = BitReader(unescape(unit[:_HEADER_BYTES]))
    unit_type, temporal_layer = reader.bits(7), (reader.bits(9) & 7) - 1
    is_first = reader.flag()
    reader.bits(unit_type >= 16)
    pps = all_pps.get(reader.unsigned())
    if pps is None or (sps := all_sps.get(pps.sps_number)) is None:
        raise BadSyntaxError
    header = Slice(sps, pps, unit_type, temporal_layer)
    if not is_first:
        dependent = pps.has_dependent_slices and reader.flag()
        scan = tree_scan(sps.trees, pps.tiles)
        address = reader.bits((scan.size - 1).bit_length())
        if address >= scan.size or (dependent and previous is None):
            raise BadSyntaxError
        header.start = int(scan.flat[address])
        if dependent and previous is not None:
            return replace(previous, start=header.start, dependent=True)
    reader.bits(pps.extra_header_bits)
    header.kind = reader.unsigned(2)
    header.shown = not pps.has_output_flag or reader.flag()
    reader.bits(2 * sps.separate_planes)
    if not header.is_idr:
        header.order_lsb = reader.bits(sps.order_bits)
        start = reader.position
        header.references = _read_short_term(reader, sps)
        header.long_term = _read_long_term(reader, sps)
        header.reference_bits = reader.span(start, reader.position)
    header.read_bits = reader.position
    return header


def write_opening(header: Slice) -> bytes:
    """A first slice with no valid data: the decoder opens the picture and leaves it blank."""
    sps, pps, writer = header.sps, header.pps, BitWriter()
    writer.bits(header.unit_type << 9 | header.temporal_layer + 1, 16)
    writer.bits(1, 1)
    writer.bits(0, header.is_random_access)
    writer.unsigned(pps.number)
    writer.bits(0, pps.extra_header_bits)
    # A predicted slice has reference lists, which later pictures need to scale its motion.
    writer.unsigned(INTRA if pps.modifies_lists else header.kind)
    writer.bits(header.shown, pps.has_output_flag)
    writer.bits(0, 2 * sps.separate_planes)
    if not header.is_idr:
        writer.bits(header.order_lsb, sps.order_bits)
        writer.bits(*header.reference_bits)
    # Every field that may follow is valid with its bits set, and CABAC refuses to start on them.
    writer.ones(96)
    return writer.escaped()


def reference_bits(sps: Sps, references: ReferenceSet) -> tuple[int, int]:
    writer = BitWriter()
    writer.bits(0, 2 if sps.reference_sets else 1)
    earlier = sorted((-distance, used) for distance, used in references if distance < 0)
    later = sorted(entry for entry in references if entry[0] > 0)
    writer.unsigned(len(earlier), len(later))
    for entries in (earlier, later):
        nearer = 0
        for distance, used in entries:
            writer.unsigned(distance - nearer - 1)
            writer.bits(used, 1)
            nearer = distance
    if sps.long_term is not None:
        writer.unsigned(*[0] * (2 if sps.long_term else 1))
    return writer.span()


def _read_short_term(reader: BitReader, sps: Sps) -> ReferenceSet:
    if not reader.flag():
        return read_reference_set(reader, sps.reference_sets, in_slice=True)
    return sps.reference_sets[_read_index(reader, len(sps.reference_sets))]


def _read_long_term(reader: BitReader, sps: Sps) -> tuple[int, ...]:
    if sps.long_term is None:
        return ()
    listed = reader.unsigned(len(sps.long_term)) if sps.long_term else 0
    orders = []
    for index in range(listed + reader.unsigned(MAX_REFERENCES)):
        if index < listed:
            orders.append(sps.long_term[_read_index(reader, len(sps.long_term))])
        else:
            orders.append(reader.bits(sps.order_bits + 1) >> 1)
        reader.skip_codes(reader.flag())
    return tuple(orders)


def _read_index(reader: BitReader, count: int) -> int:
    index = reader.bits(max(0, count - 1).bit_length())
    if index >= count:
        raise BadSyntaxError
    return index
