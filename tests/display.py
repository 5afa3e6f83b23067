"""A real X server, to press keys in a window and read its picture back."""

import os
import struct
import subprocess
from contextlib import contextmanager

import numpy as np

from tests.lab.helpers import program


class Display:
    def __init__(self, name):
        #: The environment for a program that is to open its window here.
        self.env = {**os.environ, "DISPLAY": name, "SDL_VIDEODRIVER": "x11"}

    def xdotool(self, *arguments):
        return self._output("xdotool", *arguments).decode().strip()

    def window(self):
        """The id of the window in the middle of the screen, which then gets the keys."""
        return self.xdotool("mousemove", 400, 300, "getmouselocation").rpartition(":")[2]

    def title(self):
        return self.xdotool("getwindowname", self.window())

    def picture(self):
        """The window as RGB, or None while it is changing."""
        dump = self._output("xwd", "-silent", "-id", self.window())
        if not dump:
            return None
        header = struct.unpack_from(">25I", dump)
        width, height, stride, colours = header[4], header[5], header[12], header[19]
        rows = np.frombuffer(dump, np.uint8, offset=header[0] + 12 * colours).reshape(-1, stride)
        return rows[:height, : 4 * width].reshape(height, width, 4)[..., 2::-1].astype(int)

    def _output(self, name, *arguments):
        command = [program(name), *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, timeout=60).stdout


@contextmanager
def virtual_display():
    options = ["-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(
        [program("Xvfb"), *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            yield Display(f":{int(server.stdout.readline())}")
        finally:
            server.terminate()
