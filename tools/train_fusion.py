"""Train fusion's network on a folder of videos: python -m tools.train_fusion FOLDER

It needs PyTorch (the "train" extra). The same videos, seed and starting weights give the same
examples. They are recorded while the current weights repair lossy streams, and the network is
then fitted to them from scratch.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from tqdm import trange

from livedec.concealers.fusion.network import WEIGHTS_FILE, load_weights
from livedec.errors import LivedecError
from tools.fusion_training.examples import record
from tools.fusion_training.fit import fit
from tools.fusion_training.footage import load_sources


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="every file in it must be a video")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS_FILE)
    parser.add_argument("--clips", type=int, default=800, help="short clips to cut and damage")
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if min(args.clips, args.steps) < 1 or not args.output.parent.is_dir():
        parser.error("--clips and --steps must be positive, and the output's folder must exist")
    try:
        sources = load_sources(sorted(path for path in args.folder.iterdir() if path.is_file()))
    except (LivedecError, OSError) as error:
        parser.error(str(error))

    torch.set_num_threads(1)
    examples = []
    for clip in trange(args.clips, desc="recording", mininterval=5):
        examples += record(sources, load_weights(), np.random.default_rng([args.seed, clip]))
    weights = fit(examples, args.steps, np.random.default_rng(args.seed))
    np.savez_compressed(args.output, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
