"""Use the first field of a frame when only the second was damaged."""

import cv2

from livedec.concealers.protocol import DamagedPicture


class IntactField:
    """Concealers repair whole blocks. This keeps the field's lines, and learns from them."""

    def __init__(self, picture: DamagedPicture, parity: int) -> None:
        self._picture, self._parity = picture, parity
        self._lines = [plane[parity::2].copy() for plane in picture.planes]

    def restore(self) -> None:
        """Put the lines back, and correct those between by what the repair got wrong on them."""
        for plane, true in zip(self._picture.planes, self._lines, strict=True):
            own, other = plane[self._parity :: 2], plane[1 - self._parity :: 2]
            error = cv2.subtract(true, own, dtype=cv2.CV_16S)
            between = cv2.blur(error, (1, 2), anchor=(0, self._parity))
            other[:] = cv2.add(other, between, dtype=cv2.CV_8U)
            own[:] = true
