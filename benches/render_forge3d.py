"""Times `orogen render` beside forge3d: whole processes, a 1025² terrain at 1280 x 720, four samples, with shadows.

Usage: python3 benches/render_forge3d.py OROGEN [FOLDER]. FOLDER keeps the pictures, to be looked at.

forge3d rasterises, and needs an adapter. With no GPU that is the software one. It crashes on that of Mesa 22.3, so point
VK_ICD_FILENAMES at a newer one, such as conda-forge's mesa-lavapipe.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import race, row, run
from PIL import Image


def peer() -> None:
    import forge3d
    from forge3d.terrain_params import make_terrain_params_config

    heights = np.load("ground.npy")
    Path("sky.hdr").write_bytes(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 4 +X 4\n" + bytes([120, 150, 200, 128]) * 16)
    config = make_terrain_params_config(
        size_px=(1280, 720),
        render_scale=1.0,
        terrain_span=10240.0,
        msaa_samples=4,
        z_scale=1.0,
        exposure=1.0,
        domain=(float(heights.min()), float(heights.max())),
        cam_radius=14000.0,
        cam_theta_deg=65.0,
        camera_mode="mesh",
        clip=(10.0, 50000.0),
    )
    frame = forge3d.TerrainRenderer(forge3d.Session(window=False)).render_terrain_pbr_pom(
        material_set=forge3d.MaterialSet.terrain_default(),
        env_maps=forge3d.IBL.from_hdr("sky.hdr", intensity=1.0),
        params=forge3d.TerrainRenderParams(config),
        heightmap=heights,
    )
    Image.fromarray(frame.to_numpy()).save("peer.png")


def main() -> None:
    orogen = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(sys.argv[2] if sys.argv[2:] else name)
        run([orogen, "terrain", "--size=1025", "--cell=10", "--erosion=1", "-o", "ground.tif", "-o", "ground.npy"], folder)
        costs = race([orogen, "render", "ground.tif", "-o", "ours.png"], [sys.executable, __file__], folder)
        drawn = all(np.asarray(Image.open(folder / file).convert("L")).std() > 5 for file in ("ours.png", "peer.png"))
    row("a 1025² terrain, 1280 x 720", "forge3d, on lavapipe", *costs, None, "both draw it" if drawn else "blank", drawn)


if __name__ == "__main__":
    main() if sys.argv[1:] else peer()
