"""Made-up slices that give lost blocks the motion that the picture before had in their place.

The next picture predicts its vectors from the decoder's store of this one's, which no repair of
pixels reaches. A skipped block that has no predicted neighbour takes the collocated block's vector,
so livedec need not know any vector itself. The store keeps one vector for each 16x16 block, that of
its top left corner. So each is written as four blocks:

    skipped  intra
    intra    intra      and the intra ones keep each skipped block from its neighbours.

Each coding tree block is a slice of its own, so its bytes depend only on its size.
"""

from collections.abc import Iterable
from functools import lru_cache

from livedec.codecs.hevc.cabac import CabacEncoder, Context
from livedec.codecs.hevc.parameters import BlockTools, Tiles
from livedec.codecs.hevc.slices import P, Slice
from livedec.concealers.protocol import BLOCK
from livedec.media.bits import BitString, BitWriter, escape

_SMALLEST_BLOCK = 8
_MAX_TREES = 2500  # FFmpeg's work on each slice grows with the number of trees in the picture
_CHROMA_422 = 2


def can_copy_motion(header: Slice) -> bool:
    """Whether the picture predicts from an earlier one, with no tool that is not written here."""
    rows, columns = header.sps.trees
    return (
        header.sps.predicts_vectors
        and not header.is_random_access
        and not header.sps.separate_planes
        and header.pps.slice_tools is not None
        and header.pps.tiles == Tiles()
        and rows * columns <= _MAX_TREES
        and any(used and distance < 0 for distance, used in header.references)
    )


def motion_copies(header: Slice, trees: Iterable[int], has_motion: bool) -> list[bytes]:
    """A slice for each of those coding tree blocks.

    Unless the nearest reference `has_motion`, every vector is zero.
    """
    sps, pps = header.sps, header.pps
    rows, columns = sps.trees
    assert pps.slice_tools is not None
    rest_of_header, slices = _rest_of_header(header, has_motion), []
    for address in trees:
        row, column = divmod(address, columns)
        writer = BitWriter()
        writer.u(7, forbidden_zero_bit_and_nal_unit_type=header.unit_type)
        writer.u(9, nuh_layer_id_and_temporal_id_plus1=header.temporal_layer + 1)
        writer.flag(first_slice_segment_in_pic_flag=address == 0)
        writer.ue(slice_pic_parameter_set_id=pps.number)
        if address:
            writer.u(pps.has_dependent_slices, dependent_slice_segment_flag=0)
            writer.u((rows * columns - 1).bit_length(), slice_segment_address=address)
        writer.bits(*rest_of_header)
        width = min(sps.tree_size, sps.layout.width - column * sps.tree_size)
        height = min(sps.tree_size, sps.layout.height - row * sps.tree_size)
        data = _tree(sps.block_tools, sps.tree_size, width, height, pps.slice_tools.may_bypass)
        slices.append(escape(writer.raw() + data))
    return slices


def _rest_of_header(header: Slice, has_motion: bool) -> BitString:
    """slice_segment_header (7.3.6.1) after the address: one reference, one merge candidate."""
    sps, pps, tools, writer = header.sps, header.pps, header.pps.slice_tools, BitWriter()
    assert tools is not None
    writer.u(pps.extra_header_bits, slice_reserved_flag=0)
    writer.ue(slice_type=P)
    writer.u(pps.has_output_flag, pic_output_flag=header.shown)
    writer.u(sps.order_bits, slice_pic_order_cnt_lsb=header.order_lsb)
    writer.bits(*header.reference_bits)
    writer.flag(slice_temporal_mvp_enabled_flag=has_motion)
    writer.u(sps.has_sao, slice_sao_luma_flag=0)
    writer.u(sps.has_sao and sps.has_chroma, slice_sao_chroma_flag=0)
    writer.flag(num_ref_idx_active_override_flag=True)
    writer.ue(num_ref_idx_l0_active_minus1=0)
    writer.u(tools.cabac_init, cabac_init_flag=0)
    if tools.weighted:
        writer.ue(luma_log2_weight_denom=0)
        if sps.has_chroma:
            writer.se(delta_chroma_log2_weight_denom=0)
        writer.flag(luma_weight_l0_flag=False)
        writer.u(sps.has_chroma, chroma_weight_l0_flag=0)
    writer.ue(five_minus_max_num_merge_cand=4)
    writer.se(slice_qp_delta=-tools.initial_qp)  # at QP 0, deblocking does next to nothing
    if tools.chroma_offsets:
        writer.se(slice_cb_qp_offset=0, slice_cr_qp_offset=0)
    writer.u(tools.deblocking_override, deblocking_filter_override_flag=0)
    if tools.filters_across_slices and tools.deblocks:
        writer.flag(slice_loop_filter_across_slices_enabled_flag=False)
    if tools.entry_points:
        writer.ue(num_entry_point_offsets=0)
    writer.flag(alignment_bit_equal_to_one=True)
    return writer.span()


