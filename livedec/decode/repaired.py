"""A picture on its way from its repair to the caller."""

from typing import NamedTuple

from livedec.codecs.planning.plan import Plan
from livedec.decode.pictures import HeldPicture


class Cost(NamedTuple):
    decode_s: float = 0.0
    conceal_s: float = 0.0
    process_s: float = 0.0  # those two and everything around them
    hurried: bool = False


class Repaired(NamedTuple):
    plan: Plan
    picture: HeldPicture
    cost: Cost
