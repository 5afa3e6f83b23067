"""Methods that estimate nothing."""

from livedec.concealers.planes import copy_blocks
from livedec.concealers.protocol import DamagedPicture


class LeaveGrey:
    """Shows what was lost: the pixels arrive grey and stay so."""

    def conceal(self, picture: DamagedPicture) -> None:
        pass


class Copy:
    """Zero motion: each lost block repeats the previous picture."""

    def conceal(self, picture: DamagedPicture) -> None:
        if picture.history:
            for plane, source in zip(picture.planes, picture.history[-1].planes, strict=True):
                copy_blocks(plane, source, picture.lost_blocks)


class DecoderConcealment(Copy):
    """FFmpeg's own concealment, which the loop switches on when it is given this class.

    It is called only for a picture of which nothing arrived, where players repeat the last one.
    """
