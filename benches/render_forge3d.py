"""Times `orogen render` beside forge3d: a grey 1025² terrain at 1280 x 720, with one camera and sun, four samples and shadows.

Usage: python3 benches/render_forge3d.py OROGEN [FOLDER]. FOLDER keeps the pictures, to be looked at.

forge3d rasterises, and needs an adapter. With no GPU that is the software one. It crashes on that of Mesa 22.3, so point
VK_ICD_FILENAMES at a newer one, such as conda-forge's mesa-lavapipe. Compiling its shaders there takes most of a run,
so only its second frame is timed, against all of our process.
"""

import dataclasses
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import best, likeness, row, run
from PIL import Image

WIDTH, HEIGHT = 1280, 720
SIDE, CELL = 1025, 10.0
SPAN = (SIDE - 1) * CELL
# The camera looks north at the terrain's middle, so many degrees from straight down. The sun is in the west.
DISTANCE, TILT, VERTICAL_FOV, SUN_ELEVATION = 7000.0, 40.0, 35.0, 30.0


def peer() -> None:
    import forge3d
    from forge3d.terrain_params import make_terrain_params_config

    # Its first row is the southern one.
    heights = np.load("ground.npy")[::-1].copy()
    Path("sky.hdr").write_bytes(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 4 +X 4\n" + bytes([120, 150, 200, 128]) * 16)
    config = make_terrain_params_config(
        size_px=(WIDTH, HEIGHT),
        render_scale=1.0,
        terrain_span=SPAN,
        msaa_samples=4,
        z_scale=1.0,
        exposure=1.0,
        domain=(float(heights.min()), float(heights.max())),
        light_azimuth_deg=180.0,
        light_elevation_deg=SUN_ELEVATION,
        cam_radius=DISTANCE,
        cam_phi_deg=270.0,
        cam_theta_deg=TILT,
        fov_y_deg=VERTICAL_FOV,
        camera_mode="mesh:zup",
        clip=(10.0, 2 * SPAN),
    )
    # We have nothing like its parallax mapping, and our shadows reach over all of the terrain.
    config.pom = dataclasses.replace(config.pom, enabled=False)
    config.shadows = dataclasses.replace(config.shadows, max_distance=2 * SPAN)
    renderer = forge3d.TerrainRenderer(forge3d.Session(window=False))
    materials, sky = forge3d.MaterialSet.terrain_default(), forge3d.IBL.from_hdr("sky.hdr", intensity=1.0)
    for _ in range(2):
        wall, cpu = time.perf_counter(), time.process_time()
        params = forge3d.TerrainRenderParams(config)
        frame = renderer.render_terrain_pbr_pom(material_set=materials, env_maps=sky, params=params, heightmap=heights)
        pixels = frame.to_numpy()
    print(time.perf_counter() - wall, time.process_time() - cpu)
    Image.fromarray(pixels).save("peer.png")


def scene(folder: Path) -> None:
    heights, tilt = np.load(folder / "ground.npy"), math.radians(TILT)
    level = float(heights.min() + heights.max()) / 2
    target = [SPAN / 2, SPAN / 2, level]
    eye = [SPAN / 2, SPAN / 2 - DISTANCE * math.sin(tilt), level + DISTANCE * math.cos(tilt)]
    fov = 2 * math.degrees(math.atan(math.tan(math.radians(VERTICAL_FOV) / 2) * WIDTH / HEIGHT))
    (folder / "scene.toml").write_text(
        f"version = 1\npicture = {{ size = [{WIDTH}, {HEIGHT}], samples = 4 }}\n"
        "terrain = { file = 'ground.tif', palette = 'grey' }\n"
        f"camera = {{ position = {eye}, target = {target}, fov = {fov} }}\n"
        f"sun = {{ azimuth = 270, elevation = {SUN_ELEVATION} }}\n"
    )


def main() -> None:
    orogen = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(sys.argv[2] if sys.argv[2:] else name)
        grid = [f"--size={SIDE}", f"--bounds=0,0,{SPAN},{SPAN}"]
        run([orogen, "terrain", *grid, "--erosion=1", "-o", "ground.tif", "-o", "ground.npy"], folder)
        scene(folder)
        cpu, gpu = (
            best([orogen, "render", "scene.toml", "-o", f"{backend}.png", "--backend", backend], folder)
            for backend in ("cpu", "gpu")
        )
        wall, busy = map(float, subprocess.check_output([sys.executable, __file__], cwd=folder, text=True).split()[-2:])
        alike = likeness(folder / "cpu.png", folder / "peer.png")
    result = f"shading correlates by {alike:.2f}; ours takes {gpu.wall:.2g} s on lavapipe"
    job, theirs = f"a {SIDE}² terrain, {WIDTH} x {HEIGHT}", cpu._replace(wall=wall, cpu=busy)
    row(job, "forge3d's second frame, on lavapipe", cpu, theirs, None, result, alike > 0.5)


if __name__ == "__main__":
    main() if sys.argv[1:] else peer()
