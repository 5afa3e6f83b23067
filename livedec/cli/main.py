"""The `livedec` command."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from livedec.errors import LivedecError, log
from livedec.sources.urls import redact

COMMANDS = {
    "demo": "see it work, with no input and no network",
    "play": "show a live stream, or a capture at its recorded pace",
    "replay": "decode a capture or a raw bitstream as fast as possible",
    "inspect": "list the streams in a capture",
    "send": "encode, packetise and damage a video",
    "compare": "score methods against the original video",
    "inpaint": "fill the masked part of a still image",
    "methods": "list the concealers",
}
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports those signals


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(redact(message))


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("livedec: %(message)s"))
    level = log.level
    if not log.handlers:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        args = _parser(arguments[:1]).parse_args(arguments or ["--help"])
        if args.verbose:
            log.setLevel(logging.DEBUG)
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (LivedecError, OSError) as error:
        print(f"livedec: {redact(_one_line(error))}", file=sys.stderr)
        return 1
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _parser(wanted: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that is asked for is imported."""
    parser = _Parser(
        prog="livedec", description="A real-time video receiver that repairs packet loss."
    )
    if "--version" in wanted:
        from importlib.metadata import version

        number = version("livedec")
    else:
        number = ""
    parser.add_argument("--version", action="version", version=f"livedec {number}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        if name in wanted:
            module = import_module(f"livedec.cli.{name}")
            module.add_arguments(command)
            command.add_argument(
                "-v",
                "--verbose",
                action="store_true",
                help="say what is decided about which packet or picture",
            )
            command.set_defaults(run=module.run)
    return parser


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).splitlines())
