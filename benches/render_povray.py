"""Times `orogen render` beside POV-Ray: whole processes, the same size, one ray a pixel, with shadows.

Usage: render_povray.py OROGEN [DATA]. It makes its own inputs, so the data folder is not read.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

WIDTH, HEIGHT = 1920, 1080
SIDE, CELL, RELIEF = 2049, 10.0, 2500.0
RUNS = 3
# Both scenes are lit from the west, 30 degrees up.
SUN = "sun = { azimuth = 270, elevation = 30 }"
POV_SUN = "light_source { <-866e3, 500e3, 0> rgb 1 parallel point_at 0 }"
POV_LOOK = "pigment { rgb 0.7 } finish { ambient 0.15 diffuse 0.85 }"

Point = tuple[float, float, float]


def best(commands: list[list[str]], folder: Path) -> list[tuple[float, float]]:
    """The least wall time and CPU time of each command, run in turns."""

    def once(command: list[str]) -> tuple[float, float]:
        before, start = (
            resource.getrusage(resource.RUSAGE_CHILDREN),
            time.perf_counter(),
        )
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        wall, after = (
            time.perf_counter() - start,
            resource.getrusage(resource.RUSAGE_CHILDREN),
        )
        return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    rounds = np.array([[once(command) for command in commands] for _ in range(RUNS)])
    return [(float(wall), float(cpu)) for wall, cpu in rounds.min(axis=0)]


def scenes(
    folder: Path, name: str, eye: Point, target: Point, ours: str, theirs: str
) -> None:
    """Writes the same view for both programs. POV-Ray's y is up."""
    camera = f"camera = {{ position = {list(eye)}, target = {list(target)}, fov = 50 }}"
    picture = f"picture = {{ size = [{WIDTH}, {HEIGHT}], samples = 1 }}"
    (folder / f"{name}.toml").write_text(
        f"version = 1\n{picture}\n{camera}\n{SUN}\n{ours}\n"
    )
    at, to = (f"<{x}, {z}, {y}>" for x, y, z in (eye, target))
    (folder / f"{name}.pov").write_text(
        "#version 3.7;\nglobal_settings { assumed_gamma 1 }\nbackground { rgb <0.3, 0.5, 0.8> }\n"
        f"camera {{ location {at} right x * {WIDTH / HEIGHT} angle 50 look_at {to} }}\n"
        f"{POV_SUN}\nplane {{ y, -1 {POV_LOOK} }}\n{theirs}\n"
    )


def fractal() -> NDArray[np.float64]:
    """Heights from 0 to 1, with a dimension of about 2.2."""
    noise = np.fft.rfft2(np.random.default_rng(0).normal(size=(SIDE, SIDE)))
    frequency = (
        np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE)) + 2 / SIDE
    )
    heights: NDArray[np.float64] = np.fft.irfft2(
        noise * frequency**-1.8, s=(SIDE, SIDE)
    )
    return (heights - float(heights.min())) / float(np.ptp(heights))


def terrain(folder: Path) -> None:
    """One 16-bit PNG for both. orogen reads its values as metres, so the exaggeration scales them."""
    Image.fromarray((fractal() * 65535).astype(np.uint16)).save(folder / "heights.png")
    extent = (SIDE - 1) * CELL
    (folder / "heights.pgw").write_text(f"{CELL}\n0\n0\n{-CELL}\n0\n{extent}\n")
    squash = RELIEF / 65535
    eye, target = (extent / 2, 0.0, 5000.0), (extent / 2, 0.42 * extent, 1000.0)
    field = f'height_field {{ png "heights.png" gamma 1 smooth scale <{extent}, {RELIEF}, {extent}> {POV_LOOK} }}'
    ours = f"terrain = {{ file = 'heights.png', exaggeration = {squash} }}"
    scenes(folder, "terrain", eye, target, ours, field)
    scene = folder / "terrain.toml"
    text = scene.read_text()
    for x, y, z in (eye, target):
        text = text.replace(str([x, y, z]), str([x, y, z / squash]))
    scene.write_text(text)


def blobs(folder: Path, count: int) -> None:
    """A layer of blobs that covers the same share of the ground whatever their number."""
    size = 130 * (500 / count) ** 0.5
    random = np.random.default_rng(1)
    centres = random.uniform(
        [-2500, -2500, 800 - 2 * size], [2500, 2500, 800 + 2 * size], (count, 3)
    ).round(2)
    rows = [[*map(float, centre), 1.0] for centre in centres]
    ours = f"[[clouds]]\nblobs = {rows}\nrange = {size}\nthreshold = 0.4\nshading = 'solid'"
    # POV-Ray's (1 - r²/R²)² with this R meets the threshold where exp(-r²/size²) does.
    radius = size * (-np.log(0.4) / (1 - 0.4**0.5)) ** 0.5
    spheres = "\n".join(
        f"sphere {{ <{x}, {z}, {y}>, {radius}, 1 }}" for x, y, z in centres
    )
    scenes(
        folder,
        f"blobs{count}",
        (0, -4200, 3800),
        (0, -400, 800),
        ours,
        f"blob {{ threshold 0.4\n{spheres}\n{POV_LOOK} }}",
    )


def main() -> None:
    orogen = str(Path(sys.argv[1]).resolve())

    def ours(name: str) -> list[str]:
        return [
            orogen,
            "render",
            f"{name}.toml",
            "-o",
            f"{name}.png",
            "--backend",
            "cpu",
        ]

    def theirs(name: str) -> list[str]:
        return [
            "povray",
            f"{name}.pov",
            f"+O{name}_pov.png",
            f"+W{WIDTH}",
            f"+H{HEIGHT}",
            "-A",
            "-D",
            "+Q5",
        ]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        terrain(folder)
        blobs(folder, 500)
        blobs(folder, 5000)
        print(f"{'':32}{'wall, s':>16}{'ratio':>7}{'CPU, s':>16}{'ratio':>7}")
        for title, commands in [
            ("2049² heights: POV-Ray, orogen", [theirs("terrain"), ours("terrain")]),
            ("500 blobs: POV-Ray, orogen", [theirs("blobs500"), ours("blobs500")]),
            ("orogen: 5,000 blobs, 500", [ours("blobs5000"), ours("blobs500")]),
        ]:
            columns = (
                f"{a:8.2f}{b:8.2f}{a / b:7.1f}"
                for a, b in zip(*best(commands, folder), strict=True)
            )
            print(f"{title:32}{''.join(columns)}", flush=True)


if __name__ == "__main__":
    main()
