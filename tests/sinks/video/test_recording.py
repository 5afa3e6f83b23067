"""A recording is written by another process, which is killed or runs out of room."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import av
import pytest

from tests.commands import running
from tests.sinks.frames import counting_frames, written

ROOT = Path(__file__).parents[3]
RECORDER = """if True:
    import os, resource, signal, sys
    import numpy as np
    from livedec.sinks.video import VideoSettings, VideoWriter
    from tests.sinks.frames import flat_frame

    path, rate, limit_bytes = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    if limit_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))
    writer = VideoWriter(path, VideoSettings(real_time=True))
    noise = np.random.default_rng(0)
    for count in range(1, 10 * rate + 1):
        frame = flat_frame(time=(count - 1) / rate)
        frame.planes[0][:] = noise.integers(0, 255, (48, 64))
        try:
            writer.write(frame)
        except OSError as error:
            writer.close()
            print(count, error.strerror)
            sys.exit()
    print(count, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and mounts")
each_container = pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])


def record(path, rate, limit_bytes=0, prefix=()):
    """The exit status, how many frames the writer was given, and the error that stopped it."""
    command = [*prefix, sys.executable, "-c", RECORDER, path, rate, limit_bytes]
    with running(command, cwd=ROOT) as process:
        out, err = process.communicate()
    assert err == ""
    count, _, cause = out.strip().partition(" ")
    return process.returncode, int(count), cause


def playable_frames(path):
    with av.open(path) as container:
        return sum(1 for _ in container.decode(video=0))


@each_container
@pytest.mark.parametrize("rate", [1, 25])
def test_kill_9_costs_at_most_two_seconds(tmp_path, suffix, rate):
    status, given, _ = record(path := tmp_path / f"a.{suffix}", rate)
    assert status == -signal.SIGKILL
    assert playable_frames(path) >= given - 2 * rate


@each_container
def test_a_file_size_limit_costs_at_most_two_seconds(tmp_path, suffix):
    _, given, cause = record(path := tmp_path / f"a.{suffix}", 25, limit_bytes=300_000)
    assert cause == "File too large"
    assert playable_frames(path) >= given - 50 > 0


@each_container
def test_a_full_disk_costs_at_most_two_seconds(tmp_path, suffix):
    (disk := tmp_path / "disk").mkdir()
    mount = ["unshare", "--mount", "sh", "-c"]
    script = f"mount -t tmpfs -o size=300k none '{disk}'"
    if (
        not shutil.which("unshare")
        or subprocess.run([*mount, script], capture_output=True).returncode
    ):
        pytest.skip("cannot mount a small disk")
    prefix = [*mount, f"""{script} && "$@" && cp '{disk}'/* '{tmp_path}'""", "sh"]
    _, given, cause = record(disk / f"a.{suffix}", 25, prefix=prefix)
    assert cause == "No space left on device"
    assert playable_frames(tmp_path / f"a.{suffix}") >= given - 50 > 0


def test_a_disk_that_fills_during_the_final_index_leaves_the_fragments(tmp_path):
    import resource

    frames = counting_frames(100)
    whole_bytes = written(tmp_path / "whole.mp4", frames).stat().st_size
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (whole_bytes - 100, before[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            written(tmp_path / "cut.mp4", frames)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert playable_frames(tmp_path / "cut.mp4") >= 50


def test_a_finished_mp4_has_an_ordinary_index(tmp_path):
    with av.open(written(tmp_path / "a.mp4", counting_frames(100))) as container:
        assert (container.streams.video[0].frames, container.duration) == (100, 4_000_000)
