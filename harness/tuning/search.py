"""The search: single changes to the best so far, mixed with Optuna's proposals, within a budget."""

import json
import math
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from itertools import cycle

import optuna
from joblib import Parallel, delayed
from optuna.distributions import BaseDistribution, CategoricalDistribution

from harness.experiment.settings import resolve_setting
from harness.job import Instance, Job, Setting
from harness.results.store import Store
from harness.scheduling.pools import Pool, SlotLostError
from harness.scheduling.progress import report_failure
from harness.tuning.racing import (
    Choices,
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
from trackbench.records import RunResult, Value
from trackbench.text import counted

LEAST_GAIN = 0.03
"""A trial must be so much better to become the best. A simpler one may be so much worse."""

# Shares of the budget: what the default's first pass may take, and when simplifying begins.
_DEFAULT_SHARE = 0.25
_SIMPLIFY_FROM = 0.7

_MOST_REPEATS = 100
_OPTUNAS_TURN = 3
"""Every third proposal is Optuna's, once each parameter has been tried."""

Proposal = Mapping[str, Value | None]
"""None leaves a parameter at its default."""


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
        self._space = space
        self._default = default
        self._instances = instances
        self._store = store
        self._pool = pool
        contents = [instance.content for instance in instances]
        key = fingerprint(list(space.items()), default.key, default.formulation, contents)
        self._file = store.folder / "tuning" / f"{key}.json"
        self._choices: dict[str, BaseDistribution] = {
            name: CategoricalDistribution([None, *values]) for name, values in space.items()
        }
        self._changes = cycle(_single_changes(space))
        self._lock = threading.Lock()
        self._trials: list[Trial] = []
        self._taken: set[str] = set()
        self._order: list[int] = []
        self._rate = 0.0
        self._spent_before = 0.0
        self._time_limit = 0.0

    def run(self, budget: float, width: int) -> SearchResult:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")
            self._load()
            self._began = time.monotonic()
            self._budget = budget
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
            self._order = state["order"]
            self._rate = state["rate"]
            self._time_limit = state["time_limit"]
            spent = state["spent"]
        except FileNotFoundError:
            return
        except (ValueError, KeyError, TypeError):
            log.warning("%s is damaged; the search starts again, from the stored runs.", self._file)
            return
        self._trials = trials
        self._spent_before = spent
        log.info("Resuming after %s and %.0f s.", counted(len(trials), "trial"), spent)

    def _save(self) -> None:
        state = {
            "order": self._order,
            "rate": self._rate,
            "time_limit": self._time_limit,
            "spent": self._spent(),
            "trials": [asdict(trial) for trial in self._trials],
        }
        write_atomically(self._file, json.dumps(state))

    def _setting(self, choices: Choices) -> Setting:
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
        jobs = [Job(instance, default, 0) for instance in self._instances]
        records = parallel(delayed(self._solve)(job) for job in jobs)
        self._rate = tick_rate(records)
        costs = [measured(record, default.limits.gap, self._rate, None) for record in records]
        self._order = racing_order([cost.ticks for cost in costs])
        ticks = [costs[position].ticks for position in self._order]
        caps = [costs[position].cap_of_rivals for position in self._order]
        self._trials.append(Trial({}, ticks, caps, score(ticks), complete=True))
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

    def _propose(self) -> Choices | None:
        """Something not yet tried, or None if the space seems exhausted."""
        for proposal in self._proposals():
            in_order = ((name, proposal.get(name)) for name in self._space)
            choices = {name: value for name, value in in_order if value is not None}
            if fingerprint(choices) not in self._taken:
                self._taken.add(fingerprint(choices))
                return choices
        return None

    def _proposals(self) -> Iterator[Proposal]:
        if self._spent() > _SIMPLIFY_FROM * self._budget:
            # Leaving each choice out sheds those that only rode along, and measures the others.
            yield from ({**self._best.choices, name: None} for name in self._best.choices)
        for attempt in range(_MOST_REPEATS):
            turn = len(self._taken) + attempt
            if turn % _OPTUNAS_TURN == 0 and turn > len(self._space):
                asked = self._study.ask(self._choices)
                self._study.tell(asked, state=optuna.trial.TrialState.FAIL)  # `_learn` adds it.
                yield asked.params
            else:
                yield {**self._best.choices, **next(self._changes)}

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
        fate = "no better" if trial.complete else "dropped"
        if trial is self._best:
            fate = "new best"
        log.info(
            "[%.0f of %.0f s] %s: %.2f of the default's cost, %s after %s",
            self._spent(),
            self._budget,
            describe_choices(trial.choices),
            cost_ratio(trial.score, self._trials[0].score),
            fate,
            counted(len(trial.costs), "instance"),
        )


def _single_changes(space: Space) -> Iterator[Proposal]:
    """Yield every parameter's first value, then every second one, and last each one's default."""
    for rank in range(max(map(len, space.values()))):
        for name, values in space.items():
            if rank < len(values):
                yield {name: values[rank]}
    for name in space:
        yield {name: None}


def describe_choices(choices: Choices) -> str:
    return " ".join(f"{name}={value}" for name, value in choices.items()) or "default"
