"""Where compiled kernels are kept, in installs that allow less and less."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="names Linux's folders")

PROGRAM = """
import numba
from livedec.kernel import kernel

@kernel
def lazy(x):
    return x + 1

@kernel(numba.int64)
def typed(x):
    return x * 2

print(lazy(1), typed(2), len(lazy.stats.cache_hits) + len(typed.stats.cache_hits))
assert not numba.config.CACHE_DIR
"""


@pytest.fixture
def install(tmp_path):
    for name in ("package", "temporary"):
        (tmp_path / name).mkdir()
    (tmp_path / "package/program.py").write_text(PROGRAM)
    return tmp_path


def forbid(install, *folders):
    """A file in a folder's place stops even root."""
    for folder in folders:
        (install / folder).touch()


def run(install):
    ignored = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    env = {name: value for name, value in os.environ.items() if name not in ignored}
    env |= {"HOME": str(install / "home"), "TMPDIR": str(install / "temporary")}
    env["PYTHONPATH"] = str(Path(__file__).parents[1])
    command = [sys.executable, install / "package/program.py"]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True)


def caches(install):
    return {path.relative_to(install).parts[0] for path in install.rglob("*.nbi")}


@pytest.mark.parametrize(
    ("forbidden", "place"), [((), "package"), (("package/__pycache__",), "home")]
)
def test_the_usual_places_come_first(install, forbidden, place):
    forbid(install, *forbidden)
    run(install)
    assert caches(install) == {place}


def test_a_read_only_install_with_no_home_compiles_only_once(install):
    forbid(install, "package/__pycache__", "home")
    first, second = run(install), run(install)
    assert (first.stdout, second.stdout) == ("2 4 0\n", "2 4 2\n")
    assert first.stderr == second.stderr == ""
    (folder,) = (install / "temporary").iterdir()
    assert folder.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_cannot_be_read_is_made_again(install, suffix):
    run(install)
    for path in install.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes().replace(b"numba.core", b"moved.core"))
    assert [run(install).stdout for _ in range(2)] == ["2 4 0\n", "2 4 2\n"]


@pytest.mark.parametrize("flaw", ["open to others", "a link"])
def test_a_folder_that_is_not_private_is_not_used(install, flaw):
    forbid(install, "package/__pycache__", "home")
    folder = install / f"temporary/livedec-kernels-{os.geteuid()}"
    if flaw == "a link":
        (install / "elsewhere").mkdir(mode=0o700)
        folder.symlink_to(install / "elsewhere")
    else:
        folder.mkdir()
        folder.chmod(0o777)
    result = run(install)
    assert result.stdout == "2 4 0\n" and not caches(install)
    (warning,) = result.stderr.splitlines()
    assert "NUMBA_CACHE_DIR" in warning
