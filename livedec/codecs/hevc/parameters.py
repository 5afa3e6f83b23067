"""HEVC parameter sets (ITU-T H.265, 7.3.2.2 and 7.3.2.3), as far as the loop needs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, unescape

MAX_REFERENCES = 16

#: Each picture to keep: its distance in order, and whether the current picture predicts from it.
ReferenceSet = tuple[tuple[int, bool], ...]


@dataclass(frozen=True)
class Sps:
    number: int
    layout: Layout
    separate_planes: bool
    order_bits: int
    tree_size: int  # side of a coding tree block
    reference_sets: tuple[ReferenceSet, ...]
    #: Low bits of the long-term candidates' orders; None if there are no long-term references.
    long_term: tuple[int, ...] | None
    #: The same SPS claiming no reordering, which makes the decoder put pictures out at once.
    without_reordering: bytes
    has_chroma: bool
    has_sao: bool
    predicts_vectors: bool  # from those of another picture

    @property
    def trees(self) -> tuple[int, int]:
        return -(-self.layout.height // self.tree_size), -(-self.layout.width // self.tree_size)


@dataclass(frozen=True)
class Tiles:
    columns: int = 1
    rows: int = 1
    sizes: tuple[int, ...] = ()  # of all columns but the last, then of such rows; none if uniform


@dataclass(frozen=True)
class SliceTools:
    """What decides the fields at the end of a P slice's header."""

    cabac_init: bool
    references: int
    chroma_offsets: bool
    weighted: bool
    entry_points: bool
    filters_across_slices: bool
    deblocking_override: bool
    deblocks: bool


@dataclass(frozen=True)
class Pps:
    number: int
    sps_number: int
    has_dependent_slices: bool
    has_output_flag: bool
    extra_header_bits: int
    tiles: Tiles
    modifies_lists: bool
    slice_tools: SliceTools | None  # None if changed lists or extensions add further fields


@lru_cache(maxsize=8)
def read_sps(unit: bytes) -> Sps:
    reader = BitReader(unescape(unit))
    extra_layers = reader.bits(24) >> 1 & 7
    _skip_profiles(reader, extra_layers)
    number, chroma_format = reader.unsigned(15), reader.unsigned(3)
    separate_planes = chroma_format == 3 and reader.flag()
    width, height = reader.unsigned(), reader.unsigned()
    across, down = 2 if chroma_format in (1, 2) else 1, 2 if chroma_format == 1 else 1
    left = right = top = bottom = 0
    if reader.flag():
        left, right, top, bottom = (reader.unsigned() * n for n in (across, across, down, down))
    reader.skip_codes(2)
    order_bits = reader.unsigned(12) + 4
    entries = 1 + extra_layers * reader.flag()
    rewritten = BitWriter()
    rewritten.bits(*reader.span(0, reader.position))
    for _ in range(entries):
        references, reordering = reader.unsigned(MAX_REFERENCES), reader.unsigned(MAX_REFERENCES)
        rewritten.unsigned(max(references, reordering), 0, reader.unsigned())
    rewritten.bits(*reader.span(reader.position, reader.position + reader.left))
    tree_size = 8 << reader.unsigned(3) + reader.unsigned(3)
    if not (width and height and 16 <= tree_size <= 64):
        raise BadSyntaxError
    reader.skip_codes(4)
    if reader.flag() and reader.flag():
        _skip_scaling_lists(reader)
    has_sao = bool(reader.bits(2) & 1)
    if reader.flag():  # PCM
        reader.bits(8)
        reader.skip_codes(2)
        reader.flag()
    sets: list[ReferenceSet] = []
    for _ in range(reader.unsigned(64)):
        sets.append(read_reference_set(reader, sets, in_slice=False))
    long_term = None
    if reader.flag():
        long_term = tuple(reader.bits(order_bits + 1) >> 1 for _ in range(reader.unsigned(32)))
    layout = Layout(width, height, (left, right, top, bottom), max(1, references), reordering)
    return Sps(
        number,
        layout,
        separate_planes,
        order_bits,
        tree_size,
        tuple(sets),
        long_term,
        rewritten.escaped(),
        has_chroma=chroma_format > 0 and not separate_planes,
        has_sao=has_sao,
        predicts_vectors=reader.flag(),
    )


