"""Run livedec as a user does, and wait for what it does without timing it."""

import json
import re
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

import av

import livedec
from livedec.cli.main import main
from tests.lab.helpers import LIVEDEC
from tests.support import planes_of

PATIENCE = 180  # seconds; a cold Numba cache on a busy machine needs much of it


class Result(NamedTuple):
    status: int
    out: str
    err: str


def run(capfd, *arguments):
    """A command, in this process."""
    capfd.readouterr()
    try:
        status = main(list(map(str, arguments)))
    except SystemExit as exit:
        status = exit.code
    return Result(status, *capfd.readouterr())


def refusal(capfd, *arguments):
    """The one line with which a command fails."""
    status, out, err = run(capfd, *arguments)
    assert (status, out, err.count("\n")) == (1, "", 1), err
    return err


@contextmanager
def running(command, **options):
    """A process that is killed if it outlives the block, or hangs in it."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes | options) as process:
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


@contextmanager
def playing(*options, **popen):
    """`livedec play` on a free port: the process and its address, once it is listening."""
    with running([*LIVEDEC, "play", "rtp://127.0.0.1:0", *options], **popen) as player:
        lines = []
        for line in player.stderr:
            lines.append(line if isinstance(line, str) else line.decode())
            if port := re.search(r"waiting for video on .*:(\d+)", lines[-1]):
                yield player, ("127.0.0.1", int(port[1]))
                return
        raise AssertionError("".join(lines))


@contextmanager
def listening(source="rtp://127.0.0.1:0", **options):
    """A live stream that skips no frame, and ends if a test hangs.

    It makes no early frames unless asked, since a sender that stalls for 10 ms would cause one.
    """
    settings = {"method": "copy", "hurry": False, "max_lag_ms": None, "early": False} | options
    with livedec.open(source, **settings) as stream:
        watchdog = threading.Timer(PATIENCE / 6, stream.close)
        watchdog.start()
        try:
            yield stream
        finally:
            watchdog.cancel()


def port_of(stream):
    return int(stream.name.rpartition(":")[2])


def transmit(datagrams, address):
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    with socket.socket(family, socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, address)
            time.sleep(0.001)  # a default socket buffer holds few packets


def take(stream, count):
    return list(islice(stream, count))


def eventually(condition):
    give_up = time.monotonic() + PATIENCE / 4
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.1)
    return result


def video_frames(path):
    """FFmpeg's reading of a video file, as each frame's planes."""
    with av.open(str(path)) as container:
        return [planes_of(frame) for frame in container.decode(video=0)]


def statistics(path):
    return [json.loads(line) for line in path.read_text().splitlines()]
