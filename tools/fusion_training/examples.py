"""Training examples, recorded while fusion repairs lossy streams inside the real decoder."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from livedec.concealers.fusion import Fusion
from livedec.concealers.fusion.evidence import Evidence
from livedec.concealers.fusion.filters import MAX_BLUR
from livedec.concealers.fusion.hypotheses import SOFT, SPATIAL, Hypotheses
from livedec.concealers.fusion.lanes import LANES, Floats
from livedec.concealers.fusion.layers import BLUR_X, BLUR_Y, Layers
from livedec.concealers.fusion.network import Weights
from livedec.concealers.fusion.render import render
from livedec.concealers.fusion.spatial import interpolate_levels
from livedec.concealers.protocol import DamagedPicture, Mask, Picture, Plane
from livedec.decoder import Decoder
from livedec.lab.encode import Encoding, encode
from livedec.lab.network import Network
from livedec.lab.packetize import Packing, packetize
from livedec.lab.playback import Reception
from tools.fusion_training.footage import Source, film

ROWS, COLUMNS = 10, 16  # cells in one example
_SIZES = ((352, 288), (768, 432))  # analysed at full size and at half size
_RUNS = 3  # loss patterns for each encoded clip
_CROPS = 2  # at most, from one band


class Example(NamedTuple):
    features: np.ndarray  # float16 (ROWS, COLUMNS, FEATURES)
    context: Floats
    brightening: Floats
    inside: Mask  # False past the end of a short band
    lost: Mask
    tiles: Plane  # (tiles, hypotheses, pixels): each hypothesis drawn alone
    truth: Plane  # the same area as decoded with no loss
    picture_error: Floats  # mean squared error of the whole repair, to weigh the example by


def record(sources: list[Source], weights: Weights, random: Generator) -> list[Example]:
    """Examples from one new clip, under random encoder settings and losses."""
    width, height = _SIZES[random.random() < 0.3]
    clip = film(sources, width, height, random)
    encoding = _random_encoding(random, width * height)
    packing = Packing(payload_bytes=encoding.payload_bytes)
    sent = list(packetize(encode(clip, encoding), packing))
    intact = Reception(clip, encoding.codec, list(Network().deliver(sent)))
    truths = [shown.picture[:height] for shown in intact.ffmpeg()]
    recorder = _Recorder(weights, truths, random)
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
    def __init__(self, weights: Weights, truths: list[Plane], random: Generator) -> None:
        super().__init__(weights)
        self.examples: list[Example] = []
        self._truths, self._random = truths, random
        self._judged: list[tuple[Evidence, Hypotheses]] = []

    def conceal(self, picture: DamagedPicture) -> None:
        super().conceal(picture)
        self._keep(picture)

    def revise(self, picture: DamagedPicture) -> None:
        super().revise(picture)
        self._keep(picture.history[-1])

    def _judge(self, evidence: Evidence, guesses: Hypotheses) -> tuple[Hypotheses, Floats]:
        self._judged.append((evidence, guesses))
        return super()._judge(evidence, guesses)

    def _keep(self, picture: Picture) -> None:
        judged, self._judged = self._judged, []
        if not judged or not 0 <= round(picture.time) < len(self._truths):
            return
        truth, luma = self._truths[round(picture.time)], picture.planes[0]
        truth = np.pad(truth, [(0, more) for more in np.subtract(luma.shape, truth.shape)], "edge")
        error = np.mean(np.square(luma.astype(np.float32) - truth))
        for evidence, guesses in judged:
            self.examples += _cut(evidence, guesses, luma, truth, error, self._random)


def _cut(
    evidence: Evidence, guesses: Hypotheses, luma: Plane, truth: Plane, error: Floats,
    random: Generator,
) -> Iterator[Example]:  # fmt: skip
    band, side = evidence.band, evidence.band.side
    rows, columns = band.lost.shape
    levels = interpolate_levels(band, [luma])
    truth = np.pad(truth, side // 2, "edge")[band.top * side :]
    lost_cells = np.argwhere(band.lost)
    for row, column in random.choice(lost_cells, min(1 + len(lost_cells) // 300, _CROPS)):
        top = min(max(row - ROWS // 2, 0), max(rows - ROWS, 0))
        left = min(max(column - COLUMNS // 2, 0), columns - COLUMNS)
        tall = min(ROWS, rows)
        cells = np.s_[top : top + tall, left : left + COLUMNS]
        pixels = np.s_[
            top * side : (top + tall + 1) * side, left * side : (left + COLUMNS + 1) * side
        ]
        window = replace(band, lost=np.zeros_like(band.lost))
        window.lost[cells] = True
        drawn = []
        for index in range(LANES):
            layers = Layers.single(
                window, np.moveaxis(guesses.vectors[..., index], 0, 2) * band.scale
            )
            layers.table[..., [BLUR_X, BLUR_Y]] = MAX_BLUR * (index == SOFT)
            layers.counts[:] = index != SPATIAL
            canvas = render(window, [evidence.reference[:1]], layers, levels * (index == SPATIAL))[
                0
            ]
            drawn.append(_padded(canvas[pixels], (ROWS + 1) * side, "edge"))
        tiles = np.reshape(drawn, (LANES, ROWS + 1, side, COLUMNS + 1, side)).transpose(
            1, 3, 0, 2, 4
        )
        yield Example(
            _padded(guesses.features[cells].astype(np.float16), ROWS),
            guesses.context,
            _padded(guesses.brightening[cells], ROWS),
            np.arange(ROWS) < tall,
            _padded(band.lost[cells], ROWS),
            tiles.reshape(-1, LANES, side * side),
            _padded(truth[pixels], (ROWS + 1) * side),
            np.asarray(error, np.float32),
        )


def _padded(array: np.ndarray, rows: int, mode: str = "constant") -> np.ndarray:
    widths = [(0, rows - len(array))] + [(0, 0)] * (array.ndim - 1)
    return np.pad(array, widths, "edge") if mode == "edge" else np.pad(array, widths)
