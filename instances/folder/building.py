"""Generating a folder of models, in parallel, without making any of them twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from joblib import delayed
from threadpoolctl import threadpool_limits

from instances.folder.details import (
    ModelDetails,
    all_details,
    describe_folder,
    load_details,
    save_details,
)
from instances.folder.parallel import in_parallel
from instances.fund.best_portfolio import get_ready
from instances.fund.chain import CHAIN_FOLDER, Link, follow_chain, say_what_it_rests_on
from instances.fund.decision import band_of, problem_of, refuse_factors_without_shrinkage
from instances.market import Market, Window, cut_windows
from instances.model.formulations import FORMULATIONS, preparer
from instances.model.writing import model_files, objective_scale
from instances.problem import Problem
from instances.search.heuristics.bands import Band
from instances.spec import InstanceSpec, Variant
from trackbench.errors import InputError
from trackbench.files import write_if_changed
from trackbench.hashing import fingerprint, sha256
from trackbench.log import log
from trackbench.text import counted

# Raise this whenever the same input would give other bytes, so that old files are not reused.
_GENERATOR_VERSION = 1
MOST_MODELS = 100_000


@dataclass(frozen=True)
class _WindowAtK:
    name: str
    window: Window
    variant: Variant
    problem: Problem
    recipe: str
    """A hash of all that goes into its models."""
    link: Link | None
    """Its place in the chain, under a limit on turnover."""


def build_folder(
    market: Market,
    spec: InstanceSpec,
    formats: Sequence[str],
    folder: Path,
    jobs: int | None = None,
) -> list[ModelDetails]:
    """Bring `folder` up to date and return the models that `spec` asks for."""
    windows = cut_windows(market, spec.in_sample, spec.step, spec.windows)
    refuse_the_impossible(market, windows, spec)
    chains = _chains(market, spec, windows[-1].number, folder, jobs)
    instances = [
        _window_at_k(market, window, variant, spec, chains.get(variant))
        for variant in spec.variants
        for window in windows
    ]
    models = {model.stem: model for model in all_details(folder)}
    market.save(folder)

    tasks = []
    for instance in instances:
        stems = {name: _stem(instance, name) for name in spec.formulation}
        stale = {
            name: models.get(stem)
            for name, stem in stems.items()
            if not _is_current(models.get(stem), instance, formats, folder)
        }
        if stale:
            tasks.append(delayed(_build)(instance, market, spec, stale, formats, folder))
    if tasks:
        what = counted(len(tasks), "instance")
        log.info("Generating %s from %s in %s", what, market.source, folder)
        models |= {model.stem: model for built in in_parallel(tasks, jobs) for model in built}

    recipes = {instance.name: instance.recipe for instance in instances}
    foreign = [
        model.stem
        for model in models.values()
        if model.returns != market.file_name
        or recipes.get(model.instance, model.recipe) != model.recipe
    ]
    if foreign:
        log.warning(
            "%s also holds %s made from other prices or options, such as %s.",
            folder,
            counted(len(foreign), "model"),
            foreign[0],
        )
    describe_folder(folder, [models[stem] for stem in sorted(models)])
    return [models[_stem(instance, name)] for instance in instances for name in spec.formulation]


def refuse_the_impossible(market: Market, windows: Sequence[Window], spec: InstanceSpec) -> None:
    if (count := len(windows) * len(spec.variants) * len(spec.formulation)) > MOST_MODELS:
        raise InputError(f"{count:,} models is beyond the limit of {MOST_MODELS:,}. Raise --step.")
    is_limited = spec.turnover != (None,)
    if spec.holdings is not None and not is_limited:
        raise InputError("--holdings: changes no model without --turnover.")
    if spec.drift and not is_limited:
        raise InputError("--drift: changes no model without --turnover.")
    refuse_factors_without_shrinkage(spec)
    # Stating a problem refuses it if its limits cannot be met.
    narrowest = min(windows, key=lambda window: len(window.assets))
    for variant in spec.variants:
        problem_of(market, narrowest, variant, spec)
        if variant.turnover is not None:
            [first] = cut_windows(market, spec.in_sample, spec.step, (0,))
            problem_of(market, first, variant, spec, market.holdings)


def _chains(
    market: Market, spec: InstanceSpec, last: int, folder: Path, jobs: int | None
) -> dict[Variant, list[Link]]:
    """Each begins at window 0, so that an instance is the same whichever windows are asked for."""
    limited = [variant for variant in spec.variants if variant.turnover is not None]
    if not limited:
        return {}
    windows = cut_windows(market, spec.in_sample, spec.step, tuple(range(last + 1)))
    if last and not (folder / CHAIN_FOLDER).exists():
        get_ready()
        log.info("Solving %s in turn, for the holdings of the next", counted(last, "window"))
    tasks = [delayed(follow_chain)(market, windows, variant, spec, folder) for variant in limited]
    chains = dict(zip(limited, in_parallel(tasks, jobs), strict=True))
    for variant, links in chains.items():
        say_what_it_rests_on(links, variant, market)
    return chains


def _window_at_k(
    market: Market, window: Window, variant: Variant, spec: InstanceSpec, chain: list[Link] | None
) -> _WindowAtK:
    link = chain[window.number] if chain else None
    problem = link.problem if link else problem_of(market, window, variant, spec)
    options: list[object] = [spec.step, spec.band, spec.band_grid]
    if problem.has_outliers:
        options.append("outliers")  # The releases up to 0.2.0 scaled these models wrongly.
    if link:
        options.append([variant.turnover, link.origin, link.cash, spec.drift])
    recipe = fingerprint(_GENERATOR_VERSION, problem.fingerprint, market.file_name, *options)
    return _WindowAtK(_name(market, window, variant, spec), window, variant, problem, recipe, link)


def _name(market: Market, window: Window, variant: Variant, spec: InstanceSpec) -> str:
    """As in w03_k20. Of several turnovers or shrinkages, it adds its own in percent: _t10, _s50."""

    def percent(share: float | None) -> str:
        return "none" if share is None else f"{100 * share:.10g}".replace(".", "p")

    name = f"w{window.number:02}_k{variant.k or 'none'}"
    if len(spec.turnover) > 1:
        name += f"_t{percent(variant.turnover)}"
    if len(spec.shrinkage) > 1:
        name += f"_s{percent(variant.shrinkage)}"
    return f"synthetic_{name}" if market.synthetic else name


def _stem(instance: _WindowAtK, formulation: str) -> str:
    return instance.name if formulation == "paper" else f"{instance.name}_{formulation}"


def _is_current(
    model: ModelDetails | None, instance: _WindowAtK, formats: Sequence[str], folder: Path
) -> bool:
    if model is None or model.recipe != instance.recipe or not set(formats) <= model.files.keys():
        return False
    paths = {folder / f"{model.stem}.{suffix}": digest for suffix, digest in model.files.items()}
    return all(path.is_file() and sha256(path.read_bytes()) == want for path, want in paths.items())


def _band(instance: _WindowAtK, spec: InstanceSpec, folder: Path) -> Band:
    if instance.link and instance.link.band:
        return instance.link.band
    for name in FORMULATIONS:
        sibling = load_details(folder, _stem(instance, name))
        if sibling and sibling.recipe == instance.recipe:
            return Band(sibling.band, sibling.band_lower_bound)
    return band_of(instance.problem, spec)


def _build(
    instance: _WindowAtK,
    market: Market,
    spec: InstanceSpec,
    stale: dict[str, ModelDetails | None],
    formats: Sequence[str],
    folder: Path,
) -> list[ModelDetails]:
    # Imported late: docplex takes seconds.
    from instances.model.equations import band_row_names, start_values, tracking_model

    built = []
    with threadpool_limits(1):
        band = _band(instance, spec, folder)
        problem = replace(instance.problem, band=band.width)
        scale = objective_scale(problem)
        for formulation, old in stale.items():
            changes = preparer(formulation)(problem, math.inf)
            model = tracking_model(problem, changes, scale)
            stem = _stem(instance, formulation)
            # No window number in the name: equal windows of different steps are one model.
            title = "synthetic_tracking" if market.synthetic else "tracking"
            files = model_files(model, title, sorted({*formats, *(old.files if old else ())}))
            for suffix, data in files.items():
                write_if_changed(folder / f"{stem}.{suffix}", data)
            days = market.days[instance.window.rows]
            details = ModelDetails(
                stem=stem,
                instance=instance.name,
                formulation=formulation,
                window=instance.window.number,
                k=problem.k,
                band=band.width,
                band_lower_bound=band.lower_bound,
                band_proved=band.proved,
                scale=scale,
                min_weight=spec.min_weight,
                max_weight=spec.max_weight,
                in_sample=spec.in_sample,
                step=spec.step,
                first_day=days[0],
                last_day=days[-1],
                synthetic=market.synthetic,
                returns=market.file_name,
                positions=instance.window.assets.tolist(),
                tickers=instance.window.tickers(market),
                recipe=instance.recipe,
                content=problem.fingerprint,
                lazy_rows=band_row_names(problem) if changes.lazy_band else [],
                start=start_values(problem, changes),
                prepared=changes.computed,
                files={suffix: sha256(data) for suffix, data in files.items()},
                turnover=instance.variant.turnover,
                holdings=None if problem.holdings is None else problem.holdings.tolist(),
                holdings_from=instance.link.origin if instance.link else None,
                cash=instance.link.cash if instance.link else 0.0,
                drift=spec.drift and instance.link is not None,
                shrinkage=problem.shrinkage,
                factors=problem.factors,
            )
            save_details(folder, details)
            built.append(details)
    return built
