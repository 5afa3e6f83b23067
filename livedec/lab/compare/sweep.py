"""Hand a plan's trials to workers, and collect the results."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import groupby
from pathlib import Path
from typing import Protocol

from tqdm import tqdm

from livedec.errors import LivedecError, log
from livedec.lab.compare.journal import Journal
from livedec.lab.compare.plan import Plan, Trial
from livedec.lab.compare.trial import Material, Result


class Workers(Protocol):
    capacity: int  # how many trials can run at once

    def start(self, material: Material, tasks: list[tuple[Trial, bool]]) -> list[Future[Result]]:
        """Call `run_trial(material, *task)` for each task."""

    def close(self) -> None: ...


def sweep(plan: Plan, workers: Workers, journal: Journal) -> list[Result]:
    """The results in the plan's order. A trial that fails is logged and left out."""
    trials = plan.trials()
    results = {trial: result for trial in trials if (result := journal.get(trial))}
    if results:
        log.warning("resuming: %d of %d trials are done", len(results), len(trials))
    remaining = [trial for trial in trials if trial not in results]
    with tqdm(total=len(trials), initial=len(results), unit="trial", leave=False) as progress:
        for trial, future in _finished(plan, remaining, workers):
            try:
                results[trial] = future.result()
            except BrokenExecutor:
                raise
            except Exception as error:  # another package's method can raise anything
                progress.clear()
                log.error(
                    "%s failed on %s: %s", trial.method, trial.video, str(error) or repr(error)
                )
            else:
                journal.add(trial, results[trial])
            progress.update()
    return [results[trial] for trial in trials if trial in results]


def _finished(
    plan: Plan, trials: list[Trial], workers: Workers
) -> Iterator[tuple[Trial, Future[Result]]]:
    """Prepares the next video only when the workers are about to run dry, to bound memory."""
    running: dict[Future[Result], Trial] = {}

    def drain(down_to: int) -> Iterator[tuple[Trial, Future[Result]]]:
        while len(running) > down_to:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future

    for video, group in groupby(trials, lambda trial: trial.video):
        yield from drain(2 * workers.capacity)
        try:
            material = Material.prepare(Path(video), plan.conditions)
        except LivedecError as error:
            log.error("%s", error)
            continue
        batch = list(group)
        tasks = [(trial, trial.seed == plan.seeds[0]) for trial in batch]
        running.update(zip(workers.start(material, tasks), batch, strict=True))
    yield from drain(0)
