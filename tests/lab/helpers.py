"""Small videos, and the outside programs that check what the lab makes."""

import functools
import json
import re
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from html import unescape

import av
import pytest

from livedec.lab.demo.scene import scene
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.packetize import Packing, packetize

CODECS = ("h264", "hevc", "mpeg2")
HOSTILE = "=1+1<img src=x onerror=alert(1)><!--<script>&amp;\"'é"
LIVEDEC = [sys.executable, "-m", "livedec"]


@functools.cache
def small_clip():
    return scene(192, 128, frames=20)


@functools.cache
def sent_packets(codec="h264", transport_stream=False, **encoding):
    video = encode(small_clip(), Encoding(codec, payload_bytes=300, **encoding))
    packing = Packing(transport_stream, 400, first_sequence=65_500, first_timestamp=2**32 - 9000)
    return list(packetize(video, packing))


def write_video(path, codec="libx264", clip=None, **options):
    clip = clip or small_clip()
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, clip.rate, options)
        stream.codec_context.width, stream.codec_context.height = clip.width, clip.height
        for index, picture in enumerate(clip.pictures):
            frame = av.VideoFrame.from_ndarray(picture, format="yuv420p")
            frame.pts = index
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read_video(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray(format="yuv420p") for frame in container.decode(video=0)]


def free_port():
    """A UDP port whose successor, which RTCP takes, is free too."""
    while True:
        with socket.socket(type=socket.SOCK_DGRAM) as rtp, socket.socket(type=rtp.type) as rtcp:
            rtp.bind(("127.0.0.1", 0))
            with suppress(OSError, OverflowError):
                rtcp.bind(("127.0.0.1", rtp.getsockname()[1] + 1))
                return rtp.getsockname()[1]


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def output_of(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def page_data(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page.read_text("utf-8"))[1])


def in_browser(page, script):
    """What `script` returns in the loaded page. Fails on any script error or blocked request."""
    watch = """<script>const faults = [];
        addEventListener("error", (event) => faults.push(event.message ?? "load failed"), true);
        addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
        </script>"""
    probe = f"""<script>addEventListener("load", () => {{
        const all = (selector) => [...document.querySelectorAll(selector)];
        let answer;
        try {{ answer = (() => {{ {script} }})(); }} catch (error) {{ faults.push(`${{error}}`); }}
        document.body.textContent = JSON.stringify({{ answer, faults }});
        }});</script>"""
    copy = page.with_name("probed.html")
    copy.write_text(page.read_text("utf-8").replace("<body>", "<body>" + watch) + probe, "utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    profile = f"--user-data-dir={page.with_name('browser')}"
    options = ["--headless", "--no-sandbox", "--disable-gpu", *offline, profile, "--dump-dom"]
    dom = output_of(program("chromium"), *options, copy.as_uri())
    seen = json.loads(unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["faults"] == []
    return seen["answer"]
