"""Picture quality beside FFmpeg's: on videos that are encoded here, and on whole bitstreams."""

from collections.abc import Iterable

import numpy as np

from livedec.errors import LivedecError
from livedec.lab.clip import Clip
from livedec.lab.scoring.baseline import play_with_ffmpeg, policies
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.metrics import psnr, ssim
from livedec.lab.scoring.shown import Shown, line_up
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import packetize
from livedec.lab.sender.passthrough import pass_through
from tools.benchmarking.scenarios import Settings, print_row

_SSIM_STEP = 3  # it is slow, and neighbouring frames score alike
_LEAST_PICTURES = 8  # in a shorter bitstream, nearly all would be spared from loss


def report_quality(settings: Settings) -> None:
    rows: dict[str, list[np.ndarray]] = {name: [] for name in settings.scenarios}
    titles = ["FFmpeg dB", "livedec dB", "luma gain", "chroma gain", "FFmpeg SSIM", "livedec SSIM"]
    print_row("video", "scenario", titles)
    for title, clip in settings.clips():
        for name, found in rows.items():
            runs = [
                [_scores(got.ffmpeg(), clip), _scores(got.livedec(settings.method), clip)]
                for got in settings.receptions(title, clip, name)
            ]
            theirs, ours = np.mean(runs, axis=0)
            found.append(np.array([theirs[0], ours[0], *(ours - theirs)[:2], theirs[2], ours[2]]))
            print_row(title, name, found[-1])
    for name, found in rows.items():
        print_row("mean", name, np.mean(found, axis=0))


def _scores(shown: Iterable[Shown], clip: Clip) -> list[float]:
    """Mean PSNR of luma and of chroma, and mean SSIM of luma."""
    luma, chroma = np.s_[: clip.height], np.s_[clip.height :]
    pairs = list(zip((output.picture for output in shown), clip.pictures, strict=True))
    return [
        *(float(np.mean([psnr(a[part], b[part]) for a, b in pairs])) for part in (luma, chroma)),
        float(np.mean([ssim(a[luma], b[luma]) for a, b in pairs[::_SSIM_STEP]])),
    ]


def report_bitstreams(settings: Settings) -> None:
    """Each file is sent as it is coded, with the loss of `slices`, and scored against itself."""
    if not settings.videos:
        raise LivedecError("name the bitstreams to send")
    print_row("bitstream", "codec", ["FFmpeg dB", "livedec dB", "gain"])
    for path in settings.videos:
        video = pass_through(path, settings.frames)
        sent = list(packetize(video))
        clean = list(play_with_ffmpeg(Network().deliver(sent), video.codec))
        exact, slots = [out.picture for out in clean], [round(o.time * video.rate) for o in clean]
        is_whole = len(exact) >= _LEAST_PICTURES and slots == list(range(len(exact)))
        if not is_whole or len({picture.shape for picture in exact}) > 1:
            print_row(path.stem, video.codec, ["too short, damaged, or of several sizes"])
            continue
        clip = Clip(exact[0].shape[1], len(exact[0]) * 2 // 3, video.rate, exact)
        networks = settings.networks(path.stem, "slices")
        runs = [
            _squared_errors(Reception.over(network, clip, video.codec, sent), settings.method)
            for network in networks
        ]
        theirs, ours = 10 * np.log10(255**2 / np.maximum(np.mean(runs, axis=0), 1e-6))
        print_row(path.stem, video.codec, [theirs, ours, ours - theirs])


def _squared_errors(reception: Reception, method: str) -> tuple[float, float]:
    """FFmpeg's and livedec's, over all frames, since an exact frame has no PSNR of its own."""
    clip, lumas = reception.clip, reception.clip.lumas()

    def error(shown: Iterable[Shown]) -> float:
        pairs = zip(shown, lumas, strict=True)
        return float(
            np.mean([255**2 / 10 ** (psnr(a.picture[: len(b)], b) / 10) for a, b in pairs])
        )

    plays = (
        play_with_ffmpeg(reception.datagrams, reception.codec, policy)
        for policy in policies(reception.datagrams, reception.codec)
    )
    theirs = min(error(line_up(play, clip, len(lumas))) for play in plays)
    return theirs, error(reception.livedec(method))
