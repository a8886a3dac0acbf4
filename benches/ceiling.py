"""The most that a GPU could speed each job up, however fast it is.

Usage: python3 benches/ceiling.py OROGEN DATA [JOB ...]

With `--backend gpu` on a software adapter, the kernels' time falls to the driver. So the CPU time in orogen's own binary
with `--backend cpu`, over the same with `--backend gpu`, bounds the gain. It needs Linux's perf.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import run

RATE = 499
# Each job's goal and its command. The picture is of what the first run of `learned` or `erosion` made.
JOBS = {
    "refine": (3, "terrain dem.tif --scale 20 -o out.tif"),
    "erosion": (15, "terrain dem.tif --scale 8 --erosion 1 -o out.tif"),
    "learned": (15, "terrain dem.tif --scale 8 --detail learned -o out.tif"),
    "ensemble": (8, "terrain points.csv --crs none --size 513x513 --samples 48 --mean mean.tif --std std.tif"),
    "picture": (6, "render eroded.tif --size 1920x1080 -o out.png"),
}


def own_seconds(orogen: Path, job: str, folder: Path) -> float:
    run(["perf", "record", "-q", "-e", "cpu-clock", "-F", str(RATE), "-o", "perf.data", orogen, *job.split()], folder)
    report = ["perf", "report", "-q", "-n", "--stdio", "--sort", "dso"]
    lines = subprocess.run(report, cwd=folder, capture_output=True, text=True, check=True).stdout.splitlines()
    return sum(int(line.split()[1]) for line in lines if line.split()[2:3] == [orogen.name]) / RATE


def main() -> None:
    orogen, data = (Path(word).resolve() for word in sys.argv[1:3])
    with tempfile.TemporaryDirectory() as name:
        folder, dem = Path(name), data / "dem/big_tujunga_30m.tif"
        run(["gdal_translate", "-q", "-srcwin", "0", "0", "513", "513", dem, "dem.tif"], folder)
        run([orogen, "terrain", "dem.tif", "-o", "cells.csv"], folder)
        run([orogen, "terrain", "dem.tif", "--scale", "8", "--erosion", "1", "-o", "eroded.tif"], folder)
        rows = (folder / "cells.csv").read_text().splitlines()[1:]
        (folder / "points.csv").write_text("\n".join(rows[n * n * 7919 % len(rows)] for n in range(500)))
        print("| job | CPU backend, s | host's share with a GPU, s | ceiling | goal |\n|---|---|---|---|---|")
        for job in sys.argv[3:] or JOBS:
            goal, command = JOBS[job]
            cpu, gpu = (own_seconds(orogen, f"{command} --backend {backend}", folder) for backend in ("cpu", "gpu"))
            missed = "" if cpu >= goal * gpu else ", missed"
            print(f"| {job} | {cpu:.2f} | {gpu:.2f} | {cpu / gpu:.1f} x | {goal} x{missed} |", flush=True)


if __name__ == "__main__":
    main()
