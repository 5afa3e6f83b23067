"""Which blocks of a picture may differ from what was sent, inherited damage included."""

import cv2
import numpy as np

from livedec.codecs.planning.plan import Plan
from livedec.concealers.protocol import Mask
from livedec.decode.pictures import HeldPicture, Neighbours


def damaged_blocks(picture: HeldPicture, plan: Plan, neighbours: Neighbours) -> Mask | None:
    """None if the picture is exact."""
    masks = [picture.lost_blocks] if picture.blocks_lost else []
    if not plan.draft.is_intra:
        references = [*neighbours.history[-1:], neighbours.following]
        masks += [each.damage for each in references if each and each.damage is not None]
    if not masks:
        return None
    return cv2.dilate(np.any(masks, axis=0).view(np.uint8), np.ones((3, 3), np.uint8)) > 0
