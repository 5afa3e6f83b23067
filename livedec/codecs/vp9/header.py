"""Superframes (annex B) and the uncompressed header (6.2) of VP9's bitstream specification."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from livedec.codecs.frames.header import FrameHeader
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader

SLOT_COUNT = 8
ALL_SLOTS = 0xFF
FRAME_MARKER, SYNC_CODE = 0b10, 0x498342
SUPERBLOCK = 64  # pixels a side
REFERENCES_PER_FRAME = 3
_LONGEST_HEADER_BYTES = 128
_RGB = 7  # a value of color_space
_SEGMENT_FEATURE_BITS = (9, 7, 2, 0)  # quantiser and filter level with their signs, reference, skip
_NARROWEST_TILE, _WIDEST_TILE = 4, 64  # in superblocks


class Colour(NamedTuple):
    profile: int
    config: tuple[int, int]  # color_config as it was coded: the bits, and their count


class Tiles(NamedTuple):
    columns_log2: int = 0
    rows_log2: int = 0


_ONE_TILE = Tiles()


@dataclass(frozen=True, kw_only=True)
class Vp9Header(FrameHeader):
    colour: Colour
    #: The size of each slot's picture after this frame.
    slot_layouts: tuple[Layout, ...]
    is_error_resilient: bool = False
    tiles: Tiles = _ONE_TILE
    #: Where the first tile begins; None for a superframe, or a frame that is only shown again.
    tiles_start: int | None = None
    shown_frames: int = 1


def superblocks(pixels: int) -> int:
    return (pixels + SUPERBLOCK - 1) // SUPERBLOCK


def tile_columns_log2_range(width: int) -> tuple[int, int]:
    """The least and the most."""
    columns = superblocks(width)
    least = ((columns - 1) // _WIDEST_TILE).bit_length()
    return least, max(least, (columns // _NARROWEST_TILE).bit_length() - 1)


def split_superframe(data: bytes) -> list[bytes]:
    """An index at the end, between two equal bytes, gives the size of each frame."""
    marker = data[-1]
    count, field_bytes = (marker & 7) + 1, (marker >> 3 & 3) + 1
    index_at = len(data) - 2 - count * field_bytes
    if marker >> 5 != 0b110 or index_at < 0 or data[index_at] != marker:
        return [data]
    frames, start = [], 0
    for at in range(index_at + 1, len(data) - 1, field_bytes):
        end = start + int.from_bytes(data[at : at + field_bytes], "little")
        if not start < end <= index_at:
            raise BadSyntaxError("a superframe's index does not fit its frames")
        frames.append(data[start:end])
        start = end
    return frames


def is_key_frame(data: bytes) -> bool:
    try:
        reader = BitReader(data[:_LONGEST_HEADER_BYTES])
        _read_profile(reader)
        is_other = reader.u(2, "show_existing_frame and frame_type")
        reader.skip(2, "show_frame and error_resilient_mode")
        return not is_other and reader.u(24, "frame_sync_code") == SYNC_CODE
    except BadSyntaxError:
        return False


def read_header(data: bytes, before: Vp9Header | None, is_cut: bool = False) -> Vp9Header:
    """Of a frame or a superframe. Raises `BadSyntaxError` or `TooLargeError`."""
    first, *others = [data] if is_cut else split_superframe(data)
    header = _read_frame(first, before)
    for frame in others:
        later = _read_frame(frame, header)
        header = replace(
            later,
            is_key=header.is_key,
            is_shown=header.is_shown or later.is_shown,
            resets_state=header.resets_state,
            hidden_refreshes=header.hidden_refreshes | header.refreshes | later.hidden_refreshes,
            tiles_start=None,
            shown_frames=header.shown_frames + later.shown_frames,
        )
    return header


def _read_frame(data: bytes, before: Vp9Header | None) -> Vp9Header:
    reader = BitReader(data[:_LONGEST_HEADER_BYTES])
    profile = _read_profile(reader)
    if reader.flag("show_existing_frame"):
        return _shown_again(reader.u(3, "frame_to_show_map_idx"), _require(before))
    is_key = not reader.flag("frame_type")
    is_shown, is_resilient = reader.flag("show_frame"), reader.flag("error_resilient_mode")
    if is_key:
        _read_sync_code(reader)
        colour, refreshes = _read_colour(reader, profile), ALL_SLOTS
        layout = _read_size(reader)
        _skip_render_size(reader)
        slot_layouts = (layout,) * SLOT_COUNT
    else:
        before = _require(before)
        colour, slot_layouts = before.colour, before.slot_layouts
        is_intra_only = not is_shown and reader.flag("intra_only")
        reader.skip(0 if is_resilient else 2, "reset_frame_context")
        if is_intra_only:
            refreshes, layout = _read_intra_only(reader, profile)
        else:
            refreshes, layout = _read_inter(reader, slot_layouts)
    reader.skip(0 if is_resilient else 2, "refresh_frame_context and frame_parallel_decoding_mode")
    reader.skip(2, "frame_context_idx")
    _skip_filter_and_quantiser(reader)
    _skip_segmentation(reader)
    tiles = _read_tiles(reader, layout.width)
    compressed_header_bytes = reader.u(16, "header_size_in_bytes")
    return Vp9Header(
        layout=layout,
        is_key=is_key,
        is_shown=is_shown,
        resets_state=is_resilient,
        refreshes=refreshes if is_shown else 0,
        hidden_refreshes=0 if is_shown else refreshes,
        colour=colour,
        slot_layouts=tuple(
            layout if refreshes >> slot & 1 else held for slot, held in enumerate(slot_layouts)
        ),
        is_error_resilient=is_resilient,
        tiles=tiles,
        tiles_start=(reader.position + 7) // 8 + compressed_header_bytes,
        shown_frames=is_shown,
    )


def _require(before: Vp9Header | None) -> Vp9Header:
    if before is None:
        raise BadSyntaxError("no key frame has come before it")
    return before


def _shown_again(slot: int, before: Vp9Header) -> Vp9Header:
    return Vp9Header(
        layout=before.slot_layouts[slot],
        is_key=False,
        colour=before.colour,
        slot_layouts=before.slot_layouts,
    )


def _read_profile(reader: BitReader) -> int:
    if reader.u(2, "frame_marker") != FRAME_MARKER:
        raise BadSyntaxError("frame_marker is wrong")
    profile = reader.u(1, "profile_low_bit") | reader.u(1, "profile_high_bit") << 1
    reader.skip(profile == 3, "reserved_zero")
    return profile


def _read_sync_code(reader: BitReader) -> None:
    if reader.u(24, "frame_sync_code") != SYNC_CODE:
        raise BadSyntaxError("frame_sync_code is wrong")


def _read_colour(reader: BitReader, profile: int) -> Colour:
    start, states_subsampling = reader.position, profile in (1, 3)
    reader.skip(profile >= 2, "ten_or_twelve_bit")
    if reader.u(3, "color_space") != _RGB:
        reader.skip(1, "color_range")
        reader.skip(2 * states_subsampling, "subsampling_x and subsampling_y")
    reader.skip(states_subsampling, "reserved_zero")
    return Colour(profile, reader.span(start, reader.position))


def _read_size(reader: BitReader) -> Layout:
    width = reader.u(16, "frame_width_minus_1") + 1
    return Layout(width, reader.u(16, "frame_height_minus_1") + 1, references=SLOT_COUNT)


def _skip_render_size(reader: BitReader) -> None:
    reader.skip(32 * reader.flag("render_and_frame_size_different"), "the render size")


def _read_intra_only(reader: BitReader, profile: int) -> tuple[int, Layout]:
    _read_sync_code(reader)
    if profile:
        _read_colour(reader, profile)
    refreshes, layout = reader.u(8, "refresh_frame_flags"), _read_size(reader)
    _skip_render_size(reader)
    return refreshes, layout


def _read_inter(reader: BitReader, slot_layouts: tuple[Layout, ...]) -> tuple[int, Layout]:
    refreshes = reader.u(8, "refresh_frame_flags")
    slots = [reader.u(4, "ref_frame_idx and its sign") >> 1 for _ in range(REFERENCES_PER_FRAME)]
    same_size_as = next((slot for slot in slots if reader.flag("found_ref")), None)
    layout = _read_size(reader) if same_size_as is None else slot_layouts[same_size_as]
    _skip_render_size(reader)
    reader.skip(1, "allow_high_precision_mv")
    reader.skip(0 if reader.flag("is_filter_switchable") else 2, "raw_interpolation_filter")
    return refreshes, layout


def _skip_optional(reader: BitReader, count: int, bits: int, element: str) -> None:
    for _ in range(count):
        reader.skip(bits * reader.flag(element), element)


def _skip_filter_and_quantiser(reader: BitReader) -> None:
    reader.skip(9, "loop_filter_level and loop_filter_sharpness")
    if reader.flag("loop_filter_delta_enabled") and reader.flag("loop_filter_delta_update"):
        _skip_optional(reader, 6, 7, "loop_filter_deltas")
    reader.skip(8, "base_q_idx")
    _skip_optional(reader, 3, 5, "delta_q")


def _skip_segmentation(reader: BitReader) -> None:
    if not reader.flag("segmentation_enabled"):
        return
    if reader.flag("segmentation_update_map"):
        _skip_optional(reader, 7, 8, "segmentation_tree_probs")
        if reader.flag("segmentation_temporal_update"):
            _skip_optional(reader, 3, 8, "segmentation_pred_prob")
    if reader.flag("segmentation_update_data"):
        reader.skip(1, "segmentation_abs_or_delta_update")
        for bits in _SEGMENT_FEATURE_BITS * 8:
            _skip_optional(reader, 1, bits, "feature_value")


def _read_tiles(reader: BitReader, width: int) -> Tiles:
    columns_log2, most = tile_columns_log2_range(width)
    while columns_log2 < most and reader.flag("increment_tile_cols_log2"):
        columns_log2 += 1
    rows_log2 = reader.u(1, "tile_rows_log2")
    return Tiles(columns_log2, rows_log2 + reader.u(rows_log2, "increment_tile_rows_log2"))
