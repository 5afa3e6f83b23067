"""No kernel is compiled or loaded once packets are being read."""

import subprocess
import sys
from pathlib import Path

import pytest

# In a process of its own, where no other test has loaded the kernels.
PROGRAM = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from livedec import Decoder
from tests.support import arrivals, scene_frames, send, send_frames

def loaded():
    kernels = (thing for thing in gc.get_objects() if type(thing).__base__ is Dispatcher)
    return {(kernel.__name__, str(types)) for kernel in kernels for types in kernel.signatures}

now = 0.0
def decoder(hurry):
    return Decoder(sys.argv[1], clock=lambda: now + 1, hurry=hurry)

decoder(True).warm_up()
before = loaded()
for sent in (
    send(bframes=2), send(width=256, slices=1), send(codec="hevc"), send(codec="mpeg2", bframes=2),
    send_frames(scene_frames(format="yuv422p10le", count=16)),
):
    for receiver in (decoder(False), decoder(True)):
        for now, data in arrivals(sent.without(*sent.packets[6::17], *sent.of(7, 8))):
            receiver.feed(data, now)
assert len(before) > 3
assert loaded() == before, loaded() - before
"""


@pytest.mark.parametrize("method", ["fusion", "bma", "mvri-coding-mode"])
def test_warming_up_loads_every_kernel(method):
    command = [sys.executable, "-c", PROGRAM, method]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
