"""Run one trial. This is all that a worker does, so it reads no file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import cv2

from livedec.concealers.protocol import Plane
from livedec.errors import LivedecError
from livedec.lab.clip import Clip, read_clip
from livedec.lab.compare.block_loss import INTACT_PICTURES, repair_blocks
from livedec.lab.compare.plan import BASELINE, Conditions, Trial
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.metrics import psnr, ssim
from livedec.lab.scoring.shown import Shown
from livedec.lab.sender.encode import encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, SentPacket, packetize
from livedec.sinks.report.page import data_url, shrink

MAX_CLIP_BYTES = 2**30  # every worker holds a copy
MIN_FRAMES = 6  # the first picture and the last four are never damaged

#: A trial's scores, as plain JSON values: docs/measuring.md lists the keys.
Result = dict[str, Any]


class _Played(NamedTuple):
    outputs: Iterator[Shown]
    facts: dict[str, int]  # for the result
    featured: int  # the frame to show on the page


@dataclass(frozen=True)
class Material:
    """One video, decoded and encoded once for all its trials."""

    clip: Clip
    sent: list[SentPacket]
    conditions: Conditions

    @classmethod
    def prepare(cls, path: Path, conditions: Conditions) -> Material:
        clip = read_clip(path, conditions.frames, conditions.height)
        pictures: list[Plane] = []
        for picture in clip.pictures:
            pictures.append(picture)
            if len(pictures) * picture.nbytes > MAX_CLIP_BYTES:
                raise LivedecError(f"{path}: over 1 GiB of pictures; lower --frames or --height")
        if len(pictures) < MIN_FRAMES:
            is_cut = len(pictures) == conditions.frames
            cause = "--frames takes only" if is_cut else f"{path} has"
            raise LivedecError(f"{cause} {len(pictures)} frames; {MIN_FRAMES} are needed")
        clip = replace(clip, pictures=pictures)
        if conditions.blocks:
            return cls(clip, [], conditions)
        packing = Packing(conditions.transport_stream)
        return cls(clip, list(packetize(encode(clip, conditions.encoding), packing)), conditions)


def run_trial(material: Material, trial: Trial, illustrate: bool) -> Result:
    """With `illustrate`, the result also holds one frame and its original, for the page."""
    cv2.setNumThreads(1)  # the other cores have trials of their own
    play = _with_block_loss if material.conditions.blocks else _through_codec
    outputs, facts, featured = play(material, trial)
    originals = list(material.clip.pictures)
    height = material.clip.height
    result: Result = trial._asdict() | facts | {"psnr": [], "ssim": [], "ms": []}
    for index, output in enumerate(outputs, facts["first_frame"]):
        luma, original = output.picture[:height], originals[index][:height]
        result["psnr"].append(round(psnr(luma, original), 3))
        result["ssim"].append(round(ssim(luma, original), 5))
        result["ms"].append(round(output.cost_ms, 3))
        if illustrate and index == featured:
            result["picture"] = {
                "frame": index,
                "image": _as_url(output.picture, height),
                "original": _as_url(originals[index][: len(output.picture)], height),
            }
    return result


def _with_block_loss(material: Material, trial: Trial) -> _Played:
    lumas, side = material.clip.lumas(), material.conditions.blocks or 0
    outputs = repair_blocks(lumas, side, trial.loss_percent / 100, trial.seed, trial.method)
    return _Played(outputs, {"first_frame": INTACT_PICTURES}, len(lumas) // 2)


def _through_codec(material: Material, trial: Trial) -> _Played:
    conditions = material.conditions
    network = Network(trial.loss_percent / 100, conditions.burst, seed=trial.seed)
    reception = Reception.over(
        network, material.clip, conditions.encoding.codec, material.sent, conditions.protection
    )
    outputs = reception.ffmpeg() if trial.method == BASELINE else reception.livedec(trial.method)
    sent, arrived = len(material.sent), len(reception.datagrams)
    facts = {"first_frame": 0, "packets": sent, "packets_lost": sent - arrived}
    return _Played(outputs, facts, _hardest_hit(material, reception))


def _hardest_hit(material: Material, reception: Reception) -> int:
    """The picture with the most packets lost since a key frame: a choice that favours no method."""
    arrived = {datagram.payload for datagram in reception.datagrams}
    lost = [packet.picture for packet in material.sent if packet.rtp.serialize() not in arrived]
    keyint = material.conditions.encoding.keyint
    by_group = Counter(picture // keyint for picture in lost)
    return max(lost, key=lambda picture: (by_group[picture // keyint], picture), default=0)


def _as_url(picture: Plane, height: int) -> str:
    is_grey = len(picture) == height
    return data_url(shrink(picture if is_grey else cv2.cvtColor(picture, cv2.COLOR_YUV2BGR_I420)))
