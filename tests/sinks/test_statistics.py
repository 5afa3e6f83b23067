import csv
import json
from contextlib import closing

from livedec.sinks.statistics import StatisticsWriter
from tests.sinks.frames import flat_frame

RELEASED = (
    "frame,rtp_timestamp,packets,packets_lost,blocks_lost,"
    "wait_ms,decode_ms,conceal_ms,process_ms,latency_ms,hurried,time,"
)
ADDED = {
    "packets_recovered": 2,
    "blocks_damaged": 7,
    "early": True,
    "round_trip_ms": 40.5,
    "wall_time": 1_800_000_000.125,
}


def text_of(path):
    with closing(StatisticsWriter(str(path))) as writer:
        writer.write(flat_frame(time=0.04, stats=ADDED))
    return path.read_text()


def test_new_columns_follow_the_released_ones(tmp_path):
    text = text_of(tmp_path / "a.csv")
    assert text.startswith(RELEASED)
    (row,) = csv.DictReader(text.splitlines())
    assert {name: float(row[name]) for name in [*ADDED, "time"]} == ADDED | {"time": 0.04}


def test_json_has_true_flags_in_the_same_order(tmp_path):
    row = json.loads(text_of(tmp_path / "a.jsonl"))
    assert ",".join(row).startswith(RELEASED)
    assert row["early"] is True and row["hurried"] is False
    assert {name: row[name] for name in ADDED} == ADDED