@lru_cache(maxsize=8)
def read_pps(unit: bytes) -> Pps:
    reader = BitReader(unescape(unit[2:]))
    number, sps_number = reader.unsigned(63), reader.unsigned(15)
    has_dependent_slices, has_output_flag, extra_bits = reader.flag(), reader.flag(), reader.bits(3)
    cabac_init, references = bool(reader.bits(2) & 1), reader.unsigned(MAX_REFERENCES) + 1
    reader.skip_codes(2)
    reader.bits(2)
    reader.skip_codes(2 + reader.flag())
    chroma_offsets, weighted, _, _, has_tiles, wavefronts = (reader.flag() for _ in range(6))
    tiles = Tiles()
    if has_tiles:
        columns, rows = reader.unsigned(63) + 1, reader.unsigned(63) + 1
        stated = 0 if reader.flag() else columns + rows - 2
        tiles = Tiles(columns, rows, tuple(reader.unsigned(512) + 1 for _ in range(stated)))
        reader.flag()
    filters_across_slices, override, deblocks = reader.flag(), False, True
    if reader.flag():
        override, deblocks = reader.flag(), not reader.flag()
        reader.skip_codes(2 * deblocks)
    if reader.flag():
        _skip_scaling_lists(reader)
    modifies_lists = reader.flag()
    reader.skip_codes(1)
    tools = None
    if not (modifies_lists or reader.bits(2)):
        tools = SliceTools(
            cabac_init, references, chroma_offsets, weighted, has_tiles or wavefronts,
            filters_across_slices, override, deblocks,
        )  # fmt: skip
    return Pps(
        number, sps_number, has_dependent_slices, has_output_flag, extra_bits, tiles,
        modifies_lists, tools,
    )  # fmt: skip


def read_reference_set(
    reader: BitReader, earlier: Sequence[ReferenceSet], in_slice: bool
) -> ReferenceSet:
    """st_ref_pic_set (7.3.7): earlier pictures nearest first, then later ones nearest first."""
    entries = []
    if earlier and reader.flag():
        model = earlier[-1 - (reader.unsigned(len(earlier) - 1) if in_slice else 0)]
        shift = (-1 if reader.flag() else 1) * (reader.unsigned(1 << 15) + 1)
        for distance in (*(distance for distance, _ in model), 0):
            used = reader.flag()
            if (used or reader.flag()) and distance + shift:
                entries.append((distance + shift, used))
    else:
        counts = reader.unsigned(MAX_REFERENCES), reader.unsigned(MAX_REFERENCES)
        for sign, count in zip((-1, 1), counts, strict=True):
            distance = 0
            for _ in range(count):
                distance += sign * (reader.unsigned(1 << 15) + 1)
                entries.append((distance, reader.flag()))
    if len(entries) > MAX_REFERENCES:
        raise BadSyntaxError
    return tuple(sorted(entries, key=lambda entry: (entry[0] > 0, abs(entry[0]))))


def _skip_profiles(reader: BitReader, extra_layers: int) -> None:
    reader.bits(96)
    present = [reader.bits(2) for _ in range(8 if extra_layers else 0)][:extra_layers]
    reader.bits(sum(88 * (flags >> 1) + 8 * (flags & 1) for flags in present))


def _skip_scaling_lists(reader: BitReader) -> None:
    for coefficients, matrices in ((16, 6), (64, 6), (65, 6), (65, 2)):
        for _ in range(matrices):
            reader.skip_codes(coefficients if reader.flag() else 1)
