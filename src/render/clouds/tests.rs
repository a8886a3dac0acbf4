//! Roots, shadows and skies against closed forms and dense searches in f64.

use super::blobs::{EXPONENTIAL, FAINT, GAUSSIAN, MATERN, SPHERICAL};
use super::near::Near;
use super::packet::Rays;
use super::roots::Search;
use super::*;
use glam::{DMat3, DQuat};
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// A centre, a weight and a metric.
type Term = (DVec3, f64, DMat3);

fn build(profile: u32, terms: &[Term]) -> Clouds {
    let blobs =
        terms.iter().map(|&(at, weight, metric)| Blob::new(at.as_vec3(), weight as f32, metric)).collect();
    let body = Body { layer: Layer::new(SOLID, profile, 0.1, 1.0), noise: Kind::Perlin, blobs };
    Clouds::new(vec![body], Vec3::Z, 0).unwrap()
}

fn phi(profile: u32, terms: &[Term], point: DVec3) -> f64 {
    let covariance = |r: f64| match profile {
        GAUSSIAN => (-r * r).exp(),
        EXPONENTIAL => (-r).exp(),
        SPHERICAL => 1.0 - 1.5 * r.min(1.0) + 0.5 * r.min(1.0).powi(3),
        _ => (1.0 + r) * (-r).exp(),
    };
    terms
        .iter()
        .map(|(at, weight, metric)| weight * covariance((metric * (point - at)).length()))
        .sum::<f64>()
        - 1.0
}

fn roots(clouds: &Clouds, origin: DVec3, direction: DVec3) -> Vec<f64> {
    let (layer, mut found) = (&clouds.layers[0], Vec::new());
    with_simd!(|simd| {
        let rays = rays(simd, origin.as_vec3(), direction.as_vec3());
        let mut search = Search::new(layer, &rays, Floats::splat(simd, 1e9));
        while search.t[0] < search.end[0] {
            if search.advance(clouds, layer, &rays, Mask::splat(simd, true)).test(0) {
                found.push(search.root[0].into());
            }
        }
    });
    found
}

fn rays<S: Simd>(simd: S, origin: Vec3, direction: Vec3) -> Rays<S> {
    Rays { origin: Vectors::splat(simd, origin), direction: Vectors::splat(simd, direction) }
}

fn vector(random: &mut StdRng, size: f64) -> DVec3 {
    DVec3::from([(); 3].map(|()| random.random_range(-size..size)))
}

fn metric(random: &mut StdRng, range: f64) -> DMat3 {
    DMat3::from_diagonal((vector(random, 0.5).exp() * range).recip())
        * DMat3::from_quat(DQuat::from_scaled_axis(vector(random, 2.0)))
}

#[test]
fn the_roots_of_one_ellipsoid_match_the_closed_form_down_to_grazing_rays() {
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..20 {
        let (weight, metric) = (random.random_range(1.5..20.0), metric(&mut random, 0.1));
        let clouds = build(GAUSSIAN, &[(DVec3::ZERO, weight, metric)]);
        for share in [0.0, 0.5, 0.99, 0.999, 0.9999, 1.0001, 1.01] {
            // In the metric's space the surface is a sphere, which the ray passes at this share of its radius.
            let (direction, radius) = (vector(&mut random, 1.0).normalize(), f64::ln(weight).sqrt());
            let heading = metric * direction;
            let nearest = metric.inverse() * heading.normalize().any_orthonormal_vector() * share * radius;
            let found = roots(&clouds, nearest - direction, direction);
            let half = radius * (1.0 - share * share).sqrt() / heading.length();
            assert_eq!(found.len(), if share < 1.0 { 2 } else { 0 }, "share {share}");
            for (root, expected) in found.iter().zip([1.0 - half, 1.0 + half]) {
                assert!(
                    (root - expected).abs() < if share < 0.995 { 3e-6 } else { 3e-5 },
                    "{root} for {expected}"
                );
            }
        }
    }
}

