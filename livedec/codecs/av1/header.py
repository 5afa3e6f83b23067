"""Enough of AV1's sequence header (5.5) and frame header (5.9) to tell where decoding starts."""

from dataclasses import dataclass
from typing import NamedTuple

from livedec.codecs.av1.obu import ObuType, read_obus
from livedec.codecs.frames.header import FrameHeader
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader

SLOT_COUNT = 8
_LONGEST_SEQUENCE_HEADER_BYTES = 512  # 32 operating points, each with a decoder model
_LAST_PROFILE = 2
_LAST_LEVEL_WITHOUT_TIERS = 7
_KEY_FRAME = 0  # a value of frame_type


class Sequence(NamedTuple):
    layout: Layout  # the largest that its frames may have
    has_reduced_headers: bool  # every frame is a shown key frame


@dataclass(frozen=True, kw_only=True)
class Av1Header(FrameHeader):
    """Of a temporal unit."""

    sequence: Sequence
    temporal_layer: int
    top_spatial_layer: int


def read_header(data: bytes, sequence: Sequence | None, is_cut: bool = False) -> Av1Header:
    """Raises `BadSyntaxError` or `TooLargeError`."""
    frames = []
    for obu in read_obus(data, is_cut):
        if obu.type == ObuType.SEQUENCE_HEADER:
            sequence = read_sequence(obu.body)
        elif obu.type in (ObuType.FRAME, ObuType.FRAME_HEADER):
            frames.append(obu)
    if sequence is None or not frames:
        raise BadSyntaxError("it has no frame, or no sequence header has come before it")
    kinds = [_read_kind(frame.body, sequence) for frame in frames]
    return Av1Header(
        layout=sequence.layout,
        is_key=kinds[0].is_key and kinds[0].is_shown,
        # Hidden frames come first, and a temporal unit always ends in a shown one.
        is_shown=is_cut or any(kind.is_shown for kind in kinds),
        sequence=sequence,
        temporal_layer=min(frame.temporal_layer for frame in frames),
        top_spatial_layer=max(frame.spatial_layer for frame in frames),
    )


def read_sequence(body: bytes) -> Sequence:
    reader = BitReader(body[:_LONGEST_SEQUENCE_HEADER_BYTES])
    if (profile := reader.u(3, "seq_profile")) > _LAST_PROFILE:
        raise BadSyntaxError(f"seq_profile is {profile}, and may be at most {_LAST_PROFILE}")
    reader.skip(1, "still_picture")
    has_reduced_headers = reader.flag("reduced_still_picture_header")
    if has_reduced_headers:
        reader.skip(5, "seq_level_idx")
    else:
        _skip_operating_points(reader, _read_timing(reader))
    width_bits = reader.u(4, "frame_width_bits_minus_1") + 1
    height_bits = reader.u(4, "frame_height_bits_minus_1") + 1
    width = reader.u(width_bits, "max_frame_width_minus_1") + 1
    height = reader.u(height_bits, "max_frame_height_minus_1") + 1
    return Sequence(Layout(width, height, references=SLOT_COUNT), has_reduced_headers)


class _Kind(NamedTuple):
    is_key: bool
    is_shown: bool


def _read_kind(body: bytes, sequence: Sequence) -> _Kind:
    if sequence.has_reduced_headers:
        return _Kind(is_key=True, is_shown=True)
    reader = BitReader(body[:1])
    if reader.flag("show_existing_frame"):
        return _Kind(is_key=False, is_shown=True)
    return _Kind(reader.u(2, "frame_type") == _KEY_FRAME, reader.flag("show_frame"))


def _read_timing(reader: BitReader) -> int:
    """The length of a buffer delay in bits; zero if there is no decoder model."""
    if not reader.flag("timing_info_present_flag"):
        return 0
    reader.skip(64, "num_units_in_display_tick and time_scale")
    if reader.flag("equal_picture_interval"):
        reader.ue("num_ticks_per_picture_minus_1")
    if not reader.flag("decoder_model_info_present_flag"):
        return 0
    delay_bits = reader.u(5, "buffer_delay_length_minus_1") + 1
    reader.skip(42, "num_units_in_decoding_tick, and the lengths of two times")
    return delay_bits


def _skip_operating_points(reader: BitReader, delay_bits: int) -> None:
    has_display_delays = reader.flag("initial_display_delay_present_flag")
    for _ in range(reader.u(5, "operating_points_cnt_minus_1") + 1):
        reader.skip(12, "operating_point_idc")
        reader.skip(reader.u(5, "seq_level_idx") > _LAST_LEVEL_WITHOUT_TIERS, "seq_tier")
        if delay_bits and reader.flag("decoder_model_present_for_this_op"):
            reader.skip(2 * delay_bits + 1, "operating_parameters_info")
        if has_display_delays and reader.flag("initial_display_delay_present_for_this_op"):
            reader.skip(4, "initial_display_delay_minus_1")
