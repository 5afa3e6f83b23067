"""Headers for the parsers' tests: written bit by bit, or by an encoder and read by FFmpeg."""

import re
import shutil
import subprocess
from functools import cache

import pytest

from livedec.media.bits import escape
from tests.support import scene_frames, send_frames


def ue(*values):
    return "".join(f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1) for value in values)


def se(*values):
    return ue(*(2 * value - 1 if value > 0 else -2 * value for value in values))


def u(count, value):
    return f"{value:0{count}b}"


def packed(*parts):
    """Strings of 0 and 1, in which spaces do not count, as bytes."""
    bits = "".join(parts).replace(" ", "")
    bits += "0" * (-len(bits) % 8)
    return bytes(int(bits[at : at + 8], 2) for at in range(0, len(bits), 8))


def nal_unit(header, *parts):
    return header + escape(packed(*parts, "1"))


def units_of(stream):
    return [unit.rstrip(b"\0") for unit in stream.split(b"\0\0\1")[1:]]


@cache
def encoded(codec, params="", width=176, height=144, format="yuv420p"):
    frames = scene_frames(width, height, format)
    return b"".join(send_frames(frames, codec, params).pictures)


class Traced(dict):
    """One header as FFmpeg reads it: each element's value, and in `at` the bit where it starts."""

    def __init__(self):
        self.at = {}

    def every(self, name):
        return [value for key, value in self.items() if key.partition("[")[0] == name]


def traced(stream, container, title):
    """The stream's headers that FFmpeg's trace_headers filter gives this title."""
    return [header for name, header in _trace(stream, container) if name == title]


@cache
def _trace(stream, container):
    if not shutil.which("ffmpeg"):
        pytest.skip("FFmpeg is not installed")
    command = f"ffmpeg -nostats -f {container} -i - -c copy -bsf:v trace_headers -f null -"
    log = subprocess.run(command.split(), input=stream, capture_output=True, check=True).stderr
    headers = []
    for line in re.findall(r"\[trace_headers @ \w+\] (.*)", log.decode()):
        if element := re.fullmatch(r"(\d+) +(\S+) +[01]+ = (-?\d+)", line):
            position, name, value = element.groups()
            headers[-1][1][name] = int(value)
            headers[-1][1].at[name] = int(position)
        elif line[:1].isalpha():
            headers.append((line, Traced()))
    return headers