@lru_cache(maxsize=16)
def _tree(tools: BlockTools, size: int, width: int, height: int, may_bypass: bool) -> bytes:
    """The data of a slice of one coding tree block, of which that much is inside the picture."""
    return _TreeWriter(tools, width, height, may_bypass).write(size)


class _TreeWriter:
    def __init__(self, tools: BlockTools, width: int, height: int, may_bypass: bool) -> None:
        self._tools, self._width, self._height, self._may_bypass = tools, width, height, may_bypass
        self._cabac = CabacEncoder()
        # initValue for P slices, from Tables 9-5 to 9-22.
        self._split_cu_flag = [Context(107), Context(139), Context(126)]
        self._cu_transquant_bypass_flag = Context(154)
        self._cu_skip_flag = [Context(197), Context(185), Context(201)]
        self._pred_mode_flag = Context(149)
        self._part_mode = Context(154)
        self._prev_intra_luma_pred_flag = Context(154)
        self._intra_chroma_pred_mode = Context(152)
        self._split_transform_flag = Context(94)
        self._cbf_chroma = Context(149)
        self._cbf_luma = Context(111)
        #: The side of the coding block at each 8x8 position so far, and whether it was skipped.
        self._blocks: dict[tuple[int, int], tuple[int, bool]] = {}

    def write(self, size: int) -> bytes:
        self._quadtree(0, 0, size)
        return self._cabac.finish()

    def _quadtree(self, x: int, y: int, size: int) -> None:
        """coding_quadtree (7.3.8.4). With no 8x8 blocks, a whole tree gets one vector."""
        can_split = size > self._tools.smallest_size
        splits = can_split and self._tools.smallest_size == _SMALLEST_BLOCK
        if x + size > self._width or y + size > self._height:
            splits = can_split
        elif can_split:
            smaller = sum(side < size for side, _ in self._neighbours(x, y))
            self._cabac.decision(self._split_cu_flag[smaller], splits)
        if not splits:
            self._coding_unit(x, y, size)
            return
        half = size // 2
        for left, top in ((x, y), (x + half, y), (x, y + half), (x + half, y + half)):
            if left < self._width and top < self._height:
                self._quadtree(left, top, half)

    def _coding_unit(self, x: int, y: int, size: int) -> None:
        """coding_unit (7.3.8.5)."""
        is_skipped = x % BLOCK == 0 and y % BLOCK == 0
        if self._may_bypass:
            self._cabac.decision(self._cu_transquant_bypass_flag, False)
        skipped_neighbours = sum(skipped for _, skipped in self._neighbours(x, y))
        self._cabac.decision(self._cu_skip_flag[skipped_neighbours], is_skipped)
        if not is_skipped:
            self._intra_block()
        for top in range(y, y + size, _SMALLEST_BLOCK):
            for left in range(x, x + size, _SMALLEST_BLOCK):
                self._blocks[left, top] = size, is_skipped

    def _intra_block(self) -> None:
        """An 8x8 block in its most probable mode, with no residual."""
        cabac, tools = self._cabac, self._tools
        cabac.decision(self._pred_mode_flag, True)
        cabac.decision(self._part_mode, True)  # PART_2Nx2N
        if tools.has_8x8_pcm:
            cabac.terminate_zero()  # pcm_flag
        cabac.decision(self._prev_intra_luma_pred_flag, True)
        cabac.bypass_zero()  # mpm_idx
        if tools.chroma_format:
            cabac.decision(self._intra_chroma_pred_mode, False)
        if tools.may_split_8x8_transform:
            cabac.decision(self._split_transform_flag, False)
        chroma_blocks = (
            0 if not tools.chroma_format else 4 if tools.chroma_format == _CHROMA_422 else 2
        )
        for _ in range(chroma_blocks):
            cabac.decision(self._cbf_chroma, False)
        cabac.decision(self._cbf_luma, False)

    def _neighbours(self, x: int, y: int) -> list[tuple[int, bool]]:
        """The blocks to the left and above, if they are in this slice."""
        places = (x - _SMALLEST_BLOCK, y), (x, y - _SMALLEST_BLOCK)
        return [self._blocks[place] for place in places if place in self._blocks]
