"""Checking a whole experiment, before anything is generated or solved."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from harness.experiment.instance_choice import InstanceSource, choose_instances
from harness.experiment.schema import RunFlags
from harness.experiment.settings import (
    common_limits,
    count_settings,
    refuse_unknown_settings,
    resolve_setting,
    resolve_settings,
)
from harness.experiment.written import WrittenExperiment
from harness.job import Code, Instance, Setting
from harness.machine import usable_cores
from harness.plan import Plan, first_look, refuse_too_many
from harness.solving.contestants import solver_named
from trackbench.errors import InputError
from trackbench.keywords import Metric
from trackbench.limits import Limits
from trackbench.log import log
from trackbench.optima import PROOF_GAP, PROOF_SECONDS, Optimum, read_solu
from trackbench.plans import JsonObject
from trackbench.solver_names import without_release
from trackbench.text import counted

_FEWER_STOCKS = (
    "Or take fewer stocks, with --stocks, --exclude or --members; or a solver that has no size "
    'limit, with "solver": "scip" or "solver": "reference".'
)


@dataclass(frozen=True)
class ValidatedExperiment:
    """What was written, with the flags folded in."""

    written: WrittenExperiment
    flags: RunFlags
    instances: InstanceSource
    formulation: str
    """Of settings that name none."""
    settings: list[Setting]
    limits: Limits
    replicates: int | Literal["auto"]
    metric: Metric
    memory_limit: float | None
    """In bytes."""
    optima: Setting | dict[str, Optimum] | None
    """The setting that is to prove them, or those of a .solu file."""

    @property
    def solvers(self) -> dict[str, str]:
        """Each that will run, and its version, but for the user's functions."""
        proving = [self.optima] if isinstance(self.optima, Setting) else []
        settings = [setting for setting in self.settings + proving if not setting.code]
        return {setting.solver: setting.solver_version for setting in settings}

    @property
    def codes(self) -> list[Code]:
        """Those of the user's functions that will run."""
        codes = {setting.code.written: setting.code for setting in self.settings if setting.code}
        return list(codes.values())

    @property
    def threads(self) -> int:
        return max(setting.limits.threads for setting in self.settings)

    @cached_property
    def jobs(self) -> int:
        """As many as the cores can carry, unless the user asks for another number."""
        cores = usable_cores()
        jobs = self.flags.jobs or max(1, cores // self.threads)
        if jobs * self.threads > cores and not self.flags.cluster:
            asked = f"{counted(jobs, 'job')} x {counted(self.threads, 'thread')}"
            usable = counted(cores, "usable core")
            log.warning("%s exceed the %s, so times will be distorted.", asked, usable)
        return jobs

    def plan(self, folder: Path) -> Plan:
        """Generate the models in `folder`, or copy them there."""
        formulations = list(dict.fromkeys(setting.formulation for setting in self.settings))
        instances = self.instances.place_in(folder, formulations)
        return self.plan_on(instances)

    def plan_on(self, instances: list[Instance]) -> Plan:
        """Under auto, that of the first look."""
        if self.replicates != "auto":
            return Plan(self.written.name, instances, self.settings, self.replicates)
        schedule = first_look(instances, self.settings)
        return Plan(self.written.name, instances, self.settings, 1).following(schedule)

    def to_json(self) -> JsonObject:
        """As `--params RESULTS_FOLDER` reads it."""
        spec = self.written.spec
        megabytes = self.memory_limit / 1e6 if self.memory_limit else None
        common = {
            "description": spec.description,
            "instances": {"formulation": self.formulation},
            "limits": asdict(self.limits) | {"memory": megabytes},
            "replicates": self.replicates,
            "metric": self.metric,
            "control": self.settings[-1].control,
        }
        if self.settings == resolve_settings(self.written, self.limits, {}, self.formulation):
            return common | spec.model_dump(include={"settings", "matrix", "half_fraction"})
        # A flag left settings out, chose the baseline, or overrode a setting's own limit.
        kept = [setting for setting in self.settings if not setting.control]
        spelled_out = {setting.name: _spelled_out(setting, self.limits) for setting in kept}
        return common | {"settings": spelled_out}


def _spelled_out(setting: Setting, common: Limits) -> JsonObject:
    solver = solver_named(setting.solver)
    own = solver.effective({}, setting.limits, None, tracking=False)
    usual = solver.effective({}, common, None, tracking=False)
    limits = {name: value for name, value in own.items() if usual.get(name) != value}
    solver_name = setting.code.written if setting.code else setting.solver
    named = {"solver": solver_name, "formulation": setting.formulation}
    return named | setting.parameters | limits


def validate_experiment(written: WrittenExperiment, flags: RunFlags) -> ValidatedExperiment:
    written = _yielding_to(flags, written)
    spec = written.spec
    place = written.place
    overrides = flags.limits()
    replicates = _replicates(written, flags)
    least = 1 if replicates == "auto" else replicates
    refuse_too_many(1, count_settings(spec), least, place)
    instances, formulation = choose_instances(written, flags)
    refuse_too_many(instances.count, count_settings(spec), least, place)

    limits = common_limits(spec.limits, overrides, instances.tracking)
    _say_which_limits_hold(written, flags, limits)
    settings = resolve_settings(written, limits, overrides, formulation, flags.baseline)
    settings = _only(settings, flags.only)
    _refuse_what_cannot_be_solved(settings, instances, place)
    metric = flags.metric or spec.metric
    if metric == "ticks":
        _refuse_unlike_ticks(settings, "--metric" if flags.metric else f"{place}: metric")
    megabytes = overrides.get("memory") or spec.limits.memory
    return ValidatedExperiment(
        written=written,
        flags=flags,
        instances=instances,
        formulation=formulation,
        settings=settings,
        limits=limits,
        replicates=replicates,
        metric=metric,
        memory_limit=megabytes * 1e6 if megabytes else None,
        optima=_optima(flags.optima, settings[0], instances),
    )


def _optima(
    given: str | None, baseline: Setting, instances: InstanceSource
) -> Setting | dict[str, Optimum] | None:
    if given != "reference":
        return read_solu(Path(given).expanduser()) if given else None
    proving = proving_setting(baseline)
    _refuse_what_cannot_be_solved([proving], instances, "--optima")
    return proving


def proving_setting(baseline: Setting) -> Setting:
    limits = Limits(max(baseline.limits.time or 0, PROOF_SECONDS), None, PROOF_GAP, 1)
    return resolve_setting("optimum", {"solver": "reference"}, limits, {}, baseline.formulation)


def _yielding_to(flags: RunFlags, written: WrittenExperiment) -> WrittenExperiment:
    """Our choice of ticks and of auto gives way to flags that ask for seconds or single runs."""
    spec = written.spec
    changes: dict[str, object] = {}
    if written.shipped and (flags.time_limit or flags.protocol) and not flags.tick_limit:
        changes |= {"limits": spec.limits.model_copy(update={"ticks": None}), "metric": "time"}
    if spec.replicates == "auto" and (flags.protocol or (flags.shard and written.shipped)):
        changes |= {"replicates": 1}
        if flags.shard and not flags.replicates:
            log.warning("Under --shard each run is made once. For more, give --replicates N.")
    return replace(written, spec=spec.model_copy(update=changes))


def _replicates(written: WrittenExperiment, flags: RunFlags) -> int | Literal["auto"]:
    replicates = flags.replicates or ("auto" if flags.budget else written.spec.replicates)
    if flags.budget and replicates != "auto":
        raise InputError(f"--budget: goes with --replicates auto, not --replicates {replicates}.")
    if flags.shard and replicates == "auto":
        raise InputError(
            "--shard: with replicates auto, each look needs every run so far, so it cannot be "
            "split. Give the shards --replicates N, or use --cluster. Once their folders are "
            "merged, --replicates auto under their --machine label reuses the runs."
        )
    return replicates


def _say_which_limits_hold(written: WrittenExperiment, flags: RunFlags, limits: Limits) -> None:
    if flags.tick_limit and (seconds := written.spec.limits.time) and not limits.time:
        message = "--tick-limit replaces the time limit of %s, %g s. --time-limit sets one too."
        log.info(message, written.name, seconds)
    if flags.time_limit and limits.ticks and not flags.tick_limit:
        log.warning("%s also limits each run to %g ticks.", written.place, limits.ticks)


def _refuse_unlike_ticks(settings: list[Setting], place: str) -> None:
    first, *others = settings
    for other in others:
        if without_release(other.solver) != without_release(first.solver):
            raise InputError(
                f"{place}: the ticks of {first.solver} and {other.solver} cannot be compared."
            )
    if "ticks" not in solver_named(first.solver).limit_names:
        raise InputError(f"{place}: {first.solver} counts no ticks.")
    for other in others:
        if other.solver_version != first.solver_version:
            raise InputError(
                f"{place}: a tick of release {first.solver_version} need not be one of "
                f"{other.solver_version}. Compare their times, with --metric time."
            )


def _refuse_what_cannot_be_solved(
    settings: list[Setting], instances: InstanceSource, place: str
) -> None:
    available = instances.formulations
    for setting in settings:
        if setting.formulation not in available:
            raise InputError(
                f"{place}: setting {setting.name!r} needs the formulation "
                f"{setting.formulation!r}, which not all of the given models have. Generate them "
                f"with --formulation paper,{setting.formulation}, or give --prices."
            )
    sizes = {size: name for name, size in instances.sizes().items()}
    for solver_name in dict.fromkeys(setting.solver for setting in settings):
        solver = solver_named(solver_name)
        if not solver.reads_files and not instances.tracking:
            raise InputError(
                f"{place}: the solver {solver_name!r} takes only trackbench's own tracking models, "
                "from --prices or a generated folder, and not all of these are."
            )
        for size, name in sizes.items():
            for feature in solver.cannot_take:
                if feature in size.features:
                    raise InputError(
                        f"{name} has {feature}, which cannot be run here with {solver_name}."
                    )
            if reason := solver.size_limit(size):
                advice = _FEWER_STOCKS if instances.tracking else "SCIP has no size limit."
                extent = f"{size.columns:,} columns and {size.rows:,} rows"
                raise InputError(f"{name} has {extent}, but {reason}. {advice}")


def _only(settings: list[Setting], names: tuple[str, ...]) -> list[Setting]:
    refuse_unknown_settings(names, settings)
    if not names:
        return settings
    baseline, *others = settings
    return [baseline, *(setting for setting in others if setting.name in names)]
