//! The colour of what a ray met, through haze and clouds. Twin: `shaders/shade.wgsl`.

use super::cover::ground;
use super::ground::{Maps, bumps, finest, grain, lit, sample_light};
use super::maths::{decay3, greater, lesser, mix, saturate, smoothstep};
use super::shadows::shafts;
use super::view::{FAR, FLOOR, GROUND, Path, Ray, SKY, SPENT, View, WALL};
use crate::simd::Simd;
use glam::{Vec2, Vec3, Vec4};

/// Adds `path`'s light to its pixel. A path that met water becomes its reflection; any other is spent.
///
/// The pixel's fourth number is the depth at its first ray; on a map, it counts the rays that met ground.
#[inline(always)]
pub(super) fn shade(simd: impl Simd, view: &View, maps: &Maps, ray: Ray, path: &mut Path, pixel: &mut Vec4) {
    if path.kind == SPENT {
        return;
    }
    let (t, map) = (view.reach(path), view.pixel_size > 0.0);
    let sky = view.sky(maps.tables, path.direction);
    let mut colour = match path.kind {
        GROUND => ground(view, maps, path),
        WALL => wall(view, maps, path),
        FLOOR => lit(view, path, view.floor_colour, Vec3::Z, floor_light(view, maps, path.at(path.t))),
        _ => sky + view.sunlight * sun_disc(view, path.direction),
    };

    let mut clear = if path.kind == SKY { Vec3::ONE } else { view.transmittance(path, t) };
    if path.kind == FLOOR && !map {
        clear *= smoothstep(0.0, 0.004 + 0.8 * view.dip, -path.direction.z - view.dip);
    }
    let mut next = Path { kind: SPENT, ..*path };
    if view.meets_water(path) {
        let normal = ripples(view, maps, path.at(t));
        let grazing = 1.0 - saturate(-path.direction.dot(normal));
        let fresnel = 0.03 + 0.8 * grazing * grazing * grazing * grazing * grazing;
        colour = water(view, maps, path, t, colour) * (1.0 - fresnel);
        let mirrored = path.direction.reflect(normal);
        let upwards = mirrored.with_z(greater(mirrored.z.abs(), 1e-3)).normalize();
        next = view.new_path(path.at(t), upwards, fresnel * clear.y * path.clear, path.jitter);
    }
    colour = (sky + (colour - sky) * clear) * path.clear + path.veil;
    let dimmed = shafts(simd, view, maps.tables, path, if path.clear < 0.5 { path.veil_distance } else { t });
    colour = (colour - sky * dimmed).max(colour * 0.35);

    if map {
        *pixel += if path.kind == GROUND { colour.extend(1.0) } else { Vec4::ZERO };
    } else {
        *pixel += (colour * path.weight).extend(0.0);
        if ray.sample == 0 && ray.bounce == 0 {
            let solid = if path.kind == SKY { FAR } else { t };
            pixel.w = if path.clear < 0.5 { path.veil_distance } else { solid };
        }
    }
    *path = next;
}

#[inline(always)]
fn sun_disc(view: &View, direction: Vec3) -> f32 {
    let apart = direction.distance_squared(view.sun);
    40.0 * (1.0 - smoothstep(4e-5, 9e-5, apart)) + 4e-4 / (apart + 3e-4)
}

/// The light on the floor or the open water, which is unshaded past the edge of its map.
#[inline(always)]
fn floor_light(view: &View, maps: &Maps, point: Vec3) -> Vec3 {
    let outside = (point.truncate().abs() - view.half_extent).max_element();
    let light = sample_light(maps, &view.floor_light, point.truncate());
    light.lerp(Vec3::new(lesser(light.x, view.sun.z - 0.1), 1.0, 0.0), smoothstep(0.25, 0.45, outside))
}

/// The cut side of the terrain, in beds of rock.
#[inline(always)]
fn wall(view: &View, maps: &Maps, path: &Path) -> Vec3 {
    let point = path.at(path.t);
    let along = Vec2::new((point.x + point.y) * 2.5, point.z * 130.0);
    let beds = grain(maps, along).x + 0.6 * grain(maps, along * 3.1 + 17.0).x;
    let albedo = Vec3::new(0.15, 0.122, 0.095) * (1.0 + 0.13 * beds);
    let foot = floor_light(view, maps, point + path.normal * 0.012);
    lit(view, path, albedo, path.normal, foot)
}

#[inline(always)]
fn ripples(view: &View, maps: &Maps, point: Vec3) -> Vec3 {
    let slope = bumps(maps, point.truncate(), 0.002, view.footprint(point) * 1.5);
    Vec3::new(slope.y * view.waves, slope.z * view.waves, 1.0).normalize()
}

/// The light that leaves the water at distance `t`, over a bed of the colour `bed`.
#[inline(always)]
fn water(view: &View, maps: &Maps, path: &Path, t: f32, bed: Vec3) -> Vec3 {
    let (point, bottom) = (path.at(t), path.at(path.t));
    // The bed fades out towards the terrain's edge, where the open water begins.
    let margin = (view.half_extent - bottom.truncate().abs()).min_element();
    let shown = if path.kind == GROUND { smoothstep(0.0, 0.04, margin) } else { 0.0 };
    let shown = if view.pixel_size > 0.0 { 1.0 } else { shown };
    let depth = (point.z - bottom.z) / view.water_depth;
    let seen = decay3(Vec3::new(5.0, 2.0, 1.7) * depth + Vec3::new(0.5, 0.2, 0.15)) * shown;
    let over = point.truncate().abs().cmple(view.half_extent).all();
    let light = if over {
        sample_light(maps, finest(view, point.truncate()), point.truncate())
    } else {
        floor_light(view, maps, point)
    };
    // Light comes up from a wide patch of water, so shadows on it are weak.
    let open = lit(view, path, view.water_colour, Vec3::Z, Vec3::new(-1.0, 1.0, 0.0));
    let body = open.lerp(lit(view, path, view.water_colour, Vec3::Z, light), 0.6);
    Vec3::new(mix(body.x, bed.x, seen.x), mix(body.y, bed.y, seen.y), mix(body.z, bed.z, seen.z))
}
