"""The frame header of VP8 (RFC 6386, sections 9 and 19.2), and the state that it leaves behind.

A signed value is kept as it was coded, with its sign as the lowest bit, since it is only ever
written back.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from livedec.codecs.frames.bool_coder import EVEN, BoolReader
from livedec.codecs.frames.header import FrameHeader
from livedec.codecs.planning.layout import Layout
from livedec.codecs.vp8.tables import TOKEN_UPDATE_CHANCES, VECTOR_UPDATE_CHANCES
from livedec.media.bits import BadSyntaxError

LAST, GOLDEN, ALTREF = range(3)  # the reference slots
SLOT_COUNT = 3
ALL_SLOTS = 0b111
START_CODE = b"\x9d\x01\x2a"
TAG_BYTES, KEY_TAG_BYTES = 3, 10  # what comes before the first partition
INTER_BIT, SHOW_BIT, SIZE_SHIFT = 0x01, 0x10, 5  # in the frame tag
SEGMENT_CHANCES, FILTER_DELTA_CHANCES = (EVEN,) * 4, (EVEN,) * 8
_LAST_VERSION = 3
_SIDE_MASK = 0x3FFF  # the two bits above it ask for upscaling, which FFmpeg ignores too


@dataclass(frozen=True)
class Probabilities:
    """Those that differ from a key frame's defaults."""

    tokens: Mapping[int, int] = field(default_factory=dict)
    vectors: Mapping[int, int] = field(default_factory=dict)
    luma_modes: tuple[int, ...] = ()
    chroma_modes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Segments:
    are_absolute: bool
    quantizers: Mapping[int, int]
    filter_levels: Mapping[int, int]


@dataclass(frozen=True)
class State:
    """All that one frame leaves for the next, apart from pixels and the map of segments."""

    layout: Layout
    colour_bits: int  # color_space and clamping_type
    uses_segments: bool = False
    segments: Segments | None = None
    filter_deltas: Mapping[int, int] = field(default_factory=dict)
    probabilities: Probabilities = field(default_factory=Probabilities)


@dataclass(frozen=True, kw_only=True)
class Vp8Header(FrameHeader):
    first_partition_end: int  # as an offset in the frame, which may be beyond a cut one
    token_partitions: int
    keeps_probabilities: bool  # refresh_entropy_probs
    state: State  # after this frame


def is_key_frame(data: bytes) -> bool:
    has_start_code = data[TAG_BYTES : TAG_BYTES + len(START_CODE)] == START_CODE
    return has_start_code and not data[0] & INTER_BIT


def read_header(data: bytes, before: State | None, is_cut: bool = False) -> Vp8Header:
    """Raises `BadSyntaxError` or `TooLargeError`."""
    tag = int.from_bytes(data[:TAG_BYTES], "little")
    is_key = not tag & INTER_BIT
    start = KEY_TAG_BYTES if is_key else TAG_BYTES
    end = start + (tag >> SIZE_SHIFT)
    if len(data) < start or (len(data) < end and not is_cut):
        raise BadSyntaxError("the frame ends inside its first partition")
    if tag >> 1 & 7 > _LAST_VERSION:
        raise BadSyntaxError(f"version is {tag >> 1 & 7}, and may be at most {_LAST_VERSION}")
    reader = BoolReader(data[start:end])
    if is_key:
        before = State(_read_size(data), reader.literal(2, "color_space and clamping_type"))
    elif before is None:
        raise BadSyntaxError("no key frame has come before it")
    state = _read_filter(reader, _read_segments(reader, before))
    token_partitions = 1 << reader.literal(2, "log2_nbr_of_dct_partitions")
    reader.literal(7, "y_ac_qi")
    for element in ("y_dc_delta", "y2_dc_delta", "y2_ac_delta", "uv_dc_delta", "uv_ac_delta"):
        reader.optional(5, element)
    refreshes, copies = (ALL_SLOTS, ()) if is_key else _read_golden_and_altref(reader)
    keeps_probabilities = reader.flag("refresh_entropy_probs")
    if not is_key:
        refreshes |= reader.flag("refresh_last") << LAST
    if keeps_probabilities:
        probabilities = _read_probabilities(reader, state.probabilities, is_key)
        state = replace(state, probabilities=probabilities)
    if len(data) < end and reader.has_run_out:
        raise BadSyntaxError("the frame is cut inside its header")
    return Vp8Header(
        layout=state.layout,
        is_key=is_key,
        is_shown=bool(tag & SHOW_BIT),
        refreshes=refreshes,
        copies=copies,
        first_partition_end=end,
        token_partitions=token_partitions,
        keeps_probabilities=keeps_probabilities,
        state=state,
    )


