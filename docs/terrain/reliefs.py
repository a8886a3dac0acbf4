"""Redraws the pictures of the README, the guides and the pages on terrain.

Usage: reliefs.py OROGEN DATA, from the repository's root. Needs numpy, pillow, rasterio, scipy and GDAL.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import rasterio  # type: ignore[import-untyped]
from PIL import Image, ImageDraw, ImageFilter
from scipy import ndimage  # type: ignore[import-untyped]

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "benches"))
from measure import Field, read

OROGEN, DATA, HERE = Path(sys.argv[1]).resolve(), Path(sys.argv[2]), Path(__file__).parent
NINE = "assets/shaping/nine.csv --crs none --bounds 0,0,64,64 --size 513"
LINES = "--tears assets/shaping/tear.csv --creases assets/shaping/crease.csv"


def write(path: Path, heights: Field) -> Path:
    rows, columns = heights.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype="float32") as file:
        file.write(heights, 1)
    return path


def terrain(folder: Path, flags: str) -> Field:
    subprocess.run([OROGEN, "terrain", *flags.split(), "-q", "-o", folder / "out.tif"], check=True)
    return read(folder / "out.tif")


def relief(heights: Field, cell: float, label: str, side: int = 400) -> Image.Image:
    south, east = np.gradient(heights, cell)
    light = np.clip((east / 2 + south / 2 + 0.707) / np.sqrt(1 + east**2 + south**2), 0, 1)
    panel = Image.fromarray((255 * light).astype(np.uint8)).resize((side, side), Image.Resampling.LANCZOS)
    ImageDraw.Draw(panel).text((8, 6), label, 255, font_size=16, stroke_width=2, stroke_fill=0)
    return panel


def view(folder: Path, flags: str) -> Image.Image:
    terrain(folder, flags)
    camera = ["--size", "600x400", "--exaggeration", "1", "--heading", "340", "--sun", "150,35", "-q"]
    subprocess.run([OROGEN, "render", folder / "out.tif", *camera, "-o", folder / "view.png"], check=True)
    return Image.open(folder / "view.png").convert("RGB")


def save(name: str, panels: list[Image.Image], across: int) -> None:
    width, height = (n + 4 for n in panels[0].size)
    sheet = Image.new(panels[0].mode, (across * width - 4, -(-len(panels) // across) * height - 4), "white")
    for k, panel in enumerate(panels):
        sheet.paste(panel, (k % across * width, k // across * height))
    sheet.save(HERE / name, quality=85)


def erosion(folder: Path) -> None:
    truth, panels = read(DATA / "dem/big_tujunga_30m.tif")[100:613, 300:813], []
    for scale in (4, 16):
        coarse = write(folder / "coarse.tif", truth[::scale, ::scale])
        cubic = ndimage.zoom(truth[::scale, ::scale], 513 / (512 // scale + 1), mode="nearest")
        eroded = terrain(folder, f"{coarse} --scale {scale} --erosion 1")
        named = [(cubic, f"cubic, from one cell in {scale}"), (eroded, "--erosion 1"), (truth, "the real ground")]
        panels += [relief(heights, 30, label, 513) for heights, label in named]
    save("erosion.jpg", panels, 3)


def contours(folder: Path) -> None:
    truth = read(Path("assets/jacksboro.tif"))[40:297, 20:277]
    lines = ["gdal_contour", "-q", "-a", "elev", "-i", "75", str(write(folder / "truth.tif", truth))]
    subprocess.run([*lines, folder / "contours.shp"], check=True)
    panels = [relief(truth, 60, "the real ground")]
    for flags in ("--method spline --tension 1", "--method spline", "--method gibbs", "--erosion 1", "--roughness 3"):
        rebuilt = terrain(folder, f"{folder}/contours.shp --crs none --bounds .5,.5,256.5,256.5 --cell 1 {flags}")
        panels.append(relief(rebuilt[::-1], 60, flags))
    save("contours.jpg", panels, 3)


def voids(folder: Path) -> None:
    truth = read(Path("assets/jacksboro.tif"))[90:251, 60:221]
    rows, columns = np.indices(truth.shape)
    holed = np.where(np.hypot(rows - 80, (columns - 80) / 1.3) < 26, np.nan, truth)
    source = write(folder / "holed.tif", holed)
    panels = [relief(np.nan_to_num(holed, nan=float(truth.min())), 60, "the hole", 320)]
    for flags in ("--method spline", "--method gibbs", "--erosion 1", "--detail learned"):
        panels.append(relief(terrain(folder, f"{source} --input-cell 60 {flags}"), 60, flags, 320))
    save("voids.jpg", [*panels, relief(truth, 60, "the real ground", 320)], 3)


def shaping(folder: Path) -> None:
    quadrants = "--regions assets/shaping/quadrants.csv --tension assets/shaping/tension.asc"
    save("shaping.jpg", [view(folder, f"{NINE} {LINES} {flags}") for flags in ("--method spline", quadrants)], 2)


def front(folder: Path) -> None:
    """The README's picture: the sample from its means over 4 x 4 cells, and a part of it refined 12 times."""
    truth = read(Path("assets/jacksboro.tif"))[:344, :344]
    means, part, panels = truth.reshape(86, 4, 86, 4).mean((1, 3)), truth[150:193, 100:143], []
    for cells, side, scale, label in ((means, 332, 4, "from means of 4 x 4 cells"), (part, 83, 12, "12 times as fine")):
        job = f"{write(folder / 'coarse.tif', cells)} --input-cell {side} --scale {scale}"
        cubic = ndimage.zoom(cells, scale, mode="nearest", grid_mode=True)
        learned = terrain(folder, f"{job} --detail learned --support area")
        named = [(cubic, f"a cubic, {label}"), (learned, "--detail learned")]
        named.append((truth, "the real ground") if cells is means else (terrain(folder, job), "--detail fractal"))
        panels += [relief(heights, side / scale, name, 505) for heights, name in named]
    save("beside-cubic.jpg", panels, 3)


def guide(folder: Path) -> None:
    """A sketch of two ranges round a bay, and the island that it becomes."""
    sketch = Image.new("L", (256, 256))
    pen = ImageDraw.Draw(sketch)
    pen.polygon([(30, 90), (90, 28), (185, 36), (232, 120), (205, 215), (165, 205), (140, 150), (95, 222), (34, 185)], 70)
    pen.line([(62, 170), (78, 95), (135, 66)], 255, 24, "curve")
    pen.line([(182, 88), (192, 165)], 160, 20)
    sketch = sketch.filter(ImageFilter.GaussianBlur(12))
    sketch.save(folder / "sketch.png")
    flags = f"--guide {folder}/sketch.png --size 1025 --cell 8 --relief 900 --detail learned"
    land = relief(terrain(folder, flags), 8, "the terrain", 640)
    save("guide.jpg", [sketch.resize(land.size, Image.Resampling.BICUBIC), land], 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for draw in (erosion, contours, voids, shaping, front, guide):
            draw(Path(scratch))
