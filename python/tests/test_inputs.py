import json

import numpy as np
import orogen
import pandas as pd
import pytest
import rasterio
import rioxarray


def test_heights_have_the_commands_bits_and_place(dem, command):
    assert command("terrain", dem, "--scale", 2, "--detail", "learned", "-o", "a.tif").returncode == 0
    made = orogen.terrain(dem, scale=2, detail="learned")
    made.save("b.tif")
    for name in ("a.tif", "b.tif"):
        with rasterio.open(name) as file:
            assert np.array_equal(file.read(1), made.heights)
            assert file.transform.to_gdal() == pytest.approx(made.transform, abs=1e-12)
            assert file.crs == rasterio.CRS.from_wkt(made.crs)
    assert made.heights.dtype == np.float32 and not made.heights.flags.owndata and made.heights.flags.writeable


def test_points_in_every_form_give_one_terrain(points):
    np.savetxt("a.csv", points, delimiter=",", header="x,y,z", comments="")
    wanted = orogen.terrain("a.csv", size=65).heights

    class Shapes:
        @property
        def __geo_interface__(self):
            return {"type": "MultiPoint", "coordinates": points}

    named = pd.DataFrame({"ELEV": points[:, 2], "Easting": points[:, 0], "Northing": points[:, 1]})
    masked = np.ma.masked_greater(np.r_[points, [[5, 5, 1e9]]], 1e8)
    forms = [points, points.tolist(), np.asfortranarray(points), points.astype(">f8"), masked, named, Shapes()]
    for form in [*forms, pd.DataFrame(points, columns=["x", "y", "z"])]:
        assert np.array_equal(orogen.terrain(form, size=65).heights, wanted), type(form)


@pytest.mark.parametrize("kind", [np.int16, np.uint8, np.float16, ">f4", np.float64])
def test_an_array_of_any_type_and_order_keeps_its_cells_and_gets_its_voids_filled(kind):
    j, i = np.mgrid[:40, :50]
    heights = np.asfortranarray((i + 2 * j).astype(kind))[::-1]
    made = orogen.terrain(np.ma.array(heights, mask=(abs(i - 20) < 3) & (abs(j - 20) < 3)), input_cell=30)
    assert np.array_equal(made.heights[:15], heights[:15]) and np.allclose(made.heights, heights, atol=0.5)
    assert made.transform[1] == 30


def test_a_data_array_brings_its_place_and_its_voids_and_takes_them_back(dem):
    array = rioxarray.open_rasterio(dem)[:, 10:70, 20:100]
    made = orogen.terrain(array, scale=2).to_xarray()
    assert made.rio.crs == array.rio.crs and np.array_equal(made.values[::2, ::2], array.values[0])
    assert np.allclose(made.x[::2], array.x, rtol=0, atol=1e-9) and np.allclose(made.y[::2], array.y, rtol=0, atol=1e-9)
    holed = array[0].copy().rio.write_nodata(-9999)
    holed[20:25, 20:25] = -9999
    filled = orogen.terrain(holed[::-1].T).heights
    assert np.array_equal(filled[:10], array.values[0, :10]) and filled.min() > 100
    placed = orogen.terrain(array.values[0], transform=array.rio.transform(), crs=4326)
    assert placed.to_xarray().rio.crs == array.rio.crs


def test_flags_take_data_in_memory(points):
    pad = {"type": "Polygon", "coordinates": [[[300, 300], [500, 300], [500, 500], [300, 500], [300, 300]]]}
    pad = {"type": "Feature", "properties": {"elevation": 7}, "geometry": pad}
    first = orogen.terrain(points, size=65)
    second = orogen.terrain(points, like=first, flatten=pad, maps=True)
    assert second.transform == pytest.approx(first.transform) and (second.heights == 7).sum() > 100
    assert (second.maps["splat"].sum(axis=2) == 255).all() and second.maps["flow"].shape == first.heights.shape


def test_ensembles_kriging_and_cross_validation(points):
    ensemble = orogen.terrain(points, size=33, samples=4)
    assert ensemble.std.shape == ensemble.mean.shape == ensemble.heights.shape and ensemble.std.max() > 0
    kriged = orogen.terrain(points, size=33, method="kriging", std=True, residuals=True)
    assert kriged.std.min() >= 0 and len(kriged.residuals) == 300 and "kriging" in kriged.report
    assert orogen.terrain(points, size=33, cross_validate=True, samples=3).scores["spline"]["rmse"] < 3


def test_analyze_noise_and_render_match_the_command(dem, command):
    assert orogen.analyze(dem) == json.loads(command("analyze", dem, "--json").stdout)
    command("noise", "--kind", "perlin", "--size", "8x6x4", "--origin=-3,0,1", "-o", "n.raw")
    assert np.array_equal(orogen.noise(kind="perlin", size=(8, 6, 4), origin=(-3, 0, 1)), np.fromfile("n.raw", "<f4").reshape(4, 6, 8))
    command("render", dem, "--size", "48x27", "--sun", "250,15", "-o", "a.png")
    made = orogen.terrain(dem)
    with open("a.png", "rb") as file:
        assert made.render(size=(48, 27), sun=(250, 15))._repr_png_() == file.read()
    assert made._repr_png_().startswith(b"\x89PNG")
