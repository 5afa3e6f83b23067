"""H.264 parameter sets (ITU-T H.264, 7.3.2.1 and 7.3.2.2), as far as the loop needs them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader, unescape

_PROFILES_WITH_CHROMA_FORMAT = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244}


@dataclass(frozen=True)
class OrderCycle:
    """Picture order count of type 1."""

    always_zero: bool = True
    non_reference_offset: int = 0
    bottom_offset: int = 0
    offsets: tuple[int, ...] = ()


@dataclass(frozen=True)
class Sps:
    number: int
    layout: Layout
    chroma_format: int
    separate_planes: bool
    frame_num_bits: int
    order_type: int
    order_bits: int
    cycle: OrderCycle
    gaps_allowed: bool
    frames_only: bool
    mbaff: bool


@dataclass(frozen=True)
class Pps:
    number: int
    sps_number: int
    cabac: bool
    has_bottom_order: bool
    active_references: tuple[int, int]
    weighted_p: bool
    weighted_b: bool
    controls_deblocking: bool
    has_redundant_count: bool


@lru_cache(maxsize=8)
def read_sps(unit: bytes) -> Sps:
    reader = BitReader(unescape(unit[1:]))
    profile = reader.bits(24) >> 16
    number = reader.unsigned(31)
    chroma_format, separate_planes = 1, False
    if profile in _PROFILES_WITH_CHROMA_FORMAT:
        chroma_format = reader.unsigned(3)
        separate_planes = chroma_format == 3 and reader.flag()
        reader.skip_codes(2)
        reader.flag()
        if reader.flag():
            _skip_scaling_lists(reader, 12 if chroma_format == 3 else 8)
    frame_num_bits = reader.unsigned(12) + 4
    order_type = reader.unsigned(2)
    order_bits = reader.unsigned(12) + 4 if order_type == 0 else 0
    cycle = OrderCycle()
    if order_type == 1:
        head = reader.flag(), reader.signed(), reader.signed()
        cycle = OrderCycle(*head, tuple(reader.signed() for _ in range(reader.unsigned(255))))
    references, gaps_allowed = reader.unsigned(16), reader.flag()
    width, height = 16 * (reader.unsigned() + 1), 16 * (reader.unsigned() + 1)
    frames_only = reader.flag()
    mbaff = not frames_only and reader.flag()
    reader.flag()
    across = 2 if chroma_format in (1, 2) else 1
    down = (2 if chroma_format == 1 else 1) * (2 - frames_only)
    left = right = top = bottom = 0
    if reader.flag():
        left, right, top, bottom = (reader.unsigned() * n for n in (across, across, down, down))
    reordering = 0 if order_type == 2 else None
    with suppress(BadSyntaxError):  # some cameras cut their SPS short
        if reordering is None and reader.flag():
            reordering = _read_reordering(reader)
    crop = left, right, top, bottom
    layout = Layout(width, height * (2 - frames_only), crop, max(1, references), reordering)
    return Sps(
        number,
        layout,
        chroma_format,
        separate_planes,
        frame_num_bits,
        order_type,
        order_bits,
        cycle,
        gaps_allowed,
        frames_only,
        mbaff,
    )


@lru_cache(maxsize=8)
def read_pps(unit: bytes) -> Pps:
    reader = BitReader(unescape(unit[1:]))
    number, sps_number = reader.unsigned(255), reader.unsigned(31)
    cabac, has_bottom_order = reader.flag(), reader.flag()
    reader.unsigned(0)  # FFmpeg cannot decode several slice groups
    active = reader.unsigned(31) + 1, reader.unsigned(31) + 1
    weighted_p, weighted_b = reader.flag(), reader.bits(2) == 1
    reader.skip_codes(3)
    controls_deblocking, _, has_redundant_count = (reader.flag() for _ in range(3))
    return Pps(
        number,
        sps_number,
        cabac,
        has_bottom_order,
        active,
        weighted_p,
        weighted_b,
        controls_deblocking,
        has_redundant_count,
    )


def _skip_scaling_lists(reader: BitReader, count: int) -> None:
    for index in range(count):
        if reader.flag():
            scale = 8
            for _ in range(16 if index < 6 else 64):
                scale = (scale + reader.signed()) % 256
                if scale == 0:
                    break


def _read_reordering(reader: BitReader) -> int | None:
    """max_num_reorder_frames, from the end of the video usability information (E.1.1)."""
    if reader.flag() and reader.bits(8) == 255:
        reader.bits(32)
    if reader.flag():
        reader.flag()
    if reader.flag() and reader.bits(5) & 1:
        reader.bits(24)
    if reader.flag():
        reader.skip_codes(2)
    if reader.flag():
        reader.bits(65)
    if any([_skip_buffer_model(reader), _skip_buffer_model(reader)]):
        reader.flag()
    reader.flag()
    if not reader.flag():
        return None
    reader.flag()
    reader.skip_codes(4)
    return reader.unsigned(16)


def _skip_buffer_model(reader: BitReader) -> bool:
    if not reader.flag():
        return False
    count = reader.unsigned(31) + 1
    reader.bits(8)
    for _ in range(count):
        reader.skip_codes(2)
        reader.flag()
    reader.bits(20)
    return True
