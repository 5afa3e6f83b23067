"""`livedec send`: encode, packetise and damage a video."""

from __future__ import annotations

import argparse
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from livedec.cli import lab_options
from livedec.cli.lab_options import whole
from livedec.cli.options import check_paths, number, percent
from livedec.codecs.registry import titles
from livedec.errors import LivedecError

if TYPE_CHECKING:
    from livedec.lab.sender.coded import CodedVideo
    from livedec.lab.sender.network import Network
    from livedec.sources.source import Datagram


_HIGHEST_PORT_FOR_FEC = 65_531


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("video", metavar="VIDEO", type=Path, help="any video file that FFmpeg reads")
    add("target", metavar="TARGET", help="rtp://HOST:PORT, or a .pcap file to write")
    add("--copy", action="store_true", help=f"send the file's {titles('or')} as it is coded")
    add("--frames", metavar="N", type=whole(1), help="send only the first N")
    add("--sdp", metavar="FILE", help="describe the stream in this file, for other players")
    add(
        "--payload-bytes",
        metavar="N",
        type=whole(200, 65_000),
        help="the most in one packet (default: 1200, or 1316 with --ts)",
    )
    add = parser.add_argument_group("damage").add_argument
    add("--loss", metavar="PERCENT", type=percent, default=0.0, help="of packets that are lost")
    lab_options.add_burst(add)
    add("--loss-like", metavar="CAPTURE", type=Path, help="repeat this capture's loss pattern")
    add("--reorder", metavar="PERCENT", type=percent, default=0.0, help="that are overtaken")
    add("--duplicate", metavar="PERCENT", type=percent, default=0.0, help="that arrive twice")
    add("--jitter", metavar="MS", type=number(0, 10_000), default=0.0, help="the longest delay")
    add("--seed", metavar="N", type=whole(0), default=1, help="of the damage (default: 1)")
    lab_options.add_protection(parser)
    lab_options.add_encoding(parser)


def run(args: argparse.Namespace) -> int:
    from livedec.lab.sender.network import RECEIVER
    from livedec.lab.sender.packetize import Packing, packetize
    from livedec.lab.sender.resend import Resender
    from livedec.lab.sender.tally import Tally
    from livedec.lab.sender.transmit import transmit
    from livedec.sources.sdp import format_sdp
    from livedec.sources.urls import parse_address

    live = args.target.lower().startswith("rtp://")
    if not live and ("://" in args.target or not args.target.lower().endswith(".pcap")):
        raise LivedecError(f"{args.target}: the target must be rtp://HOST:PORT or a .pcap file")
    address = parse_address(args.target) if live else RECEIVER
    if not all(address):
        raise LivedecError(f"{args.target} needs a host and a port, as in rtp://127.0.0.1:5004")
    if len(args.fec) == 2 and address[1] > _HIGHEST_PORT_FOR_FEC:
        raise LivedecError(f"--fec also uses PORT+2 and PORT+4, so {address[1]} is too high")
    outputs = {"the target": None if live else args.target, "--sdp": args.sdp}
    inputs = [str(path) for path in (args.video, args.loss_like) if path]
    check_paths({flag: path for flag, path in outputs.items() if path}, inputs)
    network, video = _network(args), _video(args)
    packing = Packing(args.ts, args.payload_bytes)
    if live:
        # As RFC 3550 asks, so that a receiver can tell one run from the next.
        packing = replace(packing, ssrc=secrets.randbits(32))
    protection = lab_options.protection(args)
    if args.sdp:
        formats = protection.formats(
            packing.payload_type(video.codec), packing.format_name(video.codec)
        )
        Path(args.sdp).write_bytes(format_sdp(formats, address).encode())
    tally = Tally(packing.ssrc)
    resender = None if args.rtt is None else Resender(network, args.rtt)
    packets = tally.sending(packetize(video, packing))
    datagrams = network.deliver(
        protection.add_fec(resender.keeping(packets) if resender else packets)
    )
    try:
        if live:
            tally.watch(transmit(datagrams, address, resender))
        else:
            tally.watch(
                _record(resender.simulate(datagrams) if resender else datagrams, args.target)
            )
    finally:
        if tally.packets:
            resent = f", {resender.resent} sent again" if resender else ""
            print(f"{video.codec} {video.width}x{video.height}: {tally}{resent}")
    if not tally.packets:
        raise LivedecError(f"{args.video} holds no pictures")
    return 0


def _network(args: argparse.Namespace) -> Network:
    from livedec.lab.sender.loss_pattern import loss_pattern
    from livedec.lab.sender.network import Network

    if args.loss_like and (args.loss or args.burst > 1):
        raise LivedecError("--loss-like sets the losses, so leave out --loss and --burst")
    if args.burst > 1 and not args.loss:
        raise LivedecError("--burst shapes the losses; give their rate with --loss")
    return Network(
        loss=args.loss / 100,
        burst=args.burst,
        reorder=args.reorder / 100,
        duplicate=args.duplicate / 100,
        jitter_ms=args.jitter,
        pattern=loss_pattern(args.loss_like) if args.loss_like else (),
        seed=args.seed,
    )


def _video(args: argparse.Namespace) -> CodedVideo:
    from livedec.lab.clip import read_clip
    from livedec.lab.sender.encode import encode
    from livedec.lab.sender.passthrough import pass_through

    if args.copy:
        if flags := lab_options.encoding_flags(args) + ["--height"] * bool(args.height):
            raise LivedecError(f"--copy does not encode, so leave out {flags[0]}")
        return pass_through(args.video, args.frames)
    encoding = lab_options.encoding(args)
    encoding = replace(encoding, payload_bytes=args.payload_bytes or encoding.payload_bytes)
    return encode(read_clip(args.video, args.frames, args.height), encoding)


def _record(datagrams: Iterable[Datagram], path: str) -> Iterator[Datagram]:
    from livedec.sinks.pcap import PcapWriter

    with PcapWriter(path) as capture:
        for datagram in datagrams:
            capture.write(datagram)
            yield datagram
