//! Close ground, climate, and the shadows in the air.

use super::*;
use crate::geo::Crs;

const PLAIN: &str = "picture = { size = [96, 54], samples = 1 }\n";

#[test]
fn an_eye_keeps_its_height_over_refined_ground() {
    for [x, y] in [[0.0, 0.0], [333.0, -471.0]] {
        let text = format!(
            "picture = {{ size = [33, 33], samples = 1 }}\ncamera = {{ position = [{x}, {y}, 0], heading = 0, pitch = -90, fov = 3, eye = 1.7 }}"
        );
        let depth =
            scene(Some(raster(65, 40.0, hills)), &text).render(&Context::cpu()).unwrap().depth().unwrap()
                [16 * 33 + 16];
        assert!((depth - 1.7).abs() < 0.05, "{depth}");
    }
}

#[test]
fn a_forest_has_crowns_that_stand_over_the_horizon_on_both_backends() {
    let wooded = "terrain = { colours = [{ height = 0, colour = '#64713f', trees = 1 }], close = CLOSE }\n\
                  camera = { position = [0, 0, 0], heading = 20, pitch = 0, fov = 30, eye = 2 }";
    let [bare, close] = ["false", "true"].map(|close| {
        both(&scene(
            Some(raster(65, 30.0, |x, _| 0.01 * x)),
            &(PLAIN.to_owned() + &wooded.replace("CLOSE", close)),
        ))
    });
    let above = |picture: &Picture| {
        picture.depth().unwrap()[..96 * 22].iter().filter(|depth| (20.0..300.0).contains(*depth)).count()
    };
    assert!(above(&bare[0]) == 0 && above(&close[0]) > 1000, "{}", above(&close[0]));
    assert!(psnr(&close) > 35.0, "{}", psnr(&close));
}

/// The share of white in a map of steep hills that rise to 1,300 m, at a place in the system `crs`.
fn snow(origin: [f64; 2], crs: &str) -> f64 {
    let hills = raster(65, 60.0, |x, y| 580.0 + 4.0 * hills(x, y));
    let grid = Grid::new(65, 65, origin, [60.0; 2]).unwrap().with_crs(crs.parse::<Crs>().ok());
    let picture =
        scene(Some(Raster { grid, ..hills }), "picture.relief = true").render(&Context::cpu()).unwrap();
    picture.srgb().chunks(3).filter(|rgb| rgb[2] > 200).count() as f64 / (65.0 * 65.0)
}

#[test]
fn snow_follows_latitude() {
    assert_eq!(snow([395_000.0, 3_799_000.0], "EPSG:32611"), 0.0);
    assert!(snow([500_000.0, 7_700_000.0], "EPSG:32633") > 0.05);
}

#[test]
fn the_moon_has_a_black_sky_and_nothing_green() {
    let moon: Crs = r#"GEOGCS["Moon",DATUM["Moon",SPHEROID["Moon",1737400,0]],PRIMEM["Zero",0],UNIT["degree",0.0174532925199433]]"#.parse().unwrap();
    let ground = Raster {
        grid: Grid::new(65, 65, [10.0; 2], [0.002; 2]).unwrap().with_crs(Some(moon)),
        ..raster(65, 60.0, hills)
    };
    for picture in both(&scene(Some(ground), &format!("{PLAIN}camera.view = 'landscape'"))) {
        let bytes = picture.srgb();
        assert!(bytes[..3 * 96].iter().all(|byte| *byte < 8) && bytes.iter().any(|byte| *byte > 80));
        assert!(bytes.chunks(3).all(|rgb| rgb[1] <= rgb[0].saturating_add(2)));
    }
}

#[test]
fn a_mountain_shades_a_cloud() {
    let text = format!(
        "{PLAIN}camera = {{ position = [300, -1500, 300], target = [300, 0, 300], fov = 8 }}\nsun = {{ azimuth = 270, elevation = 12 }}\n\
         [[clouds]]\nrange = 150\npoints = [[300, 0, 300, 1], [300, 120, 300, 1], [300, -120, 300, 1]]"
    );
    let [lit, shaded] = [1.0, 900.0].map(|peak| {
        let wall = raster(65, 60.0, move |x, y| if x < -600.0 { peak } else { 0.001 * y.abs() });
        both(&scene(Some(wall), &text)).map(|picture| greens(&picture)[27 * 96 + 48])
    });
    assert!((0..2).all(|backend| shaded[backend] < 0.85 * lit[backend]), "{shaded:?} against {lit:?}");
}
