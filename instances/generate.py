"""Write every rolling window's tracking model as .lp and .mps files."""

import argparse

from instances.flags import add_instance_flags
from trackbench.command import given_flags, program, run_command
from trackbench.text import counted


def main() -> int:
    parser = argparse.ArgumentParser(prog=program("instances.generate"), description=__doc__)
    parser.add_argument("--out", metavar="DIR", default="generated", help="(default: generated)")
    parser.add_argument(
        "--format", metavar="LIST", help="of lp, mps, lp.gz, mps.gz (default: lp,mps)"
    )
    parser.add_argument("--optima", metavar="reference", help="prove them, into optima.solu")
    add_instance_flags(parser)
    flags = given_flags(parser.parse_args())

    from instances.api import generate_instances

    manifest = generate_instances(**flags)
    label = "synthetic " if manifest["synthetic"].any() else ""
    print(counted(len(manifest), f"{label}model file"), "in", flags["out"])
    is_one_a_window = not manifest.drop_duplicates("instance").duplicated(["window", "k"]).any()
    noun = "window" if is_one_a_window else "instance"
    for k, models in manifest.drop_duplicates("instance").groupby("k", dropna=False):
        line = f"K={str(k).replace('<NA>', 'none')}: {counted(len(models), noun)}"
        if models["band"].notna().all():
            band = models["band"]
            line += f", band {band.min():g} to {band.max():g} (mean {band.mean():.5f})"
        if models["band_proved"].notna().all():
            line += f", proved tightest in {models['band_proved'].sum()}"
        print(line)
    return 0


if __name__ == "__main__":
    run_command(main)
