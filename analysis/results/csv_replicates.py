"""Which runs of a CSV file are partners, and which only repeat one search.

The order of the rows is never used. Files are often written as runs finish, and pairing the fastest
with the fastest would hide the noise.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from trackbench.errors import ResultsError
from trackbench.hashing import fingerprint
from trackbench.records import FINISHED

Row = dict[str, Any]


def number_replicates(rows: dict[int, Row], path: Path, *, is_ours: bool) -> None:
    """Give each row, by its line, its `replicate`, `search` and `as_written`."""
    _refuse_repeated_numbers(rows, path)
    runs = list(rows.values())
    has_seeds = not is_ours and all(run["seed_name"] for run in runs)
    if has_seeds and _share_their_seeds(runs):
        _pair_by_seed(runs)
    else:
        _number_the_rest(runs)
    seeds = {name: number for number, name in enumerate(sorted({r["seed_name"] for r in runs}))}
    for run in runs:
        run["as_written"] = is_ours and run["replicate"] == 0
        if is_ours:
            run["search"] = run["replicate"]
        elif has_seeds:
            run["search"] = seeds[run["seed_name"]]
        elif run["status"] in FINISHED:  # A clock stops the same search at any node.
            run["search"] = run["ticks"] if run["nodes"] is None else run["nodes"]


def _refuse_repeated_numbers(rows: dict[int, Row], path: Path) -> None:
    lines: dict[tuple[object, ...], int] = {}
    for line, row in rows.items():
        key = (*_owner(row), row["seed_name"], row["replicate"])
        if row["replicate"] is not None and lines.setdefault(key, line) != line:
            raise ResultsError(
                f"{path}, line {line}: repeats the instance, setting and replicate of "
                f"line {lines[key]}."
            )


def _owner(run: Row) -> tuple[str, str, str]:
    return run["instance"], run["setting"], run["machine_id"]


def _share_their_seeds(runs: list[Row]) -> bool:
    """False where each run drew a seed of its own."""
    settings = defaultdict(set)
    for run in runs:
        settings[run["instance"], run["seed_name"]].add(run["setting"])
    paired = sum(len(settings[run["instance"], run["seed_name"]]) > 1 for run in runs)
    return 2 * paired > len(runs)


def _pair_by_seed(runs: list[Row]) -> None:
    """A seed's first runs are partners, then its second, and so on."""
    repeats: Counter[tuple[object, ...]] = Counter()
    keys = []
    shuffled = sorted(_shuffled(runs), key=lambda run: run["replicate"] or 0)
    for run in shuffled:
        keys.append((repeats[_owner(run), run["seed_name"]], run["seed_name"]))
        repeats[_owner(run), run["seed_name"]] += 1
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    for run, key in zip(shuffled, keys, strict=True):
        run["replicate"] = numbers[key]


def _number_the_rest(runs: list[Row]) -> None:
    """Runs with nothing to pair them are paired at random, which is valid for independent ones."""
    taken: defaultdict[tuple[str, str, str], set[int]] = defaultdict(set)
    unnumbered = []
    for run in _shuffled(runs):
        if run["replicate"] is None or run["replicate"] in taken[_owner(run)]:
            unnumbered.append(run)
        else:
            taken[_owner(run)].add(run["replicate"])
    for run in unnumbered:
        numbers = taken[_owner(run)]
        run["replicate"] = len(numbers)
        while run["replicate"] in numbers:
            run["replicate"] += 1
        numbers.add(run["replicate"])


def _shuffled(runs: Iterable[Row]) -> list[Row]:
    """By a hash of their figures, so that neither names nor the order of the rows matter."""
    figures = ("time", "status", "nodes", "ticks", "objective", "seed_name")
    return sorted(runs, key=lambda run: fingerprint([run[name] for name in figures]))
