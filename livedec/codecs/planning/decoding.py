"""The part of a codec's record that says how to decode it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Decoding:
    ffmpeg_name: str
