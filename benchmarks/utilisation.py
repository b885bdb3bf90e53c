"""The share of the workers' time spent in the solver, in a folder run in one go.

python -m harness.run --params probe_off && python -m benchmarks.utilisation results/probe_off
"""

import json
import sys
from pathlib import Path


def main(folder: Path) -> None:
    files = list(folder.glob("runs/*/*.json"))
    records = [json.loads(file.read_text()) for file in files]
    workers = len({tuple(record["cpus"]) for record in records})
    began = min(record["started"] for record in records)
    ended = max(file.stat().st_mtime for file in files)
    span = ended - began
    solving = sum(record["time"] for record in records)
    print(
        f"{solving:.1f} s in the solver, of {workers} x {span:.1f} "
        f"s: {solving / workers / span:.1%}"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
