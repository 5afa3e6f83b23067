"""The default concealer: a learned blend of motion hypotheses. See docs/fusion.md."""

from livedec.concealers.fusion.concealer import Fusion

__all__ = ["Fusion"]
