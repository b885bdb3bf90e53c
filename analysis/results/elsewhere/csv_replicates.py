"""Which runs from elsewhere are partners, and which only repeat one search.

The order of the rows is never used. Files are often written as runs finish, and pairing the fastest
with the fastest would hide the noise.
"""

from collections import Counter, defaultdict
from itertools import count

from analysis.results.elsewhere.run import ForeignRun
from trackbench.errors import ResultsError
from trackbench.grouping import grouped
from trackbench.hashing import fingerprint
from trackbench.records import FINISHED

Trial = tuple[str, int]
"""A seed, and how many runs the setting made under it before this one."""


def number_replicates(rows: list[ForeignRun], *, is_ours: bool) -> None:
    """Give each run its `replicate`, `search` and `as_written`."""
    _refuse_repeated_numbers(rows)
    for run in rows:
        run.as_written = is_ours and run.number == 0
    for runs in grouped(rows, lambda run: run.instance):
        if is_ours and all(run.number is not None for run in runs):
            for run in runs:
                run.search = run.number
        else:
            _number_searches(runs)
            _pair(runs)
        for run in runs:
            run.replicate = run.number or 0


def _refuse_repeated_numbers(rows: list[ForeignRun]) -> None:
    first: dict[tuple[object, ...], ForeignRun] = {}
    for row in rows:
        key = (*_owner(row), row.seed_name, row.number)
        if row.number is not None and first.setdefault(key, row) is not row:
            raise ResultsError(
                f"{row.run_id}: repeats the instance, setting and replicate of {first[key].run_id}."
            )


def _owner(run: ForeignRun) -> tuple[str, str, str]:
    return run.instance, run.setting, run.machine_id


def _search_of(run: ForeignRun) -> str | None:
    """What tells its search from others: its seed and its work. None if nothing does."""
    work = None
    if run.status in FINISHED:  # A clock stops the same search at any node.
        work = run.ticks if run.nodes is None else run.nodes
    if work is None and not run.seed_name:
        return None
    return f"{run.seed_name} {work}"


def _number_searches(runs: list[ForeignRun]) -> None:
    numbers: dict[str, int] = {}
    for run in runs:
        search = _search_of(run)
        run.search = None if search is None else numbers.setdefault(search, len(numbers))


def _pair(runs: list[ForeignRun]) -> None:
    """Within one instance: by seed, or else by the given numbers, and the rest at random."""
    by_owner = [_shuffled(own) for own in grouped(runs, _owner)]
    _number_by_seed(by_owner)
    for own in by_owner:
        taken = set()
        unnumbered = []
        for run in own:
            if run.number is None or run.number in taken:
                unnumbered.append(run)
            else:
                taken.add(run.number)
        free_numbers = (number for number in count() if number not in taken)
        for run in unnumbered:
            run.number = next(free_numbers)


def _number_by_seed(by_owner: list[list[ForeignRun]]) -> None:
    """If any settings share a seed, that goes before the file's own numbers."""
    trials = [_trials(own) for own in by_owner]
    made: defaultdict[str, set[Trial]] = defaultdict(set)
    for own in trials:
        for trial, run in own.items():
            made[run.setting].add(trial)
    sharers = Counter(trial for own_trials in made.values() for trial in own_trials)
    shared = [trial for trial in sharers if trial[0] and sharers[trial] > 1]
    if not shared:
        return
    # With no more numbers than a setting has runs, one with seeds of its own finds partners too.
    most_runs = max(map(len, made.values()))
    shared.sort(key=lambda trial: (-sharers[trial], trial))
    numbers = {trial: number for number, trial in enumerate(shared[:most_runs])}
    for own in trials:
        for trial, run in own.items():
            run.number = numbers.get(trial)


def _trials(runs: list[ForeignRun]) -> dict[Trial, ForeignRun]:
    repeats: Counter[str] = Counter()
    trials = {}
    for run in sorted(runs, key=lambda run: run.number or 0):
        seed = run.seed_name
        trials[seed, repeats[seed]] = run
        repeats[seed] += 1
    return trials


def _shuffled(runs: list[ForeignRun]) -> list[ForeignRun]:
    """By a hash of their figures, so that neither names nor the order of the rows matter.

    Timings of one search stay together. Two settings get the same order only if they made the very
    same searches, and not because a few small counts of nodes coincide.
    """
    salt = fingerprint(sorted(_search_of(run) or "" for run in runs))

    def place(run: ForeignRun) -> tuple[str, str]:
        figures = fingerprint([run.time, run.status, run.ticks, run.objective])
        return fingerprint(salt, _search_of(run) or figures), figures

    return sorted(runs, key=place)
