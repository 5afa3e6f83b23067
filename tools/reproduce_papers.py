"""Repeat the experiments of the five papers, and print the tables of docs/papers.md.

    python -m tools.reproduce_papers CORPUS
    python -m tools.reproduce_papers CORPUS --method fusion --update docs/papers.md

CORPUS is a folder that holds the videos that tools/papers/experiments.py names.
"""

import argparse
import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads spin, which would count as CPU time

import cv2

from livedec.concealers import registry
from livedec.decode.repair import Repairer
from livedec.decode.warmup import warm_up
from livedec.errors import LivedecError, Warnings
from tools.papers.experiments import experiments
from tools.papers.report import table, updated


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("corpus", type=Path, metavar="CORPUS")
    add("--table", action="append", choices=list(experiments(Path())), help="only this table")
    add("--method", action="append", help="only this method's rows")
    add("--update", type=Path, metavar="PAGE", help="also write the rows into this page")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    for method in args.method or ():
        registry.find(method)
    for name, experiment in experiments(args.corpus).items():
        chosen = [m for m in experiment.methods if not args.method or m in args.method]
        if not chosen or (args.table and name not in args.table):
            continue
        scores = {}
        for method in dict.fromkeys([experiment.methods[0], *chosen]):
            warm_up(Repairer(method, Warnings()), hurry=False)
            scores[method] = [condition(method) for condition in experiment.conditions.values()]
        lines = table(experiment, scores)
        if experiment.methods[0] not in chosen:
            del lines[2]  # the baseline was run for its PSNR; its time belongs to the others' run
        print(f"<!-- {name} -->", *lines, "", sep="\n", flush=True)
        if args.update:
            args.update.write_text(updated(args.update.read_text(), name, lines))


if __name__ == "__main__":
    try:
        main()
    except (LivedecError, OSError) as error:
        sys.exit(f"reproduce_papers: {error}")
