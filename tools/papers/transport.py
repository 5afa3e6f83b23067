"""The MVRI paper's experiment: MPEG-2 with lost transport packets, repaired in the real loop."""

from dataclasses import dataclass, replace
from math import nan
from pathlib import Path
from statistics import fmean
from time import process_time

import av
import numpy as np

from livedec.concealers import registry
from livedec.concealers.masks import resized
from livedec.concealers.protocol import BLOCK, DamagedPicture, MotionField
from livedec.decode.ffmpeg.motion import motion_field
from livedec.lab.clip import read_clip
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.sender.coded import CodedVideo
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, packetize
from livedec.media.transport_stream import PACKET_BYTES
from tools.papers.score import Score, mean_score

# The paper's 5 Mb/s at CCIR 601, for a quarter of the area.
ENCODING = Encoding("mpeg2", bitrate=1_250_000, keyint=12, bframes=2)
LOSS = 0.02
SEEDS = 5

Fields = tuple[MotionField, MotionField]  # forward and backward


@dataclass
class Broadcast:
    receptions: list[Reception]
    fields: list[Fields]  # as sent, in display order

    @classmethod
    def of(cls, path: Path, frames: int) -> "Broadcast":
        clip = read_clip(path, frames).loaded()
        video = encode(clip, ENCODING)
        video = replace(video, units=list(video.units))
        sent = list(packetize(video, Packing(transport_stream=True, payload_bytes=PACKET_BYTES)))
        networks = (Network(LOSS, seed=seed) for seed in range(SEEDS))
        receptions = [Reception.over(network, clip, video.codec, sent) for network in networks]
        return cls(receptions, _sent_fields(video))

    def conceal(self, method: str) -> Score:
        scores = []
        for reception in self.receptions:
            watched = _Watched(method, self.fields)
            psnr_db = reception.mean_psnr(reception.livedec(watched))
            field_error = fmean(watched.distances) if watched.distances else nan
            scores.append(Score(psnr_db, 1000 * watched.seconds / watched.pictures, field_error))
        return mean_score(scores)


def _sent_fields(video: CodedVideo) -> list[Fields]:
    decoder = av.CodecContext.create("mpeg2video", "r")
    decoder.options = {"flags2": "+export_mvs"}
    intact = np.zeros((video.height // BLOCK, video.width // BLOCK), np.bool_)
    packets = [*(av.Packet(unit.data) for unit in video.units), None]
    return [
        (motion_field(frame, intact, 1, future=False), motion_field(frame, intact, 1, future=True))
        for packet in packets
        for frame in decoder.decode(packet)
    ]


class _Watched:
    """A method, timed, with the vectors that it stores compared with those that were sent."""

    def __init__(self, method: str, fields: list[Fields]) -> None:
        self._concealer, self._fields = registry.create(method), fields
        # `copy` stores no vectors, and the zeros that it leaves are its estimate.
        self._estimates = method == "copy" or ".vectors." in registry.find(method).factory
        self.seconds, self.pictures = 0.0, 0
        self.distances: list[float] = []

    def revise(self, picture: DamagedPicture) -> None:
        if revise := getattr(self._concealer, "revise", None):
            start = process_time()
            revise(picture)
            self.seconds += process_time() - start

    def conceal(self, picture: DamagedPicture) -> None:
        start = process_time()
        self._concealer.conceal(picture)
        self.seconds += process_time() - start
        self.pictures += 1
        estimates = picture.motion, picture.backward_motion
        for sent, estimate in zip(self._fields[round(picture.time)], estimates, strict=True):
            if self._estimates and estimate is not None:
                cells = sent.inter & resized(picture.lost_blocks, sent.inter.shape)
                misses = sent.vectors[cells] - estimate.vectors[cells]
                self.distances += np.linalg.norm(misses, axis=1).tolist()
