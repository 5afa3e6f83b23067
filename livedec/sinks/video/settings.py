"""What the user chose for the video outputs."""

from dataclasses import dataclass, replace
from fractions import Fraction

from livedec.media.frame import FrameFormat

_MAX_ASPECT_TERM = 1000
_ROUNDING_ERROR = 0.01  # of a picture's shape; 854x480 is 16:9 with square pixels


@dataclass(frozen=True)
class VideoSettings:
    height: int | None = None  # None keeps the first frame's size
    width: int | None = None  # None keeps the picture's shape
    quality: float | None = None  # on libx264's CRF scale: lower is better
    max_bits_per_s: int | None = None
    segment_s: float | None = None
    #: Frames come at their own pace, so the encoder must hold none back.
    real_time: bool = False
    #: The stream may never end, so a playlist keeps only its newest segments.
    endless: bool = False

    def sized(self, format: FrameFormat) -> FrameFormat:
        """`format` at the chosen size. The sample aspect makes up for a change of shape."""
        if self.height is None:
            return format
        same_shape_width = Fraction(format.width * self.height, format.height)
        width = self.width or max(2, 2 * round(same_shape_width / 2))
        stretch = same_shape_width / width
        aspect = format.sample_aspect
        if abs(stretch - 1) > _ROUNDING_ERROR:
            aspect = (aspect * stretch).limit_denominator(_MAX_ASPECT_TERM)
        return replace(format, width=width, height=self.height, sample_aspect=aspect)
