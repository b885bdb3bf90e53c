"""The search: single changes to the best so far, mixed with Optuna's proposals, within a budget."""

import json
import math
import threading
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import cycle
from typing import Any

import optuna
from joblib import Parallel, delayed
from optuna.distributions import BaseDistribution, CategoricalDistribution

from harness.experiment.settings import resolve_setting
from harness.job import Instance, Job, Setting, Value
from harness.results.store import Store
from harness.scheduling.pools import Pool, SlotLostError
from harness.scheduling.progress import report_failure
from harness.tuning.racing import (
    Trial,
    cost_ratio,
    is_simpler,
    measured,
    race,
    racing_order,
    score,
    tick_rate,
)
from harness.tuning.space import Space
from trackbench.files import write_atomically
from trackbench.hashing import fingerprint
from trackbench.log import log
from trackbench.records import RunResult
from trackbench.text import counted

_DEFAULT_SHARE = 0.25
LEAST_GAIN = 0.03
_MOST_REPEATS = 100
_SIMPLIFY_FROM = 0.7


@dataclass(frozen=True)
class SearchResult:
    best: Trial
    trials: list[Trial]
    """The default's comes first."""
    spent: float


class Search:
    def __init__(
        self, space: Space, default: Setting, instances: list[Instance], store: Store, pool: Pool
    ) -> None:
        self._space, self._default, self._instances = space, default, instances
        self._store, self._pool = store, pool
        key = fingerprint(
            list(space.items()), default.key, default.formulation, [i.content for i in instances]
        )
        self._file = store.folder / "tuning" / f"{key}.json"
        self._choices: dict[str, BaseDistribution] = {
            name: CategoricalDistribution([None, *values]) for name, values in space.items()
        }
        # Every parameter's first value, then every parameter's second, and so on.
        changes = [(name, value) for name, values in space.items() for value in [*values, None]]
        self._changes = cycle(
            sorted(changes, key=lambda c: math.inf if c[1] is None else space[c[0]].index(c[1]))
        )
        self._lock = threading.Lock()
        self._trials: list[Trial] = []
        self._taken: set[str] = set()
        self._order: list[int] = []
        self._rate, self._spent_before, self._time_limit = 0.0, 0.0, 0.0

    def run(self, budget: float, width: int) -> SearchResult:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")
            self._load()
            self._began, self._budget = time.monotonic(), budget
            sampler = optuna.samplers.TPESampler(seed=len(self._trials), n_startup_trials=5)
            self._study = optuna.create_study(sampler=sampler)
            parallel = Parallel(width, backend="threading", batch_size=1)
            if not self._trials:
                self._measure_default(parallel, width)
            self._best = self._trials[0]
            for trial in self._trials:
                self._learn(trial)
            parallel(delayed(self._keep_racing)() for _ in range(width))
            self._save()
            return SearchResult(self._best, self._trials, self._spent())

    def _spent(self) -> float:
        return self._spent_before + time.monotonic() - self._began

    def _load(self) -> None:
        try:
            state = json.loads(self._file.read_bytes())
            trials = [Trial(**trial) for trial in state["trials"]]
            self._order, self._rate = state["order"], state["rate"]
            self._time_limit, spent = state["time_limit"], state["spent"]
        except FileNotFoundError:
            return
        except (ValueError, KeyError, TypeError):
            log.warning("%s is damaged; the search starts again, from the stored runs.", self._file)
            return
        self._trials, self._spent_before = trials, spent
        log.info("Resuming after %s and %.0f s.", counted(len(trials), "trial"), spent)

    def _save(self) -> None:
        state = {"order": self._order, "rate": self._rate, "time_limit": self._time_limit}
        state |= {"spent": self._spent(), "trials": [asdict(trial) for trial in self._trials]}
        write_atomically(self._file, json.dumps(state))

    def _setting(self, choices: dict[str, Value]) -> Setting:
        limits = replace(self._default.limits, time=self._time_limit)
        return resolve_setting(
            describe_choices(choices), choices, limits, {}, self._default.formulation
        )

    def _solve(self, job: Job) -> RunResult:
        while True:
            with self._pool.borrow(()) as slot:
                try:
                    record = self._store.finished(job, slot.machine.id)
                    record = record or self._store.save(job, slot.machine, slot.solve(job))
                except SlotLostError:
                    continue
            report_failure(job, record)
            return record

    def _measure_default(self, parallel: Parallel, width: int) -> None:
        count = len(self._instances)
        affordable = _DEFAULT_SHARE * self._budget * min(width, count) / count
        self._time_limit = min(self._default.limits.time or math.inf, affordable)
        default = self._setting({})
        records = parallel(delayed(self._solve)(Job(i, default, 0)) for i in self._instances)
        self._rate = tick_rate(records)
        measures = [measured(record, default.limits.gap, self._rate, None) for record in records]
        costs, caps = zip(*measures, strict=True)
        self._order = racing_order(list(costs))
        ordered = [[values[n] for n in self._order] for values in (costs, caps)]
        self._trials.append(Trial({}, ordered[0], ordered[1], score(ordered[0]), complete=True))
        self._save()

    def _keep_racing(self) -> None:
        instances = [self._instances[position] for position in self._order]

        def solve(job: Job) -> RunResult | None:
            return self._solve(job) if self._spent() < self._budget else None

        while self._spent() < self._budget:
            with self._lock:
                if (choices := self._propose()) is None:
                    return
            setting = self._setting(choices)
            if trial := race(choices, setting, instances, self._best, solve, self._rate):
                with self._lock:
                    self._trials.append(trial)
                    self._learn(trial)
                    self._save()
                    self._report(trial)

    def _propose(self) -> dict[str, Value] | None:
        """Something not yet tried, or None if the space seems exhausted."""
        for proposal in self._proposals():
            choices = {
                name: proposal[name] for name in self._space if proposal.get(name) is not None
            }
            if fingerprint(choices) not in self._taken:
                self._taken.add(fingerprint(choices))
                return choices
        return None

    def _proposals(self) -> Iterator[dict[str, Any]]:
        if self._spent() > _SIMPLIFY_FROM * self._budget:
            # Leaving each choice out sheds those that only rode along, and measures the others.
            yield from (self._best.choices | {name: None} for name in self._best.choices)
        for attempt in range(_MOST_REPEATS):
            count = len(self._taken)
            if (count + attempt) % 3 == 0 and count + attempt > len(self._space):
                asked = self._study.ask(self._choices)
                self._study.tell(asked, state=optuna.trial.TrialState.FAIL)  # `_learn` adds it.
                yield asked.params
            else:
                yield self._best.choices | dict([next(self._changes)])

    def _learn(self, trial: Trial) -> None:
        self._taken.add(fingerprint(trial.choices))
        values = {name: trial.choices.get(name) for name in self._space}
        self._study.add_trial(
            optuna.trial.create_trial(params=values, distributions=self._choices, value=trial.score)
        )
        needed = -LEAST_GAIN if is_simpler(trial.choices, self._best) else LEAST_GAIN
        if trial.complete and trial.score < self._best.score - needed:
            self._best = trial

    def _report(self, trial: Trial) -> None:
        fate = "new best" if trial is self._best else "no better" if trial.complete else "dropped"
        log.info(
            "[%.0f of %.0f s] %s: %.2f of the default's cost, %s after %s",
            *(self._spent(), self._budget, describe_choices(trial.choices)),
            *(cost_ratio(trial.score, self._trials[0].score), fate),
            counted(len(trial.costs), "instance"),
        )


def describe_choices(choices: dict[str, Value]) -> str:
    return " ".join(f"{name}={value}" for name, value in choices.items()) or "default"
