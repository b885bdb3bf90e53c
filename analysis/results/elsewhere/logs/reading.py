"""Logs as runs, with an account of how they were understood and of what is in doubt."""

from collections import Counter
from collections.abc import Iterable

from analysis.results.elsewhere.batch import Batch
from analysis.results.elsewhere.logs.files import Harvest, LogFile, Logged, may_be_log, read_files
from analysis.results.elsewhere.logs.instances import Entry, entries_of
from analysis.results.elsewhere.logs.settings import name_settings
from analysis.results.elsewhere.logs.solve import CUTOFF, Solve
from analysis.results.elsewhere.run import ONE_MACHINE, ForeignRun
from trackbench.grouping import grouped
from trackbench.records import FAILED
from trackbench.text import counted, listed

_SOLVER_NAMES = {"cplex": "CPLEX", "gurobi": "Gurobi", "scip": "SCIP", "highs": "HiGHS"}
_USUAL_GAP = 1e-4
_TOLERANCE = 1e-6
"""Solvers allow a solution to be this infeasible, so their optima differ by about as much."""
_MOST_NAMED = 20
_USUAL_SEED = "0"


def read_logs(files: list[LogFile], time_limit: float | None) -> Batch:
    harvest = read_files(files)
    _add_stillborn_runs(harvest)
    _share_versions(harvest.logged)
    if time_limit is None:
        _set_aside_unknown_endings(harvest)
    entries = entries_of(harvest.logged)
    settings = name_settings(entries) if entries else []
    for entry in entries:
        if not entry.setting:
            harvest.unreadable.append(f"{entry.logged.place}: it ends before it shows its setting")
    entries = [entry for entry in entries if entry.setting]
    return Batch(
        runs=[_run(entry) for entry in entries],
        settings=settings,
        notes=_notes(entries, harvest),
        warnings=_warnings_of_files(harvest) + _warnings_of_solves(entries),
        unread=len(harvest.unreadable),
    )


def _add_stillborn_runs(harvest: Harvest) -> None:
    """A run that dies before its solver starts leaves an empty file, or only a traceback.

    Such a file is a failed run if it is named as some log is. Any other file that is named so, or
    that lies among logs, may be of a solver that is not known, and so is named as unread.
    """
    namesakes = {_name_at_depth(one.file): one.solve.solver for one in harvest.logged}
    neighbours = {_kind(one.file): one.solve.solver for one in harvest.logged}
    others = []
    for file in [*harvest.stillborn, *harvest.others]:
        solver = namesakes.get(_name_at_depth(file))
        what = harvest.stillborn.get(file)
        if solver and what:
            solve = Solve(solver=neighbours.get(_kind(file), solver), ending=f"Its log {what}.")
            harvest.logged.append(Logged(file, solve, str(file.path)))
        elif _kind(file) in neighbours or (solver and may_be_log(file.path)):
            what = what or "is no log of CPLEX, Gurobi, SCIP or HiGHS"
            harvest.unreadable.append(f"{file.path}: it {what}")
        else:
            others.append(file)
    harvest.others = others


def _name_at_depth(file: LogFile) -> tuple[str, int]:
    return file.path.name, len(file.path.relative_to(file.root).parts)


def _share_versions(logs: list[Logged]) -> None:
    """HiGHS names its version only in the first log that a process writes."""
    for neighbours in grouped(logs, lambda one: (one.file.path.parent, one.solve.solver)):
        versions = {one.solve.version for one in neighbours} - {""}
        if len(versions) == 1:
            [version] = versions
            for one in neighbours:
                one.solve.version = version


def _kind(file: LogFile) -> tuple[object, str]:
    return file.path.parent, file.path.suffix


def _set_aside_unknown_endings(harvest: Harvest) -> None:
    for one in harvest.logged:
        if one.solve.hides_its_limits:
            harvest.unreadable.append(
                f"{one.place}: with no status or limit, it needs --time-limit"
            )
    harvest.logged = [one for one in harvest.logged if not one.solve.hides_its_limits]


def _gap(solve: Solve) -> float | None:
    if solve.objective is None or solve.bound is None:
        is_within_target = solve.status == "solved" and solve.is_inferred
        return (solve.target_gap or 0.0) if is_within_target else None
    difference = abs(solve.objective - solve.bound)
    if difference <= _TOLERANCE:
        return 0.0
    return difference / max(abs(solve.objective), _TOLERANCE)


