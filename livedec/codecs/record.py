"""The record that holds all that livedec knows of one codec."""

from dataclasses import dataclass

from livedec.codecs.planning.decoding import Decoding


@dataclass(frozen=True)
class Codec:
    #: As the command line, `Decoder.codec` and access units give it, such as "h264".
    name: str
    #: As messages give it, such as "H.264".
    title: str
    decoding: Decoding
