"""Put mutated packets, files and messages through every parser and the loop.

    python -m tools.fuzz --inputs 1000000
    python -m tools.fuzz --case packets:1234

A case is a target and a seed, and always does the same. It fails if it raises anything but one of
livedec's own refusals, makes a concealer fail, crashes, or hangs. With NUMBA_BOUNDSCHECK=1 and a
NUMBA_CACHE_DIR of its own, it also fails if a kernel leaves its arrays.
"""

import argparse
import faulthandler
import logging
import sys
import traceback
from collections import Counter
from itertools import count
from random import Random

from livedec.errors import log
from tools.fuzzing.targets import TARGETS

_HANG_S = 180  # the first cases may have to compile the kernels
#: Cases of each target in one round. Small inputs are quick, so they get more.
_ROUND = {"packets": 1, "file": 1, "captured_frames": 4, "messages": 4}


class _RaiseSwallowed(logging.Handler):
    """The loop outlives a concealer that fails, but here that is a fault."""

    def emit(self, record: logging.LogRecord) -> None:
        if "concealer failed" in record.getMessage():
            raise AssertionError(record.getMessage())


def run_case(target: str, seed: int) -> int:
    """Returns how many mutated inputs it took."""
    handler, log.propagate = _RaiseSwallowed(), False
    log.addHandler(handler)
    try:
        return TARGETS[target](Random(f"{target} {seed}"))
    finally:
        log.removeHandler(handler)
        log.propagate = True


def _run_until(inputs: int, first_seed: int) -> int:
    """Returns how many cases failed."""
    done: Counter[str] = Counter()
    failures, seeds = 0, count(first_seed)
    while done.total() < inputs:
        for target in Counter(_ROUND).elements():
            seed = next(seeds)
            # After a crash or a hang, the last of these lines names the case.
            print(f"\r{done.total()} inputs, case {target}:{seed}", end=" " * 16, file=sys.stderr)
            faulthandler.dump_traceback_later(_HANG_S, exit=True)
            try:
                done[target] += run_case(target, seed)
            except Exception:
                failures += 1
                print(f"{target}:{seed} failed\n{traceback.format_exc()}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"\n{done.total()} mutated inputs {dict(done)}; {failures} cases failed")
    return failures


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--inputs", type=int, default=10_000, help="stop after this many")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--case", metavar="TARGET:SEED", help="run one case again")
    args = parser.parse_args()
    faulthandler.enable()
    if args.case is None:
        sys.exit(1 if _run_until(args.inputs, args.seed) else 0)
    target, _, seed = args.case.partition(":")
    if target not in TARGETS or not seed.isdecimal():
        parser.error(f"--case takes one of {', '.join(TARGETS)}, a colon and a number")
    run_case(target, int(seed))


if __name__ == "__main__":
    main()
