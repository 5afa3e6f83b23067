"""`livedec play`: show a live stream, or a capture at its recorded pace."""

import argparse

from livedec.cli import options, source_options
from livedec.errors import LivedecError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="rtp://, udp:// or rist://HOST:PORT to listen on, an rtsp:// or rtsps:// URL,"
        " whip://HOST:PORT for a publisher, a WHEP address, an SDP file,"
        " or anything that replay reads",
    )
    options.add_shared(parser)
    add("--no-window", action="store_true", help="decode without showing anything")
    add(
        "--timeout",
        metavar="S",
        type=options.number(0),
        help="stop after S seconds with no video packet, once video has begun",
    )
    add(
        "--compare",
        metavar="METHOD",
        type=options.method_name,
        help="show this method alongside; try ffmpeg",
    )
    add(
        "--drop",
        metavar="PERCENT",
        type=options.percent,
        default=0.0,
        help="lose this share of the packets on purpose, after the first picture",
    )
    add("--seed", metavar="N", type=int, default=0, help="for --drop (default: %(default)s)")
    add("--record", metavar="FILE.pcap", help="save the packets, for replay")
    add("--no-hurry", action="store_true", help="give every picture the full repair, even if late")
    source_options.add_arguments(parser)
    parser.epilog = (
        "Keys: q quit, space pause, f full screen, m next method, t tint the damage, s statistics."
    )


def run(args: argparse.Namespace) -> int:
    from livedec.sources.resolve import resolve

    options.check_outputs(args, args.source)
    if args.compare and args.no_window:
        raise LivedecError(
            "--compare needs the window; `livedec compare` scores methods without one"
        )
    with resolve(args.source, source_options.from_arguments(args)) as source:
        if not source.has_packets and (args.drop or args.record):
            raise LivedecError(
                f"{source.name} has no packets to drop or record; `livedec send` makes them"
            )
        from livedec.cli.outputs import open_outputs
        from livedec.session.loop import Session

        if not args.no_window:
            from livedec.player import Viewer, require_display

            require_display()
        methods = [args.method, *filter(None, [args.compare])]
        session = Session(
            source,
            methods,
            reorder_ms=args.reorder_ms,
            hurry=not args.no_hurry,
            early=options.wants_early(args, live_default=True),
            timeout=args.timeout,
            open_timeout=args.open_timeout,
            drop_percent=args.drop,
            seed=args.seed,
        )
        with open_outputs(args, session) as write:
            if args.no_window:
                for frame in session.frames():
                    write(frame)
            else:
                Viewer(session, methods).run(write)
    return 0