#[test]
fn no_root_of_a_dense_search_is_missed_with_any_profile_or_negative_weights() {
    let mut random = StdRng::seed_from_u64(2);
    let (mut total, mut grazing) = (0, 0);
    for (profile, range) in
        [(GAUSSIAN, 0.1), (GAUSSIAN, 0.14), (EXPONENTIAL, 0.05), (SPHERICAL, 0.25), (MATERN, 0.03)]
    {
        let term = |_| (vector(&mut random, 0.3), random.random_range(-3.0..5.0), metric(&mut random, range));
        let terms: Vec<Term> = (0..30).map(term).collect();
        let clouds = build(profile, &terms);
        let dense = |origin: DVec3, direction: DVec3, steps: u32| -> Vec<(f64, f64)> {
            let at = |step| 2.0 * f64::from(step) / f64::from(steps);
            (0..steps).map(|step| (at(step), phi(profile, &terms, origin + direction * at(step)))).collect()
        };
        for ray in 0..100 {
            let direction = vector(&mut random, 1.0).normalize();
            let mut origin = vector(&mut random, 0.3) - direction;
            let peak =
                |origin| dense(origin, direction, 300).into_iter().map(|(_, v)| v).fold(-1.0, f64::max);
            if ray % 5 == 0 && peak(origin) > 0.0 {
                // Slide the ray sideways until it only just touches.
                let mut outside = origin + direction.any_orthonormal_vector();
                for _ in 0..18 {
                    let middle = origin.midpoint(outside);
                    *if peak(middle) > 5e-4 { &mut origin } else { &mut outside } = middle;
                }
                grazing += 1;
            }
            let found = roots(&clouds, origin, direction);
            total += found.len();
            for &root in &found {
                let value = phi(profile, &terms, origin + direction * root);
                assert!(value.abs() < 4e-4, "profile {profile}, ray {ray}: φ is {value} at a root");
            }
            for (t, value) in
                dense(origin, direction, 3000).into_iter().filter(|(_, value)| value.abs() > 4e-4)
            {
                let inside = found.iter().filter(|root| **root < t).count() % 2 == 1;
                assert_eq!(inside, value > 0.0, "profile {profile}, ray {ray}, t {t}, roots {found:?}");
            }
        }
    }
    assert!(total > 600 && grazing > 50, "{total} roots, {grazing} grazing rays");
}

#[test]
fn the_erf_sum_is_the_integral_towards_the_sun() {
    let mut random = StdRng::seed_from_u64(3);
    let terms: Vec<Term> = (0..20)
        .map(|k| (vector(&mut random, 0.2), 400.0 - 30.0 * f64::from(k), metric(&mut random, 0.1)))
        .collect();
    let clouds = build(GAUSSIAN, &terms);
    let bins = &clouds.layers[0].sun;
    for _ in 0..30 {
        let point = vector(&mut random, 0.3);
        let steps = (0..2000)
            .map(|step| phi(GAUSSIAN, &terms, point + DVec3::Z * (f64::from(step) + 0.5) * 1e-3) + 1.0);
        let found = with_simd!(|simd| {
            let rays = rays(simd, point.as_vec3(), Vec3::Z);
            sums::column(&Near::new(&clouds, bins, rays.origin, Mask::splat(simd, true)), &rays, 1.0).0[0]
        });
        let expected = steps.sum::<f64>() * 1e-3;
        assert!((f64::from(found) - expected).abs() < f64::from(4.0 * FAINT), "{found} for {expected}");
    }
}

#[test]
fn a_kriged_cloud_has_its_values_at_its_points() {
    let points = [
        [0.0, 0.0, 900.0, 1.0],
        [150.0, 40.0, 950.0, 0.7],
        [260.0, -60.0, 880.0, 1.3],
        [90.0, 170.0, 900.0, 0.5],
    ];
    for covariance in ["gaussian", "exponential", "spherical", "matern"] {
        let text = format!(
            "points = {points:?}\ncovariance = '{covariance}'\nrange = [300, 200, 120]\nazimuth = 30\ntilt = 20\nthreshold = 0.25\nshading = 'solid'"
        );
        let frame = Frame::around([0.0; 3], 3e3);
        let body = toml::from_str::<CloudSettings>(&text).unwrap().body(&frame).unwrap();
        let clouds = Clouds::new(vec![body], Vec3::Z, 0).unwrap();
        for [x, y, z, value] in points {
            let (layer, at) = (&clouds.layers[0], frame.point([x, y, z]));
            let field = with_simd!(|simd| {
                let at = Vectors::splat(simd, at);
                sums::sample(
                    layer.profile,
                    &Near::new(&clouds, &layer.space, at, Mask::splat(simd, true)),
                    at,
                )
                .0[0]
            });
            assert!((f64::from(field) * 0.25 - value).abs() < 1e-4, "{covariance}: {field}");
        }
    }
}

