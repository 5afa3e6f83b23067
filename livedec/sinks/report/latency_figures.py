"""Sum up frames' statistics for the latency report."""

from typing import Any

import numpy as np

MAX_COLUMNS = 900  # of a chart; longer runs put several frames in each
MAX_LISTED = 10  # of the frames that missed the frame period

_COUNTS = ("packets", "packets_lost", "packets_recovered", "blocks_lost", "blocks_damaged")
_TIMES = ("wait_ms", "decode_ms", "conceal_ms", "process_ms", "latency_ms")
#: The statistics that are kept of each frame. Its `time` follows them in a `RECORD`.
KEPT = {
    "frame": np.int64,
    **dict.fromkeys(_COUNTS, np.int32),
    **dict.fromkeys(("hurried", "early"), np.bool_),
    **dict.fromkeys((*_TIMES, "round_trip_ms"), np.float32),
}
RECORD = np.dtype([*KEPT.items(), ("time", np.float64)])


def latency_figures(records: np.ndarray) -> dict[str, Any]:
    """What `pages/latency.js` draws. `records` holds one `RECORD` for each frame, in order."""
    if not len(records):
        return {"frames": 0}
    times, latency = _split_latency(records), records["latency_ms"]
    period_ms = _frame_period_ms(records["time"])
    missed = np.flatnonzero(latency > (period_ms or np.inf))
    slowest = missed[np.argsort(-latency[missed])[:MAX_LISTED]]
    group = -(-len(records) // MAX_COLUMNS)
    starts = np.arange(0, len(records), group)
    drawn = [start + latency[start : start + group].argmax() for start in starts]
    blocks_damaged = np.maximum(records["blocks_damaged"], records["blocks_lost"])
    most_damaged = [start + blocks_damaged[start : start + group].argmax() for start in starts]
    round_trips_ms = records["round_trip_ms"][records["round_trip_ms"] > 0]
    rounded = {"frame": records["frame"]} | {name: part.round(2) for name, part in times.items()}
    return {
        "frames": len(records),
        "period_ms": period_ms,
        "repaired": int(np.count_nonzero(records["blocks_lost"])),
        "damaged": int(np.count_nonzero(blocks_damaged)),
        "early": int(records["early"].sum()),
        "packets_recovered": int(records["packets_recovered"].sum()),
        "round_trip_ms": float(np.median(round_trips_ms)) if len(round_trips_ms) else None,
        "hurried": int(records["hurried"].sum()),
        "missed": len(missed),
        "overworked": int(np.count_nonzero(records["process_ms"] > (period_ms or np.inf))),
        "packets_lost": int(records["packets_lost"].sum()),
        "packets_sent": int(records["packets"].sum() + records["packets_lost"].sum()),
        "percentiles": {
            name: np.percentile(part, [50, 95, 99, 100], method="inverted_cdf").tolist()
            for name, part in times.items()
        },
        "slowest": [{name: part[at].item() for name, part in rounded.items()} for at in slowest],
        "group": group,
        "edges": (records["frame"][0] + np.append(starts, len(records))).tolist(),
        "columns": {name: part[drawn].tolist() for name, part in rounded.items()},
        "lost_by_column": np.add.reduceat(records["packets_lost"], starts).tolist(),
        "recovered_by_column": np.add.reduceat(records["packets_recovered"], starts).tolist(),
        "blocks_by_column": {
            "concealed": records["blocks_lost"][most_damaged].tolist(),
            "inherited": (blocks_damaged - records["blocks_lost"])[most_damaged].tolist(),
        },
    }


def _split_latency(records: np.ndarray) -> dict[str, np.ndarray]:
    """The recorded times, with the two remainders that make the parts add up to the latency."""
    times = {name: records[name].astype(float) for name in _TIMES}
    waiting = np.maximum(times["latency_ms"] - times["process_ms"], 0)
    times["wait_ms"] = np.minimum(times["wait_ms"], waiting)
    times["other_wait_ms"] = waiting - times["wait_ms"]
    named_work = times["decode_ms"] + times["conceal_ms"]
    times["other_work_ms"] = np.maximum(times["process_ms"] - named_work, 0)
    return times


def _frame_period_ms(times: np.ndarray) -> float | None:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0]) * 1000) if (steps > 0).any() else None
