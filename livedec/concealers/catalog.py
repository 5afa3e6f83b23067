"""The built-in methods. Each is imported only when it is used."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str
    factory: str  # "module:callable"; calling it with no arguments gives a Concealer
    summary: str
    real_time: bool | None = None  # at 1080p30 on two cores; None if not known
    still: bool = False  # made to work with no earlier picture


_HOME = "livedec.concealers"


def _vector(name: str, summary: str) -> Method:
    return Method(name, f"{_HOME}.vectors.methods:{name.replace('-', '_')}", summary, True)


def _exemplar(name: str, factory: str, summary: str, still: bool = False) -> Method:
    return Method(name, f"{_HOME}.exemplar.{factory}", summary, False, still)


BUILT_IN = (
    Method("fusion", f"{_HOME}.fusion:Fusion", "Learned blend of motion hypotheses", True, True),
    Method("ffmpeg", f"{_HOME}.trivial:DecoderConcealment", "FFmpeg's own concealment", True),
    Method("none", f"{_HOME}.trivial:LeaveGrey", "Lost blocks shown grey", True),
    Method("copy", f"{_HOME}.trivial:Copy", "Repeat the previous picture", True),
    Method("spatial", f"{_HOME}.spatial:Spatial", "Smooth fill from the hole's edge", True, True),
    _exemplar("aldahdooh", "aldahdooh:Aldahdooh", "Low-delay inpainting led by a motion map"),
    _exemplar("aldahdooh-blend", "aldahdooh:AldahdoohBlend", "The same, with Poisson blending"),
    _exemplar("ebdelli", "ebdelli:Ebdelli", "Video inpainting with mixtures of patches"),
    _exemplar("criminisi", "engine:Criminisi", "Exemplar inpainting within the picture", True),
    _exemplar("rst", "rst:Rst", "Exemplars that may be rotated and scaled", True),
    _exemplar("tensor", "tensor:Tensor", "Low-rank fit to a group of similar patches", True),
    _vector("average", "Mean of the neighbouring vectors"),
    _vector("median", "Vector median of the neighbours"),
    _vector("bma", "Boundary matching among the neighbouring vectors"),
    _vector("mve-bo", "Boundary matching in a search around the median"),
    _vector("block-match", "Search for the adjacent blocks"),
    _vector("dmve", "Search for the two lines around the block"),
    _vector("bmfi", "Bilinear motion field, a vector for each pixel"),
    _vector("bmfi-bma", "Mean of the bmfi and bma predictions"),
    _vector("mvri-1d", "Rational interpolation along rows, then between them"),
    _vector("mvri-2d", "Rational interpolation of vertical pairs"),
    _vector("mvri-combined", "Rational interpolation of rows and vertical pairs"),
    _vector("mvri-all", "Rational interpolation in all directions"),
    _vector("mvri-boundary", "Best of those four by boundary matching"),
    _vector("mvri-min-change", "Rational interpolation along the least change"),
    _vector("mvri-bilinear", "Rational interpolation, a vector for each 4x4 part"),
    _vector("mvri-coding-mode", "Rational interpolation of inter-coded neighbours"),
)