def _read_size(data: bytes) -> Layout:
    if not is_key_frame(data):
        raise BadSyntaxError("a key frame has no start code")
    width, height = (int.from_bytes(data[at : at + 2], "little") & _SIDE_MASK for at in (6, 8))
    if not width or not height:
        raise BadSyntaxError(f"the picture is {width}x{height}")
    return Layout(width, height, references=SLOT_COUNT)


def _read_segments(reader: BoolReader, state: State) -> State:
    uses_segments, segments = reader.flag("segmentation_enabled"), state.segments
    if uses_segments:
        updates_map = reader.flag("update_mb_segmentation_map")
        if reader.flag("update_segment_feature_data"):
            segments = Segments(
                reader.flag("segment_feature_mode"),
                dict(reader.updates(SEGMENT_CHANCES, 8, "quantizer_update_value")),
                dict(reader.updates(SEGMENT_CHANCES, 7, "lf_update_value")),
            )
        for _ in range(3 if updates_map else 0):
            reader.optional(8, "segment_prob")
    return replace(state, uses_segments=uses_segments, segments=segments)


def _read_filter(reader: BoolReader, state: State) -> State:
    reader.literal(10, "filter_type, loop_filter_level and sharpness_level")
    if reader.flag("loop_filter_adj_enable") and reader.flag("mode_ref_lf_delta_update"):
        updates = dict(reader.updates(FILTER_DELTA_CHANCES, 7, "delta_magnitude"))
        return replace(state, filter_deltas={**state.filter_deltas, **updates})
    return state


def _read_golden_and_altref(reader: BoolReader) -> tuple[int, tuple[tuple[int, int], ...]]:
    """Those of the two that the frame refreshes, and those that become a copy of another slot."""
    refreshes = reader.flag("refresh_golden_frame") << GOLDEN
    refreshes |= reader.flag("refresh_alternate_frame") << ALTREF
    copies = []
    for slot, other in ((GOLDEN, ALTREF), (ALTREF, GOLDEN)):
        if not refreshes >> slot & 1:
            source = {1: LAST, 2: other}.get(reader.literal(2, "copy_buffer"))
            copies += [] if source is None else [(slot, source)]
    reader.literal(2, "sign_bias_golden and sign_bias_alternate")
    return refreshes, tuple(copies)


def _read_probabilities(reader: BoolReader, before: Probabilities, is_key: bool) -> Probabilities:
    tokens = {**before.tokens, **dict(reader.updates(TOKEN_UPDATE_CHANCES, 8, "coeff_prob"))}
    if is_key:
        return Probabilities(tokens)
    reader.optional(8, "prob_skip_false")
    reader.literal(24, "prob_intra, prob_last and prob_gf")
    luma_modes = _read_modes(reader, 4, "intra_16x16_prob") or before.luma_modes
    chroma_modes = _read_modes(reader, 3, "intra_chroma_prob") or before.chroma_modes
    vectors = {**before.vectors, **dict(reader.updates(VECTOR_UPDATE_CHANCES, 7, "mv_prob"))}
    return Probabilities(tokens, vectors, luma_modes, chroma_modes)


def _read_modes(reader: BoolReader, count: int, element: str) -> tuple[int, ...]:
    return tuple(reader.literal(8, element) for _ in range(count if reader.flag(element) else 0))
