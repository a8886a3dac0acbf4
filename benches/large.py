"""Times large terrains: a billion cells beside 4,097², and pictures of them.

Usage: python benches/large.py OROGEN DATA [--side N]

The terrains come from a 513² piece of Big Tujunga, on the CPU backend. Each figure is for the whole process.
The largest has 32,769 samples a side unless --side says otherwise, and needs 4 GB in the temporary folder.
"""

import argparse
import tempfile
from pathlib import Path

from measure import Cost, best, run

PIECE = 513


def show(name: str, cost: Cost, more: str = "") -> None:
    print(f"{name:20} {cost.wall:6.2f} s {cost.cpu:7.2f} CPU s {cost.mebibytes:5.0f} MiB {more}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("orogen", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--side", type=int, default=32769, choices=[512 * 2**n + 1 for n in range(4, 9)])
    args = parser.parse_args()
    orogen, dem = str(args.orogen.resolve()), str(args.data.resolve() / "dem/big_tujunga_30m.tif")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(["gdal_translate", dem, *f"-q -srcwin 0 0 {PIECE} {PIECE} dem.tif".split()], folder)
        for side in (4097, args.side):
            flags = f"terrain dem.tif --scale {(side - 1) // (PIECE - 1)} --backend cpu --quiet -o out.tif"
            cost, size = best([orogen, *flags.split()], folder), (folder / "out.tif").stat().st_size
            show(f"{side}²", cost, f"{cost.cpu / side**2 * 1e9:5.1f} CPU ns and {size / side**2:.2f} bytes a cell")
        for name, flags in [("block", ""), ("landscape", "--view landscape --pitch -12 --size 1920x1080")]:
            command = [orogen, *f"render out.tif --backend cpu --quiet -o view.png {flags}".split()]
            show(f"render, {name}", run(command, folder))


if __name__ == "__main__":
    main()
