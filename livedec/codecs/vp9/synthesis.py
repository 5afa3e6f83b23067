"""Write VP9 frames: error-resilient stand-ins, and cut frames made whole.

Zeros read as intra superblocks with no residual, so a header and enough zeros make a grey picture.
"""

from livedec.codecs.frames.bool_coder import BoolWriter
from livedec.codecs.planning.layout import Layout
from livedec.codecs.vp9 import header as vp9
from livedec.codecs.vp9.tiles import tile_areas
from livedec.media.bits import BitWriter

# FFmpeg gives up when it runs out of data. A zero costs at most a byte, and a superblock has up
# to 768 transform blocks; a stand-in's has at most 12.
_BYTES_PER_SUPERBLOCK, _BYTES_PER_GREY_SUPERBLOCK = 800, 32
_SPARE_BYTES = 4096  # for what is misread between a cut and the first zero
_NO_UPDATES_BYTES = 16  # of zeros: the rest of a compressed header that changes no probability
_SIZE_FIELD_BYTES = 4
_ALLOW_32X32 = 3  # a value of tx_mode


def key_frame(layout: Layout, colour: vp9.Colour) -> bytes:
    writer = _begin(colour, is_key=True)
    writer.u(24, frame_sync_code=vp9.SYNC_CODE)
    writer.bits(*colour.config)
    _write_size(writer, layout)
    return _finish(writer, layout)


def inter_frame(layout: Layout, colour: vp9.Colour, refreshes: int, reference_slot: int) -> bytes:
    """It must name a reference of a size that it could be predicted from, though it is not."""
    writer = _begin(colour, is_key=False)
    writer.u(8, refresh_frame_flags=refreshes)
    for _ in range(vp9.REFERENCES_PER_FRAME):
        writer.u(3, ref_frame_idx=reference_slot)
        writer.flag(ref_frame_sign_bias=False)
    writer.u(vp9.REFERENCES_PER_FRAME, found_ref=0)
    _write_size(writer, layout)
    writer.flag(allow_high_precision_mv=False, is_filter_switchable=True)
    return _finish(writer, layout)


def padded(data: bytes, header: vp9.Vp9Header, ending: bytes = b"") -> bytes:
    """A frame that is cut in a tile, with `ending` there and zeros for all the rest."""
    assert header.tiles_start is not None
    areas, at, tiles = tile_areas(header.layout, header.tiles), header.tiles_start, []
    for index, (rows, columns) in enumerate(areas):
        end = None
        if index < len(areas) - 1:
            size = int.from_bytes(data[at : at + _SIZE_FIELD_BYTES])
            at += _SIZE_FIELD_BYTES
            end = at + size
        tile = data[at:end]
        if end is None or end > len(data):
            zeros = bytes(len(rows) * len(columns) * _BYTES_PER_SUPERBLOCK + _SPARE_BYTES)
            tile = (tile or b"\0") + ending + zeros  # a tile's first flag must be zero
        tiles.append(tile)
        at = end or at
    return data[: header.tiles_start] + _join_tiles(tiles)


def _begin(colour: vp9.Colour, is_key: bool) -> BitWriter:
    writer = BitWriter()
    writer.u(2, frame_marker=vp9.FRAME_MARKER)
    writer.u(1, profile_low_bit=colour.profile & 1, profile_high_bit=colour.profile >> 1)
    writer.u(colour.profile == 3, reserved_zero=0)
    writer.flag(show_existing_frame=False, frame_type=not is_key)
    writer.flag(show_frame=True, error_resilient_mode=True)
    return writer


def _write_size(writer: BitWriter, layout: Layout) -> None:
    writer.u(16, frame_width_minus_1=layout.width - 1, frame_height_minus_1=layout.height - 1)
    writer.flag(render_and_frame_size_different=False)


def _finish(writer: BitWriter, layout: Layout) -> bytes:
    writer.u(2, frame_context_idx=0)
    writer.u(10, loop_filter_level_and_sharpness_and_delta_enabled=0)
    writer.u(8, base_q_idx=1)  # zero would mean lossless, which has only small transforms
    writer.u(3, delta_coded=0)
    writer.flag(segmentation_enabled=False)
    least, most = vp9.tile_columns_log2_range(layout.width)
    writer.u(least < most, increment_tile_cols_log2=0)
    writer.u(1, tile_rows_log2=0)
    compressed = BoolWriter()
    compressed.literal(1, marker=0)
    compressed.literal(2, tx_mode=_ALLOW_32X32)
    compressed_header = compressed.to_bytes() + bytes(_NO_UPDATES_BYTES)
    writer.u(16, header_size_in_bytes=len(compressed_header))
    areas = tile_areas(layout, vp9.Tiles(least))
    sizes = [len(rows) * len(columns) * _BYTES_PER_GREY_SUPERBLOCK for rows, columns in areas]
    return writer.raw() + compressed_header + _join_tiles([bytes(size) for size in sizes])


def _join_tiles(tiles: list[bytes]) -> bytes:
    *others, last = tiles
    return b"".join(len(tile).to_bytes(_SIZE_FIELD_BYTES) + tile for tile in others) + last
