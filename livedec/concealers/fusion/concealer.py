"""The outline of the method."""

from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np

from livedec.concealers.base import BaseConcealer
from livedec.concealers.fusion import network
from livedec.concealers.fusion.bands import Band, coded_motion, find_bands, scale_of
from livedec.concealers.fusion.evidence import Evidence, survey
from livedec.concealers.fusion.features import describe
from livedec.concealers.fusion.fields import spread
from livedec.concealers.fusion.hypotheses import Hypotheses, propose
from livedec.concealers.fusion.layers import Layers, stop_hedging, weigh
from livedec.concealers.fusion.memory import best_planes, forget_older, memory_of, pyramid_of
from livedec.concealers.fusion.paint import paint, shrink_mask
from livedec.concealers.fusion.revision import (
    Attempt,
    Revision,
    hindsight,
    pass_on,
    revisable_of,
    surprise,
)
from livedec.concealers.fusion.workers import run_all
from livedec.concealers.lanes import LANES, Floats
from livedec.concealers.protocol import BLOCK, DamagedPicture, MotionField, Picture, Plane

# In an outage, motion keeps this share of its speed from one picture to the next, until it stops.
OUTAGE_DAMPING = (1.0, 0.95, 0.85, 0.7, 0.5, 0.3)
# Blur would build up to fog, so only the first pictures of an outage are given any.
_HEDGED_PICTURES = 2
# A repair is repeated only if hindsight differs from it by this mean square, in grey levels.
LEAST_SURPRISE = 15.0
_BAND_OVERHEAD_CELLS = 200  # what any band costs, however small
_WORKING_BYTES = 24 << 20


