//! Real surveys, and inputs that overlap.

use super::*;

#[test]
#[ignore = "needs the real data set"]
fn repeated_shots_leave_the_rest_of_the_terrain_alone() {
    let scratch = with("surveys");
    let bend = |made: &Made| mean_abs(&bends(&made.terrain, [1, 0], |_| true));
    for grid in ["", "--size 513", "--size 1025", "--size 2049"] {
        let [rough, smooth] = ["gibbs", "spline"].map(|method| {
            ["nodup", "onepair", "neardup"]
                .map(|file| Made::by(&scratch, &format!("{file}.csv {grid} --method {method}")))
        });
        assert_eq!(rough[0].report["noise"], 0.0);
        for k in [1, 2] {
            let moved = sizes(differences(&smooth[k].terrain, &smooth[0].terrain))[1];
            assert!(moved <= 3.0 && bend(&rough[k]) <= 1.2 * bend(&rough[0]), "{grid}, file {k}: {moved}");
        }
    }
    for file in ["onepair", "neardup"] {
        assert!(
            Made::by(&scratch, &format!("{file}.csv --method tin")).report["dimension"].as_f64().unwrap()
                < 2.1
        );
    }
}

#[test]
#[ignore = "needs the real data set"]
fn stray_rows_are_named_and_left_out() {
    assert_eq!(
        Made::by(&with("surveys"), "dropout.csv").says(&["dropout.csv", "line 202"]).size(),
        [312, 317]
    );
    Made::by(&with("stress"), "stray-height.csv").says(&["line 302"]).within(300.0, 700.0);
}

#[test]
#[ignore = "needs the real data set"]
fn a_quarry_keeps_its_floor_and_its_rim() {
    let scratch = with("surveys");
    for flags in ["", "--method spline", "--find-tears", "--size 129", "--size 1025"] {
        let made = Made::by(&scratch, &format!("quarry.csv {flags}")).within(89.0, 101.0);
        let error = |[x, y, z]: [f64; 3]| match (x - 500_100.0).hypot(y - 4_000_100.0) {
            ..37.0 => Some(z - 90.0),
            radius => (radius > 42.0).then_some(z - 100.0),
        };
        assert!(sizes(nodes(&made.terrain).filter_map(error))[0] < 0.5, "{flags}");
    }
    for flags in ["", "--method spline", "--breaklines", "--tears"] {
        Made::by(&scratch, &format!("quarry.csv {flags} edges.geojson")).within(89.5, 100.5);
    }
    Made::by(&scratch, "quarry.csv --creases edges.geojson")
        .says(&["ignores the heights"])
        .within(89.5, 100.5);
}

#[test]
#[ignore = "needs the real data set"]
fn soundings_along_tracks_give_the_bed_between_them() {
    let scratch = with("surveys");
    for flags in ["", "--method spline", "--cell 0.5", "--method kriging", "--method tin"] {
        let made = Made::by(&scratch, &format!("sonar.csv {flags}"));
        let error = |[x, y, z]: [f64; 3]| {
            let squared = ((x - 500_200.0) / 200.0).powi(2) + ((y - 4_000_150.0) / 150.0).powi(2);
            (squared < 0.98).then_some(z + 12.0 * (1.0 - squared))
        };
        let [typical, most] = sizes(nodes(&made.terrain).filter_map(error));
        assert!(typical < 0.15 && most <= 0.7, "{flags}: {typical}, {most}");
    }
    for method in ["gibbs", "spline"] {
        Made::by(&scratch, &format!("ship.xyz --method {method}"))
            .says(&["on a track"])
            .within(-8500.0, 100.0);
    }
}

#[test]
#[ignore = "needs the real data set"]
fn rounded_heights_lose_their_terraces() {
    let scratch = with("surveys");
    let [given, truth] = ["int1m.tif", "int_truth.tif"].map(|name| scratch.heights(name));
    Made::by(&scratch, "int1m.tif --scale 4").says(&["terraces", "--sigma 0.29"]);
    for flags in ["--sigma 0.29", "--support area", "--sigma 0.29 --method spline"] {
        let fine = Made::by(&scratch, &format!("int1m.tif --scale 4 {flags}")).terrain;
        let off = |cells: &[f32]| {
            sizes((0..129 * 129).map(|k| (fine.values()[k / 129 * 4 * 513 + k % 129 * 4] - cells[k]).into()))
        };
        assert!(
            terraced(fine.values().iter().copied()) < 0.2 && off(&truth)[0] < 0.12 && off(&given)[1] <= 0.5,
            "{flags}"
        );
        let island = Made::by(&scratch, &format!("island8.png --scale 4 {flags}")).terrain;
        assert!(
            terraced(island.values().iter().copied().filter(|z| (0.5..10.5).contains(z))) < 0.2,
            "{flags}"
        );
    }
    for control in ["int_truth.tif", "dem.tif"] {
        let made = Made::by(&scratch, &format!("{control} --scale 4"));
        assert!(made.report["max_residual"] == 0.0 && !made.said.contains("warning"), "{}", made.said);
    }
}

