use super::*;
use crate::analysis::exact::{Sampler, normals};
use crate::geo::Samples;
use crate::tin::barriers::Barriers;
use crate::tin::find_tears;

/// The same ground as scattered points, and as a raster.
fn both(mut height: impl FnMut(DVec2) -> f64) -> [Samples; 2] {
    [
        Samples::from_points(scatter(1500, 60.0, 4, &mut height)),
        Samples::from_raster(raster(&square(60), height)),
    ]
}

#[test]
fn a_step_in_noisy_sloping_ground_is_found_at_any_angle_from_edge_to_edge() {
    for degrees in (0..180).step_by(9) {
        let along = DVec2::from_angle(f64::from(degrees).to_radians());
        let (across, mut noise) = (|at: DVec2| along.perp_dot(at - DVec2::new(30.2, 29.1)), normals(5));
        let ground =
            |at: DVec2| 0.9 * at.x - 0.5 * at.y + 0.1 * noise() + if across(at) > 0.0 { 3.0 } else { 0.0 };
        for samples in both(ground) {
            let tears = find_tears(&samples, &square(60), &[]).unwrap();
            assert_eq!(tears.len(), 1, "{degrees}");
            let line: Vec<DVec2> = tears[0].iter().map(|at| (*at).into()).collect();
            let from_rim = |at: DVec2| 30.0 - (at - 30.0).abs().max_element();
            // On the rim the data are far apart, and say less of where the line runs.
            let near = line.iter().all(|at| across(*at).abs() < if from_rim(*at) > 3.0 { 2.5 } else { 6.0 });
            assert!(near, "{degrees}: {line:?}");
            assert!(
                [line[0], line[line.len() - 1]].into_iter().all(|end| from_rim(end) <= 0.0),
                "{degrees}: {line:?}"
            );
            let (barrier, high) = (
                Barriers::new(line.windows(2).map(|ends| [ends[0], ends[1]]).collect()),
                30.0 + along.perp() * 25.0,
            );
            let places = samples.points.iter().map(|p| DVec2::from_slice(p));
            assert!(
                places.filter(|at| barrier.separate(*at, high) == (across(*at) > 0.0)).count() <= 3,
                "{degrees}"
            );
            assert!(find_tears(&samples, &square(60), &tears).unwrap().is_empty());
        }
    }
}

#[test]
fn a_mesa_gets_a_closed_ring() {
    let radius = |at: DVec2| at.distance(DVec2::splat(30.0));
    for samples in both(|at| if radius(at) < 17.0 { 5.0 } else { 0.0 }) {
        let tears = find_tears(&samples, &square(60), &[]).unwrap();
        assert!(tears.len() == 1 && tears[0].first() == tears[0].last(), "{tears:?}");
        assert!(tears[0].iter().all(|at| (radius((*at).into()) - 17.0).abs() < 2.0));
    }
}

#[test]
fn fractals_ridges_blunders_terraces_of_rounding_and_real_hills_have_none() {
    let places: Vec<_> = scatter(1200, 60.0, 6, |_| 0.0).iter().map(|p| [p[0], p[1]]).collect();
    let mut all = Vec::from(
        [2.1, 2.4, 2.8].map(|dimension| Samples::from_points(Sampler::fbm(&places, dimension).draw(7))),
    );
    let mut count = 0;
    all.extend(both(|at| (0.6 * at.x - 0.8 * at.y + 3.3).abs()));
    all.extend(both(|at| (at.x / 6.0 + at.y / 17.0).round()));
    all.extend(both(|_| {
        count += 1;
        if count % 271 == 0 { 50.0 } else { 0.0 }
    }));
    for (k, samples) in all.iter().enumerate() {
        assert_eq!(find_tears(samples, &square(60), &[]).unwrap(), [[[0.0; 2]; 0]; 0], "case {k}");
    }
    let hills = jacksboro();
    assert_eq!(find_tears(&Samples::from_raster(hills.clone()), &hills.grid, &[]).unwrap().len(), 0);
}
