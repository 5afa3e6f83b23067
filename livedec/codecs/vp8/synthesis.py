"""Write VP8 frames: stand-ins, and cut frames made whole.

Zeros read as intra blocks with no residual, so a header and enough zeros make a grey picture.
"""

from livedec.codecs.frames.bool_coder import BoolWriter
from livedec.codecs.planning.layout import Layout
from livedec.codecs.vp8 import header as vp8
from livedec.codecs.vp8.tables import TOKEN_UPDATE_CHANCES, VECTOR_UPDATE_CHANCES

# FFmpeg gives up when it runs out of data. A zero costs at most a byte, whatever its probability.
_MODE_BYTES_PER_BLOCK, _TOKEN_BYTES_PER_BLOCK = 6, 25
_SPARE_BYTES = 256  # for what is misread between a cut and the first zero
_SIZE_FIELD_BYTES = 3
_MOST_FIRST_PARTITION_BYTES = (1 << 19) - 1


def key_frame(state: vp8.State) -> bytes:
    return _grey_frame(state, None)


def inter_frame(state: vp8.State, refreshes: int) -> bytes:
    """It refreshes these slots, and leaves the decoder in this state."""
    return _grey_frame(state, refreshes)


def padded(data: bytes, header: vp8.Vp8Header, ending: bytes = b"") -> bytes:
    """A cut frame, with `ending` and then zeros in place of what each partition lacks."""
    start = vp8.KEY_TAG_BYTES if header.is_key else vp8.TAG_BYTES
    end, count = header.first_partition_end, header.token_partitions
    first = data[start:end]
    if len(data) < end:
        first += ending + _zeros(header.layout, _MODE_BYTES_PER_BLOCK)
        ending = b""  # so that only the modes differ from one ending to another
    zeros = _zeros(header.layout, _TOKEN_BYTES_PER_BLOCK, share=count)
    partitions, at = [], end + _SIZE_FIELD_BYTES * (count - 1)
    for index in range(count - 1):
        size_at = end + _SIZE_FIELD_BYTES * index
        size = int.from_bytes(data[size_at : size_at + _SIZE_FIELD_BYTES], "little")
        partitions.append(data[at : at + size] + (ending + zeros if at + size > len(data) else b""))
        at += size
    partitions.append(data[at:] + ending + zeros)
    return _assemble(data[0], data[vp8.TAG_BYTES : start], first, partitions)


def _grey_frame(state: vp8.State, refreshes: int | None) -> bytes:
    """With no `refreshes`, a key frame."""
    writer, layout = BoolWriter(), state.layout
    if refreshes is None:
        writer.literal(2, color_space_and_clamping_type=state.colour_bits)
    _write_segments(writer, state)
    writer.literal(10, filter_type_and_level_and_sharpness=0)
    writer.literal(1, loop_filter_adj_enable=1, mode_ref_lf_delta_update=1)
    writer.updates(vp8.FILTER_DELTA_CHANCES, 7, state.filter_deltas)
    writer.literal(2, log2_nbr_of_dct_partitions=0)
    writer.literal(12, y_ac_qi_and_five_absent_deltas=0)
    if refreshes is None:
        writer.literal(1, refresh_entropy_probs=1)
    else:
        _write_refreshes(writer, refreshes)
    writer.updates(TOKEN_UPDATE_CHANCES, 8, state.probabilities.tokens)
    writer.literal(1, mb_no_skip_coeff=0)
    if refreshes is None:
        flags = vp8.SHOW_BIT
        size = layout.width.to_bytes(2, "little") + layout.height.to_bytes(2, "little")
        key_fields = vp8.START_CODE + size
    else:
        flags, key_fields = vp8.SHOW_BIT | vp8.INTER_BIT, b""
        _write_inter_probabilities(writer, state.probabilities)
    first = writer.to_bytes() + _zeros(layout, _MODE_BYTES_PER_BLOCK)
    return _assemble(flags, key_fields, first, [_zeros(layout, _TOKEN_BYTES_PER_BLOCK)])


def _write_segments(writer: BoolWriter, state: vp8.State) -> None:
    """With segments enabled and no new map, the decoder keeps the map that it has."""
    segments = state.segments
    writer.literal(1, segmentation_enabled=state.uses_segments or segments is not None)
    if segments is not None:
        writer.literal(1, update_mb_segmentation_map=0, update_segment_feature_data=1)
        writer.literal(1, segment_feature_mode=segments.are_absolute)
        writer.updates(vp8.SEGMENT_CHANCES, 8, segments.quantizers)
        writer.updates(vp8.SEGMENT_CHANCES, 7, segments.filter_levels)
    elif state.uses_segments:
        writer.literal(1, update_mb_segmentation_map=0, update_segment_feature_data=0)


def _write_refreshes(writer: BoolWriter, refreshes: int) -> None:
    last, golden, altref = (refreshes >> slot & 1 for slot in (vp8.LAST, vp8.GOLDEN, vp8.ALTREF))
    writer.literal(1, refresh_golden_frame=golden, refresh_alternate_frame=altref)
    if not golden:
        writer.literal(2, copy_buffer_to_golden=0)
    if not altref:
        writer.literal(2, copy_buffer_to_alternate=0)
    writer.literal(1, sign_bias_golden=0, sign_bias_alternate=0)
    writer.literal(1, refresh_entropy_probs=1, refresh_last=last)


def _write_inter_probabilities(writer: BoolWriter, probabilities: vp8.Probabilities) -> None:
    writer.literal(8, prob_intra=255, prob_last=255, prob_gf=255)
    for modes in (probabilities.luma_modes, probabilities.chroma_modes):
        writer.literal(1, update_flag=bool(modes))
        for probability in modes:
            writer.literal(8, mode_prob=probability)
    writer.updates(VECTOR_UPDATE_CHANCES, 7, probabilities.vectors)


def _zeros(layout: Layout, bytes_per_block: int, share: int = 1) -> bytes:
    """Enough for one row of blocks in every `share`."""
    rows, columns = layout.blocks
    return bytes((rows // share + 1) * columns * bytes_per_block + _SPARE_BYTES)


def _assemble(flags: int, key_fields: bytes, first: bytes, partitions: list[bytes]) -> bytes:
    first = first[:_MOST_FIRST_PARTITION_BYTES]
    tag = flags & (1 << vp8.SIZE_SHIFT) - 1 | len(first) << vp8.SIZE_SHIFT
    most_bytes = (1 << 8 * _SIZE_FIELD_BYTES) - 1
    partitions = [partition[:most_bytes] for partition in partitions]
    sizes = [len(partition).to_bytes(_SIZE_FIELD_BYTES, "little") for partition in partitions[:-1]]
    return b"".join([tag.to_bytes(vp8.TAG_BYTES, "little"), key_fields, first, *sizes, *partitions])
