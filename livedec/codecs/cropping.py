"""Chroma formats and the cropping window, which H.264 and HEVC state alike."""

from livedec.media.bits import BitReader

#: The values of chroma_format_idc.
MONOCHROME, CHROMA_420, CHROMA_422, CHROMA_444 = 0, 1, 2, 3

Crop = tuple[int, int, int, int]  # left, right, top and bottom, in luma pixels
NO_CROP: Crop = (0, 0, 0, 0)


def read_crop(reader: BitReader, prefix: str, chroma_format_idc: int, fields: int = 1) -> Crop:
    """The offsets count chroma samples, and rows of one field if a frame may have two `fields`."""
    unit_x = 2 if chroma_format_idc in (CHROMA_420, CHROMA_422) else 1
    unit_y = fields * (2 if chroma_format_idc == CHROMA_420 else 1)
    return (
        unit_x * reader.ue(f"{prefix}_left_offset"),
        unit_x * reader.ue(f"{prefix}_right_offset"),
        unit_y * reader.ue(f"{prefix}_top_offset"),
        unit_y * reader.ue(f"{prefix}_bottom_offset"),
    )
