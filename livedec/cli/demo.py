"""`livedec demo`: FFmpeg and livedec side by side on a generated lossy stream."""

from __future__ import annotations

import argparse
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from livedec import defaults
from livedec.cli import lab_options
from livedec.cli.lab_options import whole
from livedec.cli.options import check_paths, method_name, percent
from livedec.codecs.registry import DEFAULT_CODEC
from livedec.errors import LivedecError, log

if TYPE_CHECKING:
    from livedec.lab.demo.side_by_side import SideBySide

_SCENE_SEED = 1  # not the scene that the default method was trained on


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="write the video here, and open no window")
    add("--image", metavar="FILE.png", help="write FFmpeg's worst frame, and open no window")
    add("--loss", metavar="PERCENT", type=percent, default=3.0, help="of packets (default: 3)")
    add("--seed", metavar="N", type=whole(0), default=1, help="of the losses (default: 1)")
    add("--frames", metavar="N", type=whole(6, 1800), default=120, help="(default: 120)")
    add("--repeat", metavar="N", type=whole(1), default=3, help="times in the window (default: 3)")
    add(
        "--method",
        metavar="NAME",
        type=method_name,
        default=defaults.METHOD,
        help="(default: %(default)s)",
    )
    lab_options.add_protection(parser)


def run(args: argparse.Namespace) -> int:
    import cv2

    from livedec.player import has_display
    from livedec.player.slideshow import show
    from livedec.sinks.video import VideoWriter

    if args.image and not args.image.lower().endswith(".png"):
        raise LivedecError(f"--image {args.image}: the name must end in .png")
    if args.output == "-":
        raise LivedecError("-o needs a file name")
    windowed = not (args.output or args.image) and has_display()
    output = args.output or (None if windowed or args.image else _unused_name())
    outputs = {"-o": output, "--image": args.image}
    check_paths({flag: path for flag, path in outputs.items() if path}, [])
    writer = VideoWriter(output) if output else None
    comparison = _compare(args)
    if writer:
        with closing(writer):
            for frame in comparison.frames():
                writer.write(frame)
        log.info("wrote %s%s", output, "" if args.output else ", since there is no display")
    if args.image:
        encoded = cv2.imencode(".png", comparison.still(), [cv2.IMWRITE_PNG_COMPRESSION, 9])[1]
        Path(args.image).write_bytes(encoded.tobytes())
    if windowed:
        show(comparison.frames(args.repeat), f"livedec demo: {args.loss:g}% packet loss (q quits)")
    return 0


def _compare(args: argparse.Namespace) -> SideBySide:
    """Make the stream, play it through both receivers and print their scores."""
    from livedec.lab.demo.scene import scene
    from livedec.lab.demo.side_by_side import SideBySide
    from livedec.lab.scoring.lossy_stream import Reception
    from livedec.lab.sender.encode import encode
    from livedec.lab.sender.network import Network
    from livedec.lab.sender.packetize import packetize

    log.info("generating and encoding %d frames", args.frames)
    clip = scene(frames=args.frames, seed=_SCENE_SEED)
    sent = list(packetize(encode(clip)))
    intact = Reception.over(Network(), clip, DEFAULT_CODEC.name, sent)
    network, protection = Network(args.loss / 100, seed=args.seed), lab_options.protection(args)
    lossy = Reception.over(network, clip, DEFAULT_CODEC.name, sent, protection)
    comparison = SideBySide(lossy, args.method)
    ffmpeg, ours = comparison.mean_psnr()
    lost = len(sent) - len(lossy.datagrams)
    print(
        f"{DEFAULT_CODEC.title} at {clip.width}x{clip.height},"
        f" {lost} of {len(sent)} packets lost. Mean luma PSNR:",
        f"  no loss  {intact.mean_psnr(intact.ffmpeg()):5.2f} dB",
        f"  FFmpeg   {ffmpeg:5.2f} dB",
        f"  livedec  {ours:5.2f} dB ({ours - ffmpeg:+.2f})",
        sep="\n",
        flush=True,
    )
    return comparison


def _unused_name() -> str:
    """The user did not name this file, so it must not replace one of theirs."""
    names = (f"livedec-demo{f'-{n}' if n > 1 else ''}.mp4" for n in count(1))
    return next(name for name in names if not Path(name).exists())
