"""The manual's example of a concealer, and its links."""

import re
import sys
import tomllib
from pathlib import Path

import av
import numpy as np
import pytest

from tests.support import receive, scene_frames, send_frames

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def example(language):
    page = (ROOT / "docs/writing-a-concealer.md").read_text()
    return re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_the_example_concealer_installs_as_a_method_and_beats_copying(
    tmp_path, monkeypatch, capsys
):
    ((group, entries),) = tomllib.loads(example("toml"))["project"]["entry-points"].items()
    metadata = tmp_path / "my_package-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: my-package\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[{group}]\npan = {entries['pan']}\n")
    (tmp_path / "my_package.py").write_text(example("python"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(ROOT)
    monkeypatch.delitem(sys.modules, "my_package", raising=False)

    still = scene_frames()[0].to_ndarray(format="rgb24")
    pan = [av.VideoFrame.from_ndarray(np.roll(still, 3 * n, axis=1), "rgb24") for n in range(8)]
    sent = send_frames([frame.reformat(format="yuv420p") for frame in pan], params="slices=3")
    packets = sent.without(sent.of(3)[1])

    def error(method):
        pairs = zip(receive(packets, method), sent.truth, strict=True)
        return sum(np.abs(frame.planes[0] - true[0].astype(int)).sum() for frame, true in pairs)

    assert error("pan") < error("copy") / 2
    assert re.fullmatch(r"[1-9]\d* blocks concealed\n", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