/// How many times `width` cells of `inner` each node of `terrain` lies outside it.
fn outside(terrain: &Raster, inner: &Raster, width: f64) -> Vec<f64> {
    let (own, last) = (inner.grid(), (inner.grid().width() - 1) as f64);
    let beyond = |[x, y, _]: [f64; 3]| {
        own.to_cell([x, y]).iter().map(|at| (-at).max(at - last)).fold(f64::MIN, f64::max)
    };
    nodes(terrain).map(|node| beyond(node) / width).collect()
}

/// The bending of `terrain` within `width` outside the edge of `inner`, over that in the next band out.
fn rim(terrain: &Raster, inner: &Raster, width: f64) -> f64 {
    let outside = outside(terrain, inner, width);
    roughness(terrain, 1, |k| (-0.2..1.0).contains(&outside[k]))
        / roughness(terrain, 1, |k| (1.0..3.0).contains(&outside[k]))
}

#[test]
#[ignore = "needs the real data set"]
fn overlapping_rasters_meet_with_no_rim_and_their_offset_is_told() {
    let scratch = with("merging");
    let survey = command::read(&scratch, "survey1.tif");
    let made = Made::by(&scratch, "coarse20.tif survey1.tif --cell 1").says(&["offset", "2.00 m"]);
    for [x, y, z] in nodes(&survey) {
        let [i, j] = made.terrain.grid().to_cell([x, y]);
        assert_eq!(
            [i.fract(), j.fract(), made.terrain.values()[j as usize * made.size()[0] + i as usize].into()],
            [0.0, 0.0, z]
        );
    }
    let coarse = command::read(&scratch, "coarse20.tif");
    let lowered =
        Raster::new(coarse.grid().clone(), coarse.values().iter().map(|z| z - 2.0).collect()).unwrap();
    orogen::io::write(scratch.path("true20.tif"), &lowered).unwrap();
    let [ours, best, unbent] = ["coarse20.tif", "true20.tif --blend 0", "coarse20.tif --blend 0"]
        .map(|flags| Made::by(&scratch, &format!("survey1.tif {flags} --cell 1 --method spline")).terrain);
    let beside = outside(&best, &survey, 15.0);
    let off = |terrain| {
        sizes(
            differences(terrain, &best)
                .zip(&beside)
                .filter(|(_, at)| (0.0..1.0).contains(*at))
                .map(|pair| pair.0),
        )[0]
    };
    assert!(off(&ours) < 0.15 && off(&unbent) > 1.0, "{}, {}", off(&ours), off(&unbent));
    Made::by(&scratch, "coarse20.tif survey1.tif").says(&["--cell 1 "]);

    let patch = command::read(&scratch, "datum_ellipsoid.tif");
    for flags in ["", "--cell 10"] {
        let made = Made::by(&scratch, &format!("datum_geoid.tif datum_ellipsoid.tif {flags}"));
        let made = made.says(&["30.0 m", "vertical datum"]);
        assert!(rim(&made.terrain, &patch, 6.0) < 1.3, "{flags}: {}", rim(&made.terrain, &patch, 6.0));
    }
    let unbent = Made::by(&scratch, "datum_geoid.tif datum_ellipsoid.tif --blend 0");
    assert!(rim(&unbent.terrain, &patch, 6.0) > 2.0);
    Made::by(&scratch, "datum_geoid.tif datum_other.tif").says(&["EPSG:5773", "EPSG:5703"]);
    assert_eq!(
        Made::by(&scratch, "tile_a.las tile_empty.las tile_b.las").says(&["tile_empty.las"]).size(),
        [268, 135]
    );
}

#[test]
#[ignore = "needs the real data set"]
fn a_global_raster_has_no_stripe_along_its_edge() {
    let flags = "--to-crs EPSG:3832 --bounds 0,-3000000,6600000,3000000 --cell 100000 --method spline";
    let terrain = Made::by(&with("merging"), &format!("world.tif {flags}")).terrain;
    let bending =
        |columns: std::ops::Range<usize>| mean_abs(&bends(&terrain, [1, 0], |k| columns.contains(&(k % 67))));
    assert!(bending(31..37) < 1.3 * (bending(25..31) + bending(37..43)) / 2.0);
}

#[test]
#[ignore = "needs the real data set"]
fn cells_of_any_shape_keep_to_the_datas_range() {
    let scratch = with("stress");
    for size in ["1025x33", "4097x5", "9x2049", "513x129", "600x190"] {
        Made::by(&scratch, &format!("p300.csv --size {size}")).within(280.0, 730.0);
    }
}
