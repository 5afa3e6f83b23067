"""A real browser sends each codec through loss, in a network namespace of its own."""

import json
import subprocess
import sys

import pytest

from tests.lab.helpers import program
from tests.sources.webrtc.lossy_calls import CODECS, TOKEN
from tests.support import ROOT


def test_chromium_publishes_each_codec_and_answers_as_a_whep_server():
    for name in ("chromium", "ip", "nft"):
        program(name)
    isolated = [program("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*isolated, "true"], capture_output=True).returncode:
        pytest.skip("network namespaces are not allowed here")
    command = [*isolated, sys.executable, "-m", "tests.sources.webrtc.lossy_calls"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    calls = json.loads(done.stdout)

    assert [calls[codec]["codec"] for codec in CODECS] == [codec.lower() for codec in CODECS]
    for name, call in calls.items():
        frames = call["frames"]
        assert sum(frame["packets_recovered"] for frame in frames) > 0, name
        assert sum(frame["blocks_damaged"] > 0 for frame in frames) < len(frames) / 2, name
        # If the very last picture is wholly lost, nothing may show that it was sent.
        assert call["sent"] - len(frames) in (0, 1), name
    bearer = f"Bearer {TOKEN}"
    assert calls["WHEP"]["requests"] == [
        ["POST", "/whep", bearer],
        ["POST", "/moved", bearer],
        ["DELETE", "/session", bearer],
    ]
