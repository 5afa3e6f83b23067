"""Vectors that can be trusted: the bitstream's, made safe, or else found in the received pixels."""

import numpy as np

from livedec.concealers.flow import estimate_flow
from livedec.concealers.kernels import Floats
from livedec.concealers.masks import grown, lost_on, resized
from livedec.concealers.protocol import DamagedPicture, Mask, MotionField, Plane
from livedec.concealers.pyramids import build_pixel_mask_pyramid, build_pyramid

MAX_VECTOR = 512.0  # luma pixels; longer vectors are cut to this
_STEPS_PER_PIXEL = 4  # estimates are rounded, so that a move by whole pixels is copied exactly


def finite(vectors: Floats) -> Floats:
    """A copy in which no component is NaN or beyond MAX_VECTOR."""
    safe = np.ascontiguousarray(np.clip(vectors, -MAX_VECTOR, MAX_VECTOR), np.float32)
    safe[np.isnan(safe)] = 0
    return safe


def bounded(motion: MotionField) -> MotionField:
    """A copy whose vectors are finite, and zero on intra cells."""
    vectors = finite(motion.vectors)
    vectors.view(np.int64)[~motion.inter] = 0
    return MotionField(vectors, motion.inter.copy(), motion.span)


def received_motion(picture: DamagedPicture, motion: MotionField, reference: Plane) -> MotionField:
    """The field around the holes, with no vector on any lost cell."""
    luma = picture.planes[0]
    received = ~lost_on(picture, motion.inter.shape)
    if not (motion.inter & received).any() and received.any():
        rim = grown(picture.lost_blocks, 1)
        motion = estimate(luma, reference, rim, ~lost_on(picture, luma.shape))
    return bounded(MotionField(motion.vectors, motion.inter & received, motion.span))


def estimate(luma: Plane, reference: Plane, wanted: Mask, known: Mask | None = None) -> MotionField:
    """The optical flow of the `known` pixels, on the cells of the `wanted` 16x16 blocks."""
    field = MotionField.empty(*luma.shape)
    field.inter[:] = resized(wanted, field.inter.shape)
    if known is not None:
        field.inter[:] &= resized(known, field.inter.shape)
    if field.inter.any():
        # A first pass at half size doubles the reach.
        hints = np.zeros((*wanted.shape, 2), np.float32)
        rough = _flow(luma, reference, known, 2, hints, wanted)
        hints = (2 * rough).repeat(2, axis=0).repeat(2, axis=1)
        fine = _flow(luma, reference, known, 1, hints, field.inter)
        field.vectors[field.inter] = (
            np.round(fine[field.inter] * _STEPS_PER_PIXEL) / _STEPS_PER_PIXEL
        )
    return field


def _flow(
    luma: Plane, reference: Plane, known: Mask | None, scale: int, hints: Floats, wanted: Mask
) -> Floats:
    """(rows, columns, 2), in pixels of the pictures reduced by `scale`."""
    pyramids = build_pyramid(luma, scale), build_pyramid(reference, scale)
    masks = None if known is None else build_pixel_mask_pyramid(known, scale)
    return estimate_flow(*pyramids, masks, hints, np.array(wanted, order="C"), 0)[..., :2]
