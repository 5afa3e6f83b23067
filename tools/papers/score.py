"""What one method achieves in one condition."""

from collections.abc import Iterable
from math import nan
from statistics import fmean
from typing import NamedTuple


class Score(NamedTuple):
    psnr_db: float  # of luma, the mean over pictures
    cpu_ms: float  # for each damaged picture
    field_error_px: float = nan  # the mean distance of estimated vectors from the lost ones


def mean_score(scores: Iterable[Score]) -> Score:
    return Score(*(fmean(column) for column in zip(*scores, strict=True)))
