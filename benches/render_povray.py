"""Times `orogen render` beside POV-Ray: whole processes, the same size, one ray a pixel, with shadows.

Usage: render_povray.py OROGEN [FOLDER]. It makes its own inputs. FOLDER keeps the pictures, to be looked at.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import best, likeness, race, row
from numpy.typing import NDArray
from PIL import Image

WIDTH, HEIGHT = 1920, 1080
SIDE, CELL, RELIEF = 2049, 10.0, 2500.0
# Both scenes are lit from the west, 30 degrees up.
SUN = "sun = { azimuth = 270, elevation = 30 }"
POV_SUN = "light_source { <-866e3, 500e3, 0> rgb 1 parallel point_at 0 }"
POV_LOOK = "pigment { rgb 0.7 } finish { ambient 0.15 diffuse 0.85 }"
POV_GROUND = POV_LOOK.replace("rgb 0.7", "rgb <0.06, 0.1, 0.04>")

Point = tuple[float, float, float]


def scenes(folder: Path, name: str, eye: Point, target: Point, ours: str, theirs: str) -> None:
    """Writes the same view for both programs. POV-Ray's y is up."""
    camera = f"camera = {{ position = {list(eye)}, target = {list(target)}, fov = 50 }}"
    picture = f"picture = {{ size = [{WIDTH}, {HEIGHT}], samples = 1 }}"
    (folder / f"{name}.toml").write_text(f"version = 1\n{picture}\n{camera}\n{SUN}\n{ours}\n")
    at, to = (f"<{x}, {z}, {y}>" for x, y, z in (eye, target))
    (folder / f"{name}.pov").write_text(
        "#version 3.7;\nglobal_settings { assumed_gamma 1 }\nbackground { rgb <0.3, 0.5, 0.8> }\n"
        f"camera {{ location {at} right x * {WIDTH / HEIGHT} angle 50 look_at {to} }}\n"
        f"{POV_SUN}\nplane {{ y, -1 {POV_GROUND} }}\n{theirs}\n"
    )


def fractal() -> NDArray[np.float64]:
    """Heights from 0 to 1, with a dimension of about 2.2."""
    noise = np.fft.rfft2(np.random.default_rng(0).normal(size=(SIDE, SIDE)))
    frequency = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE)) + 2 / SIDE
    heights: NDArray[np.float64] = np.fft.irfft2(noise * frequency**-1.8, s=(SIDE, SIDE))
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
    centres = random.uniform([-2500, -2500, 800 - 2 * size], [2500, 2500, 800 + 2 * size], (count, 3)).round(2)
    rows = [[*map(float, centre), 1.0] for centre in centres]
    ours = f"[[clouds]]\nblobs = {rows}\nrange = {size}\nthreshold = 0.4\nshading = 'solid'"
    # POV-Ray's (1 - r²/R²)² with this R meets the threshold where exp(-r²/size²) does.
    radius = size * (-np.log(0.4) / (1 - 0.4**0.5)) ** 0.5
    spheres = "\n".join(f"sphere {{ <{x}, {z}, {y}>, {radius}, 1 }}" for x, y, z in centres)
    scenes(
        folder,
        f"blobs{count}",
        (0, -4200, 3800),
        (0, -400, 800),
        ours,
        f"blob {{ threshold 0.4\n{spheres}\n{POV_LOOK} }}",
    )


def main() -> None:
    def ours(name: str) -> list[str]:
        return [str(Path(sys.argv[1]).resolve()), *f"render {name}.toml -o {name}.png --backend cpu".split()]

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[2] if sys.argv[2:] else scratch)
        terrain(folder)
        blobs(folder, 500)
        blobs(folder, 5000)
        for title, name in [("a 2049² height field", "terrain"), ("500 blobs", "blobs500")]:
            peer = f"povray {name}.pov +O{name}_pov.png +W{WIDTH} +H{HEIGHT} -A -D +Q5".split()
            costs = race(ours(name), peer, folder)
            alike = likeness(folder / f"{name}.png", folder / f"{name}_pov.png")
            row(f"{title}, {WIDTH} x {HEIGHT}", "POV-Ray", *costs, 4, f"shading correlates by {alike:.2f}", alike > 0.5)
        many, few = (best(ours(name), folder) for name in ("blobs5000", "blobs500"))
        print(f"5,000 blobs take {many.wall / few.wall:.2f} x as long as 500, {many.cpu / few.cpu:.2f} x by CPU time")


if __name__ == "__main__":
    main()
