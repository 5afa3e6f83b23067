"""Small pictures with known content, damaged in known ways."""

import cv2
import numpy as np

from livedec.concealers import registry
from livedec.concealers.catalog import BUILT_IN
from livedec.concealers.masks import lost_on, resized
from livedec.concealers.protocol import BLOCK, GREY, DamagedPicture, MotionField

VECTOR_METHODS = [method.name for method in BUILT_IN if ".vectors." in method.factory]
PATCH_METHODS = [method.name for method in BUILT_IN if ".exemplar." in method.factory]
METHODS = ["copy", "spatial", "fusion", *PATCH_METHODS, *VECTOR_METHODS]
SIDE = 80


def texture(shape=(SIDE, SIDE), seed=0, blur=1.5):
    """Smooth noise with levels from 10 to 110, so that a pixel left grey stands out."""
    noise = np.random.default_rng(seed).random(shape, np.float32)
    smooth = cv2.GaussianBlur(noise, (0, 0), blur)
    return cv2.normalize(smooth, None, 10, 110, cv2.NORM_MINMAX, cv2.CV_8U)


def panned(vector, time, side=SIDE):
    """4:2:0 planes of a scene that moves by an even `vector` in each picture."""
    planes = []
    for seed, step in enumerate((1, 2, 2)):
        world, size = texture((3 * side // step,) * 2, seed, 3 / step), side // step
        left, top = (size + component * time // step for component in vector)
        planes.append(world[top : top + size, left : left + size].copy())
    return tuple(planes)


def blocks_at(*places, side=SIDE):
    blocks = np.zeros((side // BLOCK,) * 2, bool)
    for place in places:
        blocks[place] = True
    return blocks


def picture_of(planes, lost_blocks=None, vector=None, **fields):
    """A copy of the planes, grey where lost. Every received cell has `vector`, or is intra."""
    height, width = planes[0].shape
    if lost_blocks is None:
        lost_blocks = np.zeros((height // BLOCK, width // BLOCK), bool)
    motion = MotionField.empty(height, width)
    if vector is not None:
        motion.inter[:] = ~resized(lost_blocks, motion.inter.shape)
        motion.vectors[motion.inter] = vector
    picture = DamagedPicture(tuple(plane.copy() for plane in planes), lost_blocks, motion, **fields)
    for plane in picture.planes:
        plane[lost_on(picture, plane.shape)] = GREY
    return picture


def pan(vector, lost_blocks, with_vectors=True, length=3):
    """The damaged last picture of a pan, and its true planes."""
    coded = vector if with_vectors else None
    history = [picture_of(panned(vector, t), vector=coded, time=t) for t in range(length)]
    truth = panned(vector, length)
    return picture_of(truth, lost_blocks, coded, history=history, time=length), truth


def concealed(method, picture):
    registry.create(method).conceal(picture)
    return picture.planes


def same(planes, others):
    return all(np.array_equal(a, b) for a, b in zip(planes, others, strict=True))


def error(image, truth, lost):
    """The root mean square error in the hole."""
    return np.sqrt(np.mean((image[lost].astype(float) - truth[lost]) ** 2))
