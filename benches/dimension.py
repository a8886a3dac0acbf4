"""Arakawa and Krotkov's experiment: 5% of 140 x 140 exact fractional Brownian motion.

Usage: python3 benches/dimension.py OROGEN [TRIALS]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

COUNT = 980
NOISE = 10 ** (-25 / 20)
NOISY_AXES = [[0, 0, 0], [0, 0, 1], [1, 1, 1]]


def main() -> None:
    orogen, trials = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 40
    random = np.random.default_rng(0)
    print("D | bias, mean |error|, in interval: no noise | in z | in x, y and z")
    for dimension in np.arange(21, 29) / 10:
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
            bias, miss = np.mean(errors), np.mean(np.abs(errors))
            cells.append(f"{bias:+.3f}, {miss:.3f}, {covered / trials:.0%}")
        print(f"{dimension} | {' | '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
