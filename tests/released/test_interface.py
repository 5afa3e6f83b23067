"""What a release made public keeps working. Add to these tables; never take anything out."""

import csv
import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import livedec
from livedec.cli.main import _parser
from tests.commands import run, statistics

CAPTURE = Path(__file__).parents[2] / "streams/h264_lossy.pcap"

# Parameters in order, with their defaults. Those after the star are given by keyword.
SIGNATURES = {
    "open": "source method='fusion' * sdp=None ssrc=None reorder_ms=None timeout=None hurry=True"
    " max_lag_ms=200.0 rtsp_transport='auto' interface=None",
    "conceal": "image lost previous=() method='fusion'",
    "Decoder": "method='fusion' * reorder_ms=None formats=() ssrc=None clock=None hurry=False"
    " raw_file=False",
    "Decoder.feed": "self datagram arrival",
    "Decoder.iter_feed": "self datagram arrival",
    "Decoder.iter_feed_many": "self datagrams",
    "Decoder.poll": "self now",
    "Decoder.iter_poll": "self now",
    "Decoder.flush": "self",
    "Decoder.iter_flush": "self",
    "Decoder.describe": "self formats",
    "Decoder.set_method": "self method",
    "Decoder.warm_up": "self",
    "Frame": "planes format lost_blocks stats time=0.0",
    "Frame.to_av": "self",
    "Frame.to_ndarray": "self format=None",
    "MotionField": "vectors inter span=1.0",
    "MotionField.empty": "height width span=1.0",
    "Concealer.conceal": "self picture",
    "Stream.close": "self",
}
ATTRIBUTES = {
    "Decoder": "codec deadline last_video_arrival",
    "Frame": "width height lost",
    "Picture": "planes motion lost_blocks time notes",
    "DamagedPicture": "lost",
    "Stream": "skipped __enter__ __exit__ __iter__ __next__",
    "LivedecError": "args",
}
STATISTICS = (
    "frame rtp_timestamp packets packets_lost blocks_lost wait_ms decode_ms conceal_ms process_ms"
    " latency_ms hurried"
)
FIELDS = {
    "FrameStats": STATISTICS,
    "FrameFormat": "pixel_format width height left top full_range colorspace sample_aspect"
    " frame_rate",
    "PayloadFormat": "payload_type codec parameter_sets repairs",
    "DamagedPicture": "planes lost_blocks motion history following backward_motion intra time"
    " notes exact_mask",
}
RECEIVING = "-o --output --stats --report --method --sdp --ssrc --reorder-ms"
ENCODING = (
    "--codec --ts --height --bitrate --slices --keyint --bframes --refs --intra-refresh --params"
)
FLAGS = {
    "demo": "-o --output --image --loss --seed --frames --repeat --method",
    "play": f"{RECEIVING} --no-window --timeout --compare --drop --seed --record --no-hurry"
    " --rtsp-transport --interface",
    "replay": RECEIVING,
    "inspect": "--json",
    "send": "--copy --frames --sdp --payload-bytes --loss --burst --loss-like --reorder"
    f" --duplicate --jitter --seed {ENCODING}",
    "compare": "-o --output --methods --loss --seeds --burst --frames --blocks --jobs --scheduler"
    f" {ENCODING}",
    "inpaint": "-o --output --method",
    "methods": "",
}
METHODS = (
    "fusion ffmpeg none copy spatial aldahdooh aldahdooh-blend ebdelli criminisi rst tensor average"
    " median bma mve-bo block-match dmve bmfi bmfi-bma mvri-1d mvri-2d mvri-combined mvri-all"
    " mvri-boundary mvri-min-change mvri-bilinear mvri-coding-mode"
)
STREAM_FIELDS = (
    "ssrc source destination payload_type codec packets bytes lost reordered duplicates jitter_ms"
    " seconds"
)


def public(path):
    name, _, member = path.partition(".")
    assert name in livedec.__all__
    return getattr(getattr(livedec, name), member) if member else getattr(livedec, name)


def spelled(parameter):
    has_default = parameter.default is not parameter.empty
    return f"{parameter.name}={parameter.default!r}" if has_default else parameter.name


@pytest.mark.parametrize("path", SIGNATURES)
def test_arguments(path):
    positional, _, keywords = (part.split() for part in SIGNATURES[path].partition("*"))
    parameters = list(inspect.signature(public(path)).parameters.values())
    leading, others = parameters[: len(positional)], parameters[len(positional) :]
    assert list(map(spelled, leading)) == positional
    assert all(parameter.kind is parameter.POSITIONAL_OR_KEYWORD for parameter in leading)
    assert set(keywords) <= set(map(spelled, others))
    assert all(parameter.default is not parameter.empty for parameter in others)


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_attributes(name):
    assert set(ATTRIBUTES[name].split()) <= set(dir(public(name)))


@pytest.mark.parametrize("name", FIELDS)
def test_fields_keep_their_order(name):
    released = FIELDS[name].split()
    assert [field.name for field in dataclasses.fields(public(name))][: len(released)] == released


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    (commands,) = _parser([command])._subparsers._group_actions
    assert set(FLAGS[command].split()) <= set(commands.choices[command]._option_string_actions)


def test_methods(capfd):
    listed = {line.split()[0] for line in run(capfd, "methods").out.splitlines()}
    assert set(METHODS.split()) <= listed


def test_new_statistics_go_last(capfd, tmp_path):
    released = [*STATISTICS.split(), "time"]
    for name in ("stats.jsonl", "stats.csv"):
        run(capfd, "replay", CAPTURE, "--method", "none", "--stats", tmp_path / name)
    heading = next(csv.reader((tmp_path / "stats.csv").read_text().splitlines()))
    assert heading[: len(released)] == released
    assert list(statistics(tmp_path / "stats.jsonl")[0])[: len(released)] == released


def test_fields_of_inspect(capfd):
    (stream,) = json.loads(run(capfd, "inspect", CAPTURE, "--json").out)
    assert set(STREAM_FIELDS.split()) <= set(stream)
