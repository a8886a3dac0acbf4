"""Makes the missing tiles of a plan on a Dask cluster, and then their mosaic.

Usage: python examples/dask_tiles.py PLAN [--scheduler ADDRESS] [--orogen PATH] [--threads N]

Every worker must find orogen, the plan, any large inputs and the tiles' folder at the same paths.
If this script dies, run it again: it keeps the finished tiles.
"""

import argparse
import subprocess
from pathlib import Path

from distributed import Client


def run(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} ended with {done.returncode}: {done.stderr}")
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description="Makes the missing tiles of a plan on a Dask cluster.")
    parser.add_argument("plan", type=Path, help="a folder from orogen terrain --plan")
    parser.add_argument("--scheduler", help="its address (default: start a cluster on this machine)")
    parser.add_argument("--orogen", default="orogen", help="the program's path")
    parser.add_argument("--threads", default="1", help="threads for each tile")
    args = parser.parse_args()

    tile = [args.orogen, "tile", str(args.plan.resolve())]
    commands = [[*tile, place, "--threads", args.threads] for place in run([*tile, "--list"]).split()]
    with Client(args.scheduler) as client:  # type: ignore[no-untyped-call]
        client.gather(client.map(run, commands, retries=2))
    subprocess.run(tile, check=True)


if __name__ == "__main__":
    main()
