"""`livedec methods`: list the concealers."""

import argparse

from livedec import defaults
from livedec.cli.table import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "'real time' means 1080p at 30 frames a second, under loss, on two cores."


def run(args: argparse.Namespace) -> int:
    from livedec.concealers.registry import methods

    rows = [
        (
            name,
            {True: "yes", False: "no", None: "?"}[method.real_time],
            method.summary + (" (default)" if name == defaults.METHOD else ""),
        )
        for name, method in methods().items()
    ]
    print_table(("method", "real time", "what it does"), rows)
    return 0
