"""`livedec inpaint`: fill the masked part of a still image."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from livedec.cli.options import check_paths
from livedec.concealers.catalog import BUILT_IN
from livedec.errors import LivedecError, log

if TYPE_CHECKING:
    import numpy as np

DEFAULT_METHOD = "tensor"
_STILL_METHODS = ", ".join(method.name for method in BUILT_IN if method.still)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", metavar="IMAGE", help="a PNG, JPEG, TIFF, WebP or BMP file")
    add("mask", metavar="MASK", help="an image of the same size: white where to fill, else black")
    add("-o", "--output", metavar="OUT", required=True, help="its suffix chooses the format")
    add(
        "--method",
        metavar="NAME",
        default=DEFAULT_METHOD,
        help=f"one of {_STILL_METHODS} (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    from livedec.cli.stills import check_format, read_image, read_mask, write_image
    from livedec.concealers.registry import find

    method = find(args.method)
    if method in BUILT_IN and not method.still:
        raise LivedecError(f"{method.name} is for video; for an image use one of {_STILL_METHODS}")
    output = Path(args.output)
    check_format(output)
    check_paths({"-o": args.output}, [args.image, args.mask])
    image = read_image(Path(args.image))
    lost = read_mask(Path(args.mask), image.shape[:2])
    if lost.all():
        raise LivedecError(f"{args.mask} covers the whole image; it must be black where to keep")
    if not lost.any():
        log.warning("%s is all black, so nothing is filled", args.mask)
    write_image(output, _inpainted(image, lost, method.name))
    return 0


def _inpainted(image: np.ndarray, lost: np.ndarray, method: str) -> np.ndarray:
    """The methods work on 8 bits of grey or colour. Pixels outside the mask keep all their bits."""
    import numpy as np

    from livedec.api.arrays import conceal

    scale = np.iinfo(image.dtype).max // 255
    levels = (image // scale).astype(np.uint8)
    if image.ndim == 3 and image.shape[2] == 4:
        colour = conceal(levels[..., :3], lost, method=method)
        filled = np.dstack([colour, conceal(levels[..., 3], lost, method="spatial")])
    else:
        filled = conceal(levels, lost, method=method)
    result = image.copy()
    result[lost] = filled[lost].astype(image.dtype) * scale
    return result
