"""What the patch methods do when a picture gives them nothing to match."""

from livedec.concealers.protocol import DamagedPicture
from livedec.concealers.vectors.methods import average


def concealed_without_patches(picture: DamagedPicture) -> bool:
    """If no pixel arrived, carry on the previous picture's motion, and return True."""
    if picture.lost_blocks.all() and picture.lost.all():
        average().conceal(picture)
        return True
    return not picture.lost_blocks.any()
