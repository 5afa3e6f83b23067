"""Ebdelli, Le Meur and Guillemot, "Loss concealment based on video inpainting", EUSIPCO 2012."""

from livedec.concealers.exemplar.canvas import references
from livedec.concealers.exemplar.engine import Criminisi, fill_spatially
from livedec.concealers.exemplar.fallback import concealed_without_patches
from livedec.concealers.exemplar.stages import VideoCanvas
from livedec.concealers.protocol import DamagedPicture

PICTURES = 2  # the paper searches the previous and the next; here, the two previous
MOVING_VECTOR = 0.1  # pixels; the paper gives no threshold, and 1 loses up to 11 dB on a slow pan
RADIUS = 16
NEIGHBOURS = 10


class Ebdelli:
    """Three stages led by the BMFI vectors alone; a moving patch is a mixture of its matches."""

    def conceal(self, picture: DamagedPicture) -> None:
        if concealed_without_patches(picture):
            return
        if not references(picture):
            Criminisi().conceal(picture)
            return
        canvas = VideoCanvas(picture, PICTURES, MOVING_VECTOR)
        windows = canvas.windows(RADIUS)
        canvas.fill_moving(windows, NEIGHBOURS, whole_patches=False)
        canvas.fill_background()
        # Moving pixels that lost background had enclosed can be reached only now.
        canvas.fill_moving(windows, NEIGHBOURS, whole_patches=False)
        fill_spatially(canvas)
        canvas.finish()
