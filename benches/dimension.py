"""Arakawa and Krotkov's experiment: 5% of 140 x 140 exact fractional Brownian motion.

Usage: python3 benches/dimension.py OROGEN [TRIALS]

Each cell has the mean error in D, the mean absolute error, and how often the 95% interval holds the truth.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

COUNT = 980
NOISE = 10 ** (-25 / 20)
# The paper's Table 1, in per cent of D = 2.1 to 2.8: with no noise, and at 25 dB.
PAPER = [[8.00, 5.18, 3.17, 1.54, 0.28, 0.65, 1.48, 2.29], [9.16, 5.96, 3.50, 1.67, 0.35, 0.63, 1.42, 2.24]]
NOISY_AXES = [[0, 0, 0], [0, 0, 1], [1, 1, 1]]


def show(label: str, paper: NDArray[np.float64], ours: NDArray[np.float64]) -> None:
    cells = [f"{error:.3f}" for error in paper] + [f"{a:+.3f}, {b:.3f}, {share:.0%}" for a, b, share in ours]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    orogen, trials = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 40
    random = np.random.default_rng(0)
    print("| D | paper, no noise | paper, 25 dB | no noise | 25 dB in z | 25 dB in x, y and z |")
    print("|---|---|---|---|---|---|")
    dimensions, table = np.arange(21, 29) / 10, []
    papers = np.transpose(PAPER) * dimensions[:, None] / 100
    for dimension, paper in zip(dimensions, papers, strict=True):
        places = np.c_[np.divmod(random.choice(140**2, COUNT, replace=False), 140)]
        gamma = np.linalg.norm(places[:, None] - places, axis=2) ** (6 - 2 * dimension)
        factor = np.linalg.cholesky(gamma[1:, :1] + gamma[:1, 1:] - gamma[1:, 1:])
        cells = []
        for axes in NOISY_AXES:
            errors, covered = [], 0
            for _ in range(trials):
                heights = np.r_[0, factor @ random.standard_normal(COUNT - 1)]
                points = np.c_[places, heights]
                points += random.normal(0, NOISE * points.std(0) * axes, points.shape)
                with tempfile.TemporaryDirectory() as folder:
                    path = Path(folder, "points.csv")
                    np.savetxt(path, points, "%.9g", ",", header="x,y,z", comments="")
                    flags = ["--json", "--quiet", "--backend", "cpu", "--threads", "1"]
                    command = [orogen, "analyze", str(path), *flags]
                    found = json.loads(subprocess.check_output(command))
                errors.append(found["dimension"] - dimension)
                covered += found["interval"][0] <= dimension <= found["interval"][1]
            cells.append([np.mean(errors), np.mean(np.abs(errors)), covered / trials])
        table.append(cells)
        show(str(dimension), paper, np.array(cells))
    show("mean size", papers.mean(0), np.abs(np.array(table)).mean(0))


if __name__ == "__main__":
    main()