def _run(entry: Entry) -> ForeignRun:
    solve = entry.logged.solve
    seed = None if entry.is_repeat else entry.seed
    is_vague = CUTOFF in solve.parameters or "unbounded" in solve.ending.lower()
    return ForeignRun(
        status=solve.status,
        cause=solve.ending if solve.status in FAILED else None,
        solver_status=solve.ending,
        time=solve.time,
        own_time_limit=solve.time_limit,
        ticks=solve.ticks,
        nodes=solve.nodes,
        objective=solve.objective,
        bound=solve.bound,
        gap=_gap(solve),
        sense=solve.sense,
        maximise=solve.sense == -1,
        slack=solve.slack + _TOLERANCE,
        claims_nothing=solve.status == "infeasible" and is_vague,
        instance=entry.instance,
        setting=entry.setting,
        solver=solve.solver,
        solver_version=solve.version,
        seed_name=seed or _USUAL_SEED,
        seed=int(seed) if seed and seed.isdecimal() else None,
        machine_id=ONE_MACHINE,
        run_id=entry.logged.place,
    )


def _notes(entries: list[Entry], harvest: Harvest) -> list[str]:
    solvers = Counter(_SOLVER_NAMES[entry.logged.solve.solver] for entry in entries)
    notes = []
    if entries:
        counts = listed(f"{count:,} of {solver}" for solver, count in solvers.items())
        notes.append(f"Logs: {counts}. They are taken to be from one machine.")
    if by_path := [entry for entry in entries if not entry.is_named_by_log]:
        first = by_path[0]
        notes.append(
            f"The path gives the instance of {counted(len(by_path), 'log')} without a model's "
            f"name: {first.logged.place} is of {first.instance}."
        )
    if others := [file.path for file in harvest.others]:
        notes.append(f"Not logs of CPLEX, Gurobi, SCIP or HiGHS: {listed(others, _MOST_NAMED)}.")
    return notes


def _warnings_of_files(harvest: Harvest) -> list[str]:
    warnings = [f"NOT READ, and left out: {cause}." for cause in harvest.unreadable]
    if several := harvest.with_several_solves:
        warnings.append(
            f"Only the last solve counts in {counted(len(several), 'log')} with SEVERAL SOLVES, "
            f"or the last MIP where there are LPs too: {listed(several, _MOST_NAMED)}."
        )
    return warnings


def _warnings_of_solves(entries: list[Entry]) -> list[str]:
    warnings = []

    def warn(chosen: Iterable[Entry], what: str) -> None:
        if places := [entry.logged.place for entry in chosen]:
            warnings.append(f"{counted(len(places), 'log')} {what} (first: {places[0]}).")

    warn(
        (entry for entry in entries if entry.logged.solve.is_inferred),
        "of CPLEX's library had NO STATUS. A solve that reached none of its limits counts as "
        "finished, which is wrong if a callback or a signal stopped it",
    )
    warn(
        (entry for entry in entries if CUTOFF in entry.logged.solve.parameters),
        "had a CUTOFF. It shortens the search, and infeasible then means that nothing beats it",
    )
    begun = [entry for entry in entries if entry.logged.solve.has_begun]
    for own in grouped(begun, lambda entry: entry.setting):
        usual = own[0].logged.solve.signature
        warn(
            (entry for entry in own if entry.logged.solve.signature != usual),
            f"of {own[0].setting} had OTHER PARAMETERS, or another solver, than its first",
        )
    sized = [entry for entry in entries if entry.logged.solve.size]
    resized = []
    for own in grouped(sized, lambda entry: (entry.instance, entry.setting)):
        usual_size = own[0].logged.solve.size
        resized += [entry for entry in own if entry.logged.solve.size != usual_size]
    warn(resized, "had a model of ANOTHER SIZE than an earlier one of the same name and setting")
    return warnings + _warnings_of_targets(begun)


def _warnings_of_targets(entries: list[Entry]) -> list[str]:
    """Targets up to the usual one all mean optimal."""
    targets: dict[str, float] = {}
    for entry in entries:
        target = max(entry.logged.solve.target_gap or 0.0, _USUAL_GAP)
        targets[entry.setting] = max(target, targets.get(entry.setting, 0.0))
    if len(set(targets.values())) < 2:
        return []
    each = listed(f"{setting} at {100 * target:g}%" for setting, target in targets.items())
    return [f"The settings stop at UNEQUAL GAPS, so solved does not mean the same: {each}."]
