"""`livedec inpaint`: fill the masked part of a still image."""

import argparse
from pathlib import Path

from livedec.cli.options import check_paths, method_name
from livedec.concealers.catalog import BUILT_IN
from livedec.errors import LivedecError, log

_STILL_METHODS = ", ".join(method.name for method in BUILT_IN if method.still)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", metavar="IMAGE", help="a PNG, JPEG, TIFF, WebP or BMP file")
    add("mask", metavar="MASK", help="an image of the same size: white where to fill, else black")
    add("-o", "--output", metavar="OUT", required=True, help="its suffix chooses the format")
    add(
        "--method",
        metavar="NAME",
        type=method_name,
        help=f"one of {_STILL_METHODS} (default: whichever suits each hole's size)",
    )
    add(
        "--fill",
        choices=("white", "black"),
        help="the part of the mask to fill (default: white, unless the mask looks wrong)",
    )


def run(args: argparse.Namespace) -> int:
    from livedec.cli.still_filling import inpainted
    from livedec.cli.still_masks import Fill, read_mask
    from livedec.cli.stills import check_format, read_image, write_image

    if any(method.name == args.method and not method.still for method in BUILT_IN):
        raise LivedecError(f"{args.method} is for video; for an image use one of {_STILL_METHODS}")
    output = Path(args.output)
    check_format(output)
    check_paths({"-o": args.output}, [args.image, args.mask])
    image = read_image(Path(args.image))
    lost = read_mask(Path(args.mask), image, Fill(args.fill) if args.fill else None)
    if not lost.any():
        kept = "white" if args.fill == Fill.BLACK else "black or transparent"
        log.warning("%s is all %s, so nothing is filled", args.mask, kept)
    write_image(output, inpainted(image, lost, args.method))
    return 0
