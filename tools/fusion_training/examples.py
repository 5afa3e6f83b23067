"""Training examples, recorded while fusion repairs lossy streams inside the real decoder."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from livedec.api.decoder import Decoder
from livedec.concealers.fusion import Fusion
from livedec.concealers.fusion.evidence import Evidence
from livedec.concealers.fusion.features import Description, describe
from livedec.concealers.fusion.hypotheses import Hypotheses
from livedec.concealers.fusion.memory import best_planes
from livedec.concealers.fusion.network import Weights
from livedec.concealers.fusion.spatial import interpolate_levels
from livedec.concealers.lanes import Floats
from livedec.concealers.protocol import DamagedPicture, Mask, Picture, Plane
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, packetize
from tools.fusion_training.footage import Source, film

ROWS, COLUMNS = 12, 14  # cells in one example
_SIZES = ((352, 288), (768, 432))  # analysed at full size and at half size
_RUNS = 3  # loss patterns for each encoded clip
_CROPS = 3  # at most, from one band
_ERROR_FLOOR = 1.0


class Example(NamedTuple):
    """A crop of ROWS by COLUMNS cells."""

    features: np.ndarray  # float16
    context: Floats
    vectors: Floats  # (ROWS, COLUMNS, LANES, 2), in luma pixels
    brightening: Floats
    levels: Floats  # the spatial fill; not a number where the band has none
    inside: Mask  # for each row; False past the end of a short band
    lost: Mask
    reference: Plane  # all of it
    corner: tuple[int, int]  # the first cell's row and column in the picture
    truth: Plane  # the crop as decoded with no loss
    importance: float  # the share of the picture's error that this crop stands for


def record(sources: list[Source], weights: Weights, random: Generator) -> list[Example]:
    """Examples from one new clip, under random encoder settings and losses."""
    width, height = _SIZES[random.random() < 0.35]
    clip = film(sources, width, height, random)
    encoding = _random_encoding(random, width * height)
    packing = Packing(payload_bytes=encoding.payload_bytes)
    sent = list(packetize(encode(clip, encoding), packing))
    intact = Reception(clip, encoding.codec, list(Network().deliver(sent)))
    truths = [shown.picture[:height] for shown in intact.livedec("none")]
    noise = cv2.norm(truths[-1], clip.lumas()[-1], cv2.NORM_L2SQR) / truths[-1].size
    recorder = _Recorder(weights, truths, noise, random)
    for _ in range(_RUNS):
        burst = random.choice([1, 1, 4])
        loss = min(random.uniform(2, 6) * burst**0.7 / len(sent), 0.3)
        decoder = Decoder(recorder)
        for datagram in Network(loss, burst, seed=int(random.integers(2**31))).deliver(sent):
            decoder.feed(datagram.payload, datagram.arrival)
        decoder.flush()
    return recorder.examples


def _random_encoding(random: Generator, pixels: int) -> Encoding:
    keyint, payload = int(random.choice([6, 9, 30])), int(random.choice([600, 1200, 1200]))
    common = Encoding(keyint=keyint, payload_bytes=payload, params=f"crf={random.integers(17, 29)}")
    choices = {
        common: 0.27,
        replace(common, slices=1): 0.22,
        replace(common, slices=4, refs=3): 0.17,
        replace(common, intra_refresh=True, keyint=30): 0.08,
        replace(common, bframes=2): 0.09,
        replace(common, codec="hevc"): 0.08,
        Encoding("mpeg2", int(pixels * random.uniform(6, 20)), keyint=12, bframes=2): 0.09,
    }
    return list(choices)[random.choice(len(choices), p=list(choices.values()))]


class _Recorder(Fusion):
    def __init__(
        self, weights: Weights, truths: list[Plane], noise: float, random: Generator
    ) -> None:
        super().__init__(weights)
        self.examples: list[Example] = []
        self._truths, self._noise, self._random = truths, noise, random
        self._judged: list[tuple[Evidence, Hypotheses]] = []
        self._references: dict[int, tuple[Plane, Plane]] = {}

    def warm_up(self) -> None:
        """The warm-up's pictures would be recorded too."""

    def conceal(self, picture: DamagedPicture) -> None:
        super().conceal(picture)
        self._keep(picture)

    def revise(self, picture: DamagedPicture) -> None:
        super().revise(picture)
        self._keep(picture.following or picture.history[-1])

    def _judge(self, evidence: Evidence, guesses: Hypotheses) -> tuple[Hypotheses, Floats]:
        self._judged.append((evidence, guesses))
        return super()._judge(evidence, guesses)

    def _keep(self, picture: Picture) -> None:
        # Two threads judge the bands, and a seed must give the same examples every time.
        judged, self._judged = sorted(self._judged, key=lambda pair: pair[0].band.top), []
        if not judged or not 0 <= round(picture.time) < len(self._truths):
            return
        truth, luma = self._truths[round(picture.time)], best_planes(picture)[0]
        side = judged[0][0].band.side
        squares = np.square(luma.astype(np.float32) - truth)
        errors = cv2.resize(squares, None, None, 1 / side, 1 / side, cv2.INTER_AREA)
        for evidence, guesses in judged:
            band = evidence.band
            missed = (errors[band.rows] + _ERROR_FLOOR) * band.lost
            importance = missed.sum() / errors.size / (errors.mean() + self._noise + _ERROR_FLOOR)
            # Crops are drawn where the error is, which the logarithm in the loss makes up for.
            count = min(1 + int(band.lost.sum()) // 250, _CROPS)
            description, reference = describe(evidence, guesses), self._copy(evidence.reference[0])
            odds = missed.ravel().astype(np.float64)
            for cell in self._random.choice(missed.size, count, p=odds / odds.sum()):
                centre = divmod(int(cell), missed.shape[1])
                self.examples.append(
                    _crop(evidence, guesses, description, reference, luma, truth, centre,
                          importance / count)
                )  # fmt: skip

    def _copy(self, plane: Plane) -> Plane:
        """One copy of a reference serves all of its examples."""
        if id(plane) not in self._references:
            self._references[id(plane)] = plane, plane.copy()
        return self._references[id(plane)][1]


def _crop(
    evidence: Evidence, guesses: Hypotheses, description: Description, reference: Plane,
    luma: Plane, truth: Plane, centre: tuple[int, int], importance: float,
) -> Example:  # fmt: skip
    band, side = evidence.band, evidence.band.side
    rows, columns = band.lost.shape
    top = min(max(centre[0] - ROWS // 2, 0), max(rows - ROWS, 0))
    left = min(max(centre[1] - COLUMNS // 2, 0), columns - COLUMNS)
    # A short band repeats its last row, which holds no loss unless the picture ends there.
    cells = np.ix_(np.minimum(top + np.arange(ROWS), rows - 1), left + np.arange(COLUMNS))
    inside = np.arange(ROWS) < rows
    pixels = truth[(band.top + top) * side :, left * side :][: ROWS * side, : COLUMNS * side]
    levels = interpolate_levels(band, band.strips([luma]))[0]
    return Example(
        description.features[cells].astype(np.float16),
        description.context,
        np.moveaxis(guesses.vectors, 0, 3)[cells] * band.scale,
        guesses.brightening[cells],
        levels[cells] if band.has_rim else np.full((ROWS, COLUMNS), np.nan, np.float32),
        inside,
        band.lost[cells] & inside[:, None],
        reference,
        (band.top + top, left),
        np.pad(pixels, [(0, ROWS * side - len(pixels)), (0, 0)]),
        importance,
    )