class Fusion(BaseConcealer):
    """Blends many guesses at the lost motion, with weights from a small network."""

    def __init__(self, weights: network.Weights | None = None) -> None:
        self._weights = weights or network.load_weights()

    def conceal(self, picture: DamagedPicture) -> None:
        bands, damping = find_bands(picture.lost_blocks), _begin(picture)
        if not bands or not damping or not (picture.history or picture.following):
            self.conceal_quickly(picture)
            return
        gather, memory = survey(picture, damping), memory_of(picture)
        revisable = revisable_of(picture)
        if picture.following is None and picture.exact_mask is None:
            revisable.span = picture.time - picture.history[-1].time

        def repair(band: Band) -> Attempt:
            sides = gather(band)
            verdicts = [self._judge(evidence, propose(evidence)) for evidence in sides]
            if memory.outage > _HEDGED_PICTURES:
                stop_hedging(verdicts[0][1])
            references = [evidence.reference for evidence in sides]
            layers = weigh(band, verdicts, lasts=not picture.provisional)
            paint(band, references, layers, band.strips(picture.planes), picture.exact_mask)
            return Attempt(sides[0], layers)

        # Bands share no rows, so neither order nor thread changes a repair.
        attempts = run_all(_cost_in_cells(bands), *(partial(repair, band) for band in bands))
        if revisable.span > 0:
            revisable.attempts += attempts

    def prepare(self, references: Sequence[Picture]) -> None:
        for reference in references[-2:]:
            pyramid_of(reference, scale_of(reference.lost_blocks))
            _ = reference.motion  # which is unpacked when it is first read

    def conceal_quickly(self, picture: DamagedPicture) -> None:
        """One warp by the bitstream's vectors, with no optical flow and no network."""
        damping = _begin(picture)
        reference = picture.history[-1] if picture.history else picture.following
        if reference is None and picture.exact_mask is not None:
            for plane in picture.planes:
                lost = shrink_mask(picture.exact_mask, plane).view(np.uint8)
                plane[:] = cv2.inpaint(plane, lost, 3, cv2.INPAINT_NS)
            return
        for band in find_bands(picture.lost_blocks):
            if reference is None:
                planes: Sequence[Plane] = picture.planes
                layers = Layers.empty(band, 1)
                layers.spatial[:] = 1
            else:
                planes = best_planes(reference)
                layers = Layers.single(band, _coded_guess(picture, band, damping) * band.scale)
            paint(band, [planes], layers, band.strips(picture.planes), picture.exact_mask)

    def revise(self, picture: DamagedPicture) -> None:
        """Repair this picture's reference again, now that its vectors show how that moved.

        The improvement is added to the blocks that were predicted from the repair. A past reference
        is left as it was shown. A B picture's following one is not shown yet, and improves too.
        """
        repaired = picture.following or (picture.history[-1] if picture.history else None)
        if repaired is None:
            return
        memory, revisable = memory_of(repaired), revisable_of(repaired)
        pending, revisable.attempts = revisable.attempts, []

        def repeat(attempt: Attempt) -> Revision | Attempt | None:
            """The attempt itself if it must wait for a later picture; None if it can stand."""
            evidence, band = attempt.evidence, attempt.evidence.band
            view = hindsight(picture, band, revisable.span)
            if not view.cover[band.lost].any():
                return attempt
            if not surprise(attempt, view) > LEAST_SURPRISE:
                return None
            verdict = self._judge(evidence, propose(evidence, view))
            layers = weigh(band, [verdict], lasts=not picture.provisional)
            strips = band.strips(repaired.planes)
            copies = [strip.copy() for strip in strips]
            old, new = (copies, strips) if view.is_within else (strips, copies)
            paint(band, [evidence.reference], layers, new)
            return Revision(band, old, new)

        cells = _cost_in_cells([attempt.evidence.band for attempt in pending])
        # Blocks can predict from two bands, so only the repairs run side by side.
        for outcome in run_all(cells, *(partial(repeat, attempt) for attempt in pending)):
            if isinstance(outcome, Attempt):
                revisable.attempts.append(outcome)
            elif outcome is not None:
                pass_on(picture, *outcome)
                memory.pyramid = None
                if picture.following is None:
                    memory.revisions.append((outcome.band, outcome.new))

    def warm_up(self) -> None:
        """Load or compile every kernel, by repairing a tiny stream."""
        # Freeing one large block teaches glibc to keep a repair's arrays, not fault them in anew.
        np.empty(_WORKING_BYTES, np.uint8)
        history: list[DamagedPicture] = []
        random = np.random.default_rng(0)
        for time in range(3):
            motion = MotionField.empty(2 * BLOCK, 2 * BLOCK)
            motion.inter[:], motion.vectors[:] = True, 3 * time
            planes = (random.integers(0, 256, (2 * BLOCK, 2 * BLOCK), np.uint8),)
            lost = np.eye(2, dtype=np.bool_)
            picture = DamagedPicture(planes, lost, motion, tuple(history), time=time)
            self.revise(picture)
            self.conceal(picture)
            history.append(picture)

    def _judge(self, evidence: Evidence, guesses: Hypotheses) -> tuple[Hypotheses, Floats]:
        return guesses, network.evaluate(
            self._weights, *describe(evidence, guesses), evidence.band.near
        )


def _cost_in_cells(bands: Sequence[Band]) -> int:
    return sum(_BAND_OVERHEAD_CELLS + band.lost.size for band in bands)


def _begin(picture: DamagedPicture) -> float:
    """Note how long an outage has lasted, and return the share of motion that goes on."""
    forget_older(picture.history)
    if not picture.history or picture.following is not None or not picture.lost_blocks.all():
        return 1.0
    earlier = memory_of(picture.history[-1]).outage
    memory_of(picture).outage = earlier + 1
    return OUTAGE_DAMPING[earlier] if earlier < len(OUTAGE_DAMPING) else 0.0


def _coded_guess(picture: DamagedPicture, band: Band, damping: float) -> Floats:
    """The vectors around the hole, interpolated; failing those, the previous picture's."""
    if not picture.history:
        return np.zeros((*band.lost.shape, 2), np.float32)
    previous = picture.history[-1]
    span = picture.time - previous.time
    vectors, inter = coded_motion(picture.motion, band.scale, span, band.rows)
    known = inter & ~band.lost
    if not known.any():
        return coded_motion(previous.motion, band.scale, span * damping, band.rows)[0]
    values = np.zeros((*known.shape, LANES), np.float32)
    values[..., :2] = vectors
    return spread(values, known.astype(np.float32)).between[..., :2]
