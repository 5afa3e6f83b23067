"""Chromium with a made-up camera, driven through its debugging pipe."""

import json
import os
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --remote-debugging-pipe
    --use-fake-device-for-media-stream=fps=30 --use-fake-ui-for-media-stream
    --allow-loopback-in-peer-connection --disable-features=WebRtcHideLocalIpsWithMdns"""


class Browser:
    def __init__(self, process):
        self._process, self._numbers, self._unread, self._session = process, count(1), b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)

    def call(self, method, **params):
        number = next(self._numbers)
        request = {"id": number, "method": method, "params": params, **self._session}
        os.write(self._process.stdin.fileno(), json.dumps(request).encode() + b"\0")
        while (message := self._next_message()).get("id") != number:
            pass
        assert "error" not in message, message
        return message["result"]

    def visit(self, url):
        self.call("Page.navigate", url=url)
        self.run("while (document.readyState !== 'complete') await new Promise(setTimeout);")

    def run(self, script):
        """What the body of an async function returns in the page."""
        expression = f"(async () => {{ {script} }})()"
        answer = self.call(
            "Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def _next_message(self):
        while b"\0" not in self._unread:
            data = os.read(self._process.stdout.fileno(), 1 << 16)
            assert data, "Chromium has ended"
            self._unread += data
        message, self._unread = self._unread.split(b"\0", 1)
        return json.loads(message)


@contextmanager
def chromium(*more_flags):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [*FLAGS.split(), f"--user-data-dir={profile}", *more_flags]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        # It takes its commands on descriptor 3, and answers on 4.
        command = ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", *flags]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                yield Browser(process)
            finally:
                process.terminate()