#[test]
fn a_sky_hides_the_share_of_the_ground_that_was_asked() {
    let mut random = StdRng::seed_from_u64(4);
    let view =
        View { sun: Vec3::Z, haze_height: 1.0, pixel_angle: 1e-3, water_level: -1.0, ..View::zeroed() };
    let tables = vec![Vec4::ONE; 1 << 13];
    let skies = [
        (CloudKind::Cumulus, 0.15),
        (CloudKind::Cumulus, 0.4),
        (CloudKind::Stratus, 0.8),
        (CloudKind::Cirrus, 0.4),
        (CloudKind::Cirrus, 0.0),
    ];
    let found = skies.map(|(kind, cover)| {
        let settings = SkySettings { cover: Some(cover), ..SkySettings::default() };
        let body = weather::sky(&settings, kind, 0, &Frame::around([0.0; 3], 2e4), 0.0).unwrap();
        let upwards = |_| view.new_path(vector(&mut random, 1.5).as_vec3().with_z(0.0), Vec3::Z, 1.0, 0.5);
        let mut paths: Vec<Path> = (0..2000).map(upwards).collect();
        Clouds::new(vec![body], Vec3::Z, 0).unwrap().trace(&view, &tables, &mut paths);
        let faintest = if kind == CloudKind::Cirrus { 0.99 } else { 0.8 };
        paths.iter().filter(|path| path.clear < faintest).count() as f64 / 2000.0
    });
    assert!(
        skies.iter().zip(found).all(|((_, cover), found)| (found - cover).abs() <= 0.2 * cover),
        "{found:?}"
    );
}

#[test]
fn a_ray_gets_the_same_bits_alone_and_in_any_packet() {
    let mut random = StdRng::seed_from_u64(5);
    let (sun, tables) = (Vec3::new(0.6, 0.0, 0.8), vec![Vec4::splat(0.5); 1 << 13]);
    let view = View {
        sun,
        sunlight: Vec3::ONE,
        haze_height: 1.0,
        pixel_angle: 1e-2,
        water_level: -9.0,
        floor: -0.4,
        ..View::zeroed()
    };
    for (shading, density) in [(VOLUME, 1.0), (SURFACE, 1.0), (SOLID, 1.0), (SOLID, 0.5)] {
        let blob = |_| Blob::new(vector(&mut random, 0.3).as_vec3(), 6.0, metric(&mut random, 0.08));
        let layer = Layer { base: -0.5, top: 0.5, ..Layer::new(shading, GAUSSIAN, 0.08, density) };
        let body = Body { layer, noise: Kind::Perlin, blobs: (0..25).map(blob).collect() };
        let clouds = Clouds::new(vec![body], sun, 0).unwrap();
        let path = |_| {
            let direction = vector(&mut random, 0.5).with_z(-1.0).normalize().as_vec3();
            view.new_path(Vec3::Z, direction, 1.0, random.random())
        };
        let mut together: Vec<Path> = (0..300).map(path).collect();
        let mut alone = together.clone();
        clouds.trace(&view, &tables, &mut together);
        alone.chunks_mut(1).for_each(|path| clouds.trace(&view, &tables, path));
        assert!(
            bytemuck::cast_slice::<_, u32>(&together) == bytemuck::cast_slice::<_, u32>(&alone),
            "{shading}"
        );
        let count = |is: fn(&&Path) -> bool| together.iter().filter(is).count();
        assert!(count(|path| path.veil.x > 0.01) > 20 && count(|path| path.sunlit < 0.99) > 3, "{shading}");
    }
}
