"""Times large terrains: a refinement beside gdalwarp, and a billion cells beside 4,097².

Usage: python benches/large.py OROGEN DATA [--side N]

The terrains come from a 513² piece of Big Tujunga, on the CPU backend. Each figure is for the whole process.
The largest has 32,769 samples a side unless --side says otherwise, and needs 4 GB in the temporary folder.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PIECE = 513


class Cost(NamedTuple):
    wall: float
    cpu: float
    mebibytes: float
    output_bytes: int


def run(command: list[str], output: Path) -> Cost:
    """Runs `command` in the folder of `output`, which it must write."""
    output.unlink(missing_ok=True)
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, cwd=output.parent).pid, 0)
    wall = time.perf_counter() - start
    if status != 0:
        sys.exit(f"{command} failed")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.stat().st_size)


def show(name: str, cost: Cost, cells: int = 0) -> None:
    text = f"{name:30} {cost.wall:6.2f} s {cost.cpu:7.2f} CPU s {cost.mebibytes:5.0f} MiB"
    if cells:
        text += f" {cost.wall / cells * 1e9:5.1f} ns, {cost.cpu / cells * 1e9:5.1f} CPU ns"
        text += f" and {cost.output_bytes / cells:.2f} bytes a cell"
    print(text, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("orogen", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--side", type=int, default=32769, choices=[512 * 2**n + 1 for n in range(4, 9)])
    args = parser.parse_args()
    orogen, dem = str(args.orogen.resolve()), str(args.data.resolve() / "dem/big_tujunga_30m.tif")

    with tempfile.TemporaryDirectory() as folder:
        out, view = Path(folder, "out.tif"), Path(folder, "view.png")
        run(["gdal_translate", dem, *f"-q -srcwin 0 0 {PIECE} {PIECE} dem.tif".split()], Path(folder, "dem.tif"))

        def terrain(side: int) -> Cost:
            flags = f"terrain dem.tif --scale {(side - 1) // (PIECE - 1)} --backend cpu --quiet -o out.tif"
            return run([orogen, *flags.split()], out)

        small = min(terrain(4097) for _ in range(5))
        show("orogen --scale 8, 4097²", small, 4097**2)
        for level in (6, 1):
            options = ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=3", f"ZLEVEL={level}", "NUM_THREADS=ALL_CPUS"]
            warp = "gdalwarp -q -r cubic -ot Float32 -ts 4097 4097 -multi -wo NUM_THREADS=ALL_CPUS dem.tif out.tif"
            peer = min(run(warp.split() + [word for o in options for word in ("-co", o)], out) for _ in range(3))
            show(f"gdalwarp, Deflate level {level}", peer, 4097**2)
            print(f"  orogen is {peer.wall / small.wall:.2f} x as fast, {peer.cpu / small.cpu:.2f} x by CPU time")

        large = terrain(args.side)
        show(f"orogen, {args.side}²", large, args.side**2)
        wall, cpu = ((a / args.side**2) / (b / 4097**2) for a, b in zip(large[:2], small[:2]))
        print(f"  a cell takes {wall:.2f} x as long as at 4097², {cpu:.2f} x by CPU time")
        for name, flags in [("block", ""), ("landscape", "--view landscape --pitch -12 --size 1920x1080")]:
            command = [orogen, *f"render out.tif --backend cpu --quiet -o view.png {flags}".split()]
            show(f"render, {name}", run(command, view))


if __name__ == "__main__":
    main()
