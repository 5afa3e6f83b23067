import sys

import pytest

from livedec.cli.main import COMMANDS
from tests.commands import run
from tests.lab.helpers import output_of
from tests.sources import wire
from tests.support import send


def modules_after(*arguments):
    script = """if True:
        import contextlib, sys
        from livedec.cli.main import main
        with contextlib.suppress(SystemExit):
            main(sys.argv[1:])
        print(*sys.modules)"""
    return set(output_of(sys.executable, "-c", script, *arguments).splitlines()[-1].split())


def test_with_no_arguments_every_command_is_listed(capfd):
    status, out, _ = run(capfd)
    assert status == 0
    assert all(f"    {name} " in out for name in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help(capfd, command):
    assert run(capfd, command, "--help").out.startswith(f"usage: livedec {command}")


def test_version(capfd):
    assert run(capfd, "--version").out.startswith("livedec 0.")


@pytest.mark.parametrize("option", ["--drop=101", "--timeout=nan", "--ssrc=xyz", "--reorder-ms=-1"])
def test_a_bad_value_is_a_usage_error(capfd, option):
    status, _, err = run(capfd, "play", "a.pcap", option)
    assert (status, f"argument {option.partition('=')[0]}" in err) == (2, True)


def test_a_usage_error_does_not_repeat_a_password(capfd):
    status, _, err = run(capfd, "rtsp://admin:hunter2@127.0.0.1/live")
    assert (status, "hunter2" in err, "invalid choice" in err) == (2, False, True)


def test_help_does_not_wait_for_the_heavy_libraries():
    assert not modules_after("play", "--help") & {"av", "numba", "cv2"}


def test_the_live_path_loads_no_reports_and_no_window(tmp_path):
    capture = wire.saved(tmp_path, wire.pcap(wire.records(send().of(0))))
    modules = modules_after("play", capture, "--no-window", "--method", "copy")
    assert "livedec.decode.decoder" in modules
    assert not modules & {"livedec.lab", "sdl2", "distributed", "tqdm"}
