"""Makes the pictures of docs/noise.md. Needs NumPy, Pillow and POV-Ray.

Usage: python3 docs/noise/pictures.py target/release/orogen
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

HERE = Path(__file__).resolve().parent
ASSETS = HERE.parent.parent / "assets" / "noise"

SCENE = """#version 3.7;
global_settings {{ assumed_gamma 1 }}
background {{ srgb <0.09, 0.11, 0.14> }}
camera {{ location <0, 3.2, -4> look_at 0 right x angle {angle} }}
light_source {{ <-4, 7, -4> rgb 1 area_light 2 * x, 2 * z, 4, 4 }}
light_source {{ <5, 1, -3> rgb <0.2, 0.25, 0.3> }}
mesh2 {{ {mesh} pigment {{ srgb <{colour}> }} finish {{ ambient 0.04 diffuse 0.85 specular 0.1 }} }}
"""


class Studio:
    """Runs the command in a scratch folder that holds the assets."""

    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        shutil.copytree(ASSETS, folder, dirs_exist_ok=True)

    def run(self, flags: str) -> None:
        command = [str(self.binary), "noise", *flags.split()]
        subprocess.run(command, cwd=self.folder, check=True)

    def picture(self, flags: str) -> Image.Image:
        self.run(f"{flags} -o out.png")
        image = Image.open(self.folder / "out.png")
        if image.mode.startswith("I"):
            return Image.fromarray((np.array(image) >> 8).astype(np.uint8))
        return image.convert("RGB")

    def values(self, flags: str, side: int) -> NDArray[np.float32]:
        self.run(f"{flags} --size {side} -o out.raw")
        return np.fromfile(self.folder / "out.raw", "<f4").reshape(side, side)

    def mesh(self, name: str, colour: str, angle: float) -> Image.Image:
        """Ray traces an OBJ file, scaled to fit."""
        rows = [line.split() for line in (self.folder / name).read_text().splitlines()]
        points = np.array([row[1:4] for row in rows if row[0] == "v"], float)
        faces = [[int(c.split("/")[0]) - 1 for c in r[1:]] for r in rows if r[0] == "f"]
        corners = np.array(
            [[f[0], f[k], f[k + 1]] for f in faces for k in range(1, len(f) - 1)]
        )
        points -= (points.min(0) + points.max(0)) / 2
        points /= np.abs(points).max()
        normals = np.array([row[1:4] for row in rows if row[0] == "vn"], float)
        if not len(normals):
            a, b, c = points[corners.T]
            normals = np.zeros_like(points)
            np.add.at(normals, corners, np.cross(b - a, c - a)[:, None])
        parts = {
            "vertex_vectors": points,
            "normal_vectors": normals,
            "face_indices": corners,
        }
        mesh = "\n".join(
            f"{key} {{ {len(part)}, "
            + ",\n".join(f"<{x:.7g},{y:.7g},{z:.7g}>" for x, y, z in part.tolist())
            + " }"
            for key, part in parts.items()
        )
        scene = SCENE.format(mesh=mesh, colour=colour, angle=angle)
        (self.folder / "scene.pov").write_text(scene)
        command = ["povray", "scene.pov", "+W480", "+H480", "+A0.2", "-D"]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        return Image.open(self.folder / "scene.png").convert("RGB")


def sheet(name: str, columns: int, panels: dict[str, Image.Image]) -> None:
    """Saves labelled panels of one size as a JPEG."""
    width, height = (side + 4 for side in next(iter(panels.values())).size)
    rows = -(-len(panels) // columns)
    page = Image.new("RGB", (columns * width - 4, rows * (height + 20)), "white")
    for index, (label, panel) in enumerate(panels.items()):
        x, y = index % columns * width, index // columns * (height + 20)
        page.paste(panel, (x, y))
        ImageDraw.Draw(page).text((x + 2, y + height - 2), label, "black", font_size=14)
    page.save(HERE / name, quality=88)


def grey(values: NDArray[np.floating]) -> Image.Image:
    return Image.fromarray((values.clip(0, 1) * 255).astype(np.uint8))


def beside_perlin(studio: Studio) -> None:
    panels = {}
    for kind in ["sparse", "perlin"]:
        values = studio.values(f"--kind {kind} --wavelength 16", 4096)
        panels[f"{kind}: the noise"] = grey(values[:256, :256] / 6 + 0.5)
        cell = (values**2).reshape(128, 32, 128, 32).mean((0, 2)).repeat(8, 0)
        panels[f"{kind}: variance over 2 x 2 cells"] = grey(cell.repeat(8, 1) / 2)
        tiles = values[::2, ::2].reshape(16, 128, 16, 128).transpose(0, 2, 1, 3)
        waves = np.fft.fft2(tiles * np.outer(np.hanning(128), np.hanning(128)))
        power = np.fft.fftshift((np.abs(waves) ** 2).mean((0, 1)))[32:96, 32:96]
        decades = np.log10(power / power.max()).repeat(4, 0).repeat(4, 1)
        panels[f"{kind}: power, five decades"] = grey(1 + decades / 5)
    sheet("beside-perlin.jpg", 3, panels)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        studio = Studio(Path(sys.argv[1]).resolve(), Path(folder))
        noises = [
            "--kind sparse",
            "--kernel bandpass --flat",
            "--kernel oriented --angle 30",
            "--histogram exponential",
            "--kind wiener",
            "--kind perlin",
            "--kind weierstrass",
            "--kind gardner --octaves 3",
        ]
        common = "--size 240 --wavelength 24 --range -3,3"
        sheet("kinds.jpg", 4, {n: studio.picture(f"{n} {common}") for n in noises})
        beside_perlin(studio)
        studio.run(f"{noises[1]} --wavelength 16 --size 1024 --spectrum spectrum.png")
        shutil.copy(Path(folder) / "spectrum.png", HERE)

        studio.run("coral.noise --size 128x128x128 --centre --wavelength 60 -o c.obj")
        studio.run(
            "deform.noise --deform ring.obj --wavelength 1 --amplitude 1 -o d.obj"
        )
        flat = "--size 480 --footprint 1"
        flow = "--flow --size 480 --centre --particles 6000 --spread 0.25 --drag 2"
        uses = {
            "wood.noise": studio.picture(f"wood.noise {flat} --wavelength 160"),
            "marble.noise": studio.picture(f"marble.noise {flat} --wavelength 200"),
            "coral.noise": studio.mesh("c.obj", "0.95, 0.55, 0.45", 25),
            "ring.obj": studio.mesh("ring.obj", "0.6, 0.75, 0.9", 26),
            "ring.obj after deform.noise": studio.mesh("d.obj", "0.6, 0.75, 0.9", 26),
            "flow.noise": studio.picture(f"flow.noise {flow} --wavelength 65"),
        }
        sheet("uses.jpg", 3, uses)


if __name__ == "__main__":
    main()
