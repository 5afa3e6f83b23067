"""Each paper's experiment, as nearly as the corpus allows, and the margins that it reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from livedec import defaults
from livedec.concealers.catalog import BUILT_IN
from livedec.concealers.protocol import BLOCK, MotionField
from tools.papers.score import Score, mean_score
from tools.papers.sequence import Transmission, lose_slices, quantised, read_pictures
from tools.papers.transport import Broadcast

Condition = Callable[[str], Score]

FOREMAN, BUS = "foreman_cif_hq.264", "bus_cif.mp4"
FLOWER, MOBILE, FOOTBALL = "flower_cif.mp4", "mobile_cif.mp4", "football_cif.mp4"
CIF = (FOREMAN, BUS, FLOWER, MOBILE, FOOTBALL)
HD = ("cockatoo_720p.mp4", "cups_720p.mp4", "fourpeople_720p.mp4", "juggle_720p.mp4")
VECTOR_METHODS = [method.name for method in BUILT_IN if ".vectors." in method.factory]


@dataclass
class Experiment:
    """The first method is the baseline. The default method is always added."""

    methods: Sequence[str]
    conditions: Mapping[str, Condition]
    #: The paper's margins over the baseline, in dB, one for each condition.
    reported: Mapping[str, Sequence[float]] = field(default_factory=dict)
    has_field_error: bool = False

    def __post_init__(self) -> None:
        self.methods = [*self.methods, defaults.METHOD]


def experiments(corpus: Path) -> dict[str, Experiment]:
    """Nothing is read until a condition is called."""

    @cache
    def sent(clip: str, frames: int) -> Transmission:
        return Transmission.of(read_pictures(corpus / "clips" / clip, frames))

    @cache
    def block_loss(
        clip: str, frames: int, side: int, share: float, still: bool, name: str
    ) -> Score:
        transmission = sent(clip, frames)
        return transmission.conceal(name, transmission.losses(side, share), still)

    def blocks(
        clips: Sequence[str], frames: int, side: int, share: float, still: bool = False
    ) -> Condition:
        return lambda name: mean_score(
            block_loss(clip, frames, side, share, still, name) for clip in clips
        )

    @cache
    def quantised_clip(clip: str, frames: int) -> Transmission:
        originals = read_pictures(corpus / "clips" / clip, frames)
        return Transmission.of(originals, [quantised(planes, 8) for planes in originals])

    def bus(name: str) -> Score:
        transmission = quantised_clip(BUS, 100)
        return transmission.conceal(name, transmission.losses(8, 0.15, first=0))

    def foreman(name: str) -> Score:
        transmission = quantised_clip(FOREMAN, 37)
        masks = (lose_slices(transmission.sent[0][0].shape, 18, 0.5, seed) for seed in range(10))
        return mean_score(transmission.conceal(name, {36: mask}) for mask in masks)

    @cache
    def full_hd(with_vectors: bool) -> Transmission:
        pictures = read_pictures(corpus / "more-clips" / "traffic_1080p.mp4", 11)
        if with_vectors:
            return Transmission.of(pictures)
        return Transmission(pictures, pictures, [MotionField.empty(*pictures[0][0].shape)] * 11)

    def rows(with_vectors: bool, name: str) -> Score:
        transmission = full_hd(with_vectors)
        shape = transmission.sent[0][0].shape
        losses = {n: lose_slices(shape, shape[1] // BLOCK, 0.1, n) for n in range(1, 11)}
        return transmission.conceal(name, losses)

    def one_picture(name: str) -> Score:
        transmissions = [sent(clip, 20) for clip in HD]
        return mean_score(t.conceal(name, t.losses(64, 0.1, first=19)) for t in transmissions)

    @cache
    def broadcast(clip: str, frames: int) -> Broadcast:
        return Broadcast.of(corpus / "clips" / clip, frames)

    def transport(clip: str, frames: int, name: str) -> Score:
        return broadcast(clip, frames).conceal(name)

    return {
        "aldahdooh": Experiment(
            ["ebdelli", "bmfi", "aldahdooh", "aldahdooh-blend"],
            {f"{share:.0%}": blocks(HD, 20, 64, share) for share in (0.05, 0.1, 0.2)},
            {
                "bmfi": (-6.0, -6.5, -6.8),
                "aldahdooh": (5.3, 5.3, 5.0),
                "aldahdooh-blend": (4.5, 4.6, 4.2),
            },
        ),
        "aldahdooh-clips": Experiment(
            ["ebdelli", "bmfi", "aldahdooh"],
            {clip.split("_")[0]: blocks([clip], 20, 64, 0.1) for clip in HD},
        ),
        "ebdelli": Experiment(
            ["bmfi", "bma", "copy", "criminisi", "ebdelli"],
            {f"{share:.0%}": blocks(CIF, 10, 16, share) for share in (0.2, 0.5)},
            {"criminisi": (-7.5, -7.6), "ebdelli": (2.7, 1.9)},
        ),
        "mvri": Experiment(
            list(dict.fromkeys(["bma", "copy", *VECTOR_METHODS])),
            {
                "Flower": partial(transport, FLOWER, 125),
                "Mobile": partial(transport, MOBILE, 40),
                "Football": partial(transport, FOOTBALL, 50),
            },
            has_field_error=True,
        ),
        "tensor": Experiment(
            ["bma", "tensor"], {"Bus": bus, "Foreman": foreman}, {"tensor": (2.47, 8.56)}
        ),
        "rst": Experiment(
            ["criminisi", "spatial", "rst"],
            {
                "image": blocks(CIF, 3, 16, 0.074, still=True),
                "video 7.8%": blocks(CIF, 4, 16, 0.078),
                "video 15.4%": blocks(CIF, 4, 16, 0.154),
            },
            {"rst": (5.75, 4.36, 4.22)},
        ),
        "speed-1080p": Experiment(
            ["copy", "spatial", "median", "block-match", "bmfi", "mvri-coding-mode"],
            {"With vectors": partial(rows, True), "Without": partial(rows, False)},
        ),
        "speed-720p": Experiment(["criminisi", "rst", "tensor"], {"720p": one_picture}),
    }
