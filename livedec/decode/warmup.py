"""Load or compile every Numba kernel before the first picture needs it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numba.core import event

from livedec.concealers.base import QuickRepair, overrides
from livedec.concealers.planes import fill_blocks
from livedec.concealers.protocol import BLOCK, GREY, DamagedPicture, MotionField
from livedec.decode.damage import follow_changes, follow_older, follow_vectors, raise_to_changes
from livedec.decode.ffmpeg import stamps
from livedec.decode.ffmpeg.motion import rasterise
from livedec.decode.repair import Repairer
from livedec.errors import log

_SIDE = 4 * BLOCK


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not _CompileNotice.said:
            _CompileNotice.said = True
            log.warning("compiling repair kernels that have not been used before; they are kept")

    def on_end(self, _: event.Event) -> None:
        pass


def warm_up(repairer: Repairer, hurry: bool) -> None:
    with event.install_listener("numba:compile", _CompileNotice()):
        _warm_loop()
        with suppress(Exception):  # a failing concealer is reported when it is used
            repairer.concealer.warm_up()
        repairs = [QuickRepair().conceal] if repairer.uses_fallback(hurry) else []
        if repairer.is_built_in and not overrides(repairer.concealer, "warm_up"):
            repairs.append(repairer.concealer.conceal)
        for repair in repairs:
            for intra in (False, True):
                repair(_sample(intra))
        if repairer.uses_fallback(hurry):
            QuickRepair().conceal(replace(_sample(intra=True), history=()))


def _warm_loop() -> None:
    levels = np.zeros((1, 1), np.float32)
    records = np.frombuffer(bytes(40), np.int32).reshape(1, -1)  # read-only, as FFmpeg's are
    for dtype in (np.uint8, np.uint16):
        luma = np.zeros((BLOCK, BLOCK), dtype)
        stamps.stamp(luma, 0, 1, 0)
        lost = stamps.find_stamps(luma, 1, 0, 1)
        stamps.find_unfinished_rows(luma, 0, lost)
        fill_blocks(luma, lost, GREY)
        follow_changes(luma, luma, 0, levels, levels)
        follow_older(records, luma, luma, luma, levels, levels)
        raise_to_changes(luma, luma, 0, lost, levels)
    field = MotionField.empty(BLOCK, BLOCK)
    rasterise(records, False, lost, field.vectors, field.inter)
    follow_vectors(records, levels, levels, lost, lost.copy(), levels)


def _sample(intra: bool) -> DamagedPicture:
    random = np.random.default_rng(0)
    pictures: list[DamagedPicture] = []
    for time in range(3):
        sides = _SIDE, _SIDE // 2, _SIDE // 2
        planes = tuple(random.integers(0, 255, (n, 2 * n), np.uint8)[:, :n] for n in sides)
        lost = np.zeros((_SIDE // BLOCK,) * 2, np.bool_)
        motion = MotionField.empty(_SIDE, _SIDE)
        motion.inter[:] = not intra
        pictures.append(DamagedPicture(planes, lost, motion, pictures[:], intra=intra, time=time))
    pictures[-1].lost_blocks[1, 1] = True
    pictures[-1].motion.inter[2:4, 2:4] = False
    return pictures[-1]
