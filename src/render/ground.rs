//! The ground's colour, its bumps below the cell size, and the light on it. Twin: `shaders/ground.wgsl`.

use super::light;
use super::maths::{greater, mix, saturate, smoothstep};
use super::view::{Chart, GRAIN_SIDE, GRAIN_START, Path, RAMP_START, RAMP_STEPS, View};
use glam::{Vec2, Vec3, Vec4};

/// Texels of the noise tables in one wavelength.
pub(super) const TEXELS_A_WAVE: f32 = 4.0;

/// The size of a clump of trees or a crag, as a share of the terrain's.
pub(super) const COPSE: f32 = 1.0 / 600.0;

/// The tables and maps that shading reads.
pub(super) struct Maps<'a> {
    pub tables: &'a [Vec4],
    pub light: &'a [u32],
    /// RGB bytes that hold the roots of linear values, or else the masks.
    pub drape: &'a [u32],
}

/// The indices of the four texels of `chart` round `point`, and the shares of the later ones.
#[inline(always)]
fn locate(chart: &Chart, point: Vec2) -> ([usize; 4], Vec2) {
    let last = Vec2::new(chart.size[0] as f32, chart.size[1] as f32) - 1.0;
    let at = ((point - chart.corner) * chart.scale).max(Vec2::ZERO).min(last);
    let low = at.floor().min(last - 1.0);
    let width = chart.size[0] as usize;
    let index = chart.start as usize + low.y as usize * width + low.x as usize;
    ([index, index + 1, index + width, index + width + 1], at - low)
}

/// The horizon towards the sun, the open share of the sky and the hollowness at `point`.
#[inline(always)]
pub(super) fn sample_light(maps: &Maps, chart: &Chart, point: Vec2) -> Vec3 {
    let ([a, b, c, d], share) = locate(chart, point);
    let north = light::unpack(maps.light[a]).lerp(light::unpack(maps.light[b]), share.x);
    north.lerp(light::unpack(maps.light[c]).lerp(light::unpack(maps.light[d]), share.x), share.y)
}

/// The light on the finest level of the terrain that holds `point`.
#[inline(always)]
pub(super) fn terrain_light(view: &View, maps: &Maps, point: Vec2) -> Vec3 {
    let holds = |chart: &&Chart| {
        let at = (point - chart.corner) * chart.scale;
        at.min_element() > -0.5 && at.x < chart.size[0] as f32 - 0.5 && at.y < chart.size[1] as f32 - 0.5
    };
    let finest = view.detail_light.iter().take_while(|chart| chart.size[0] > 0).find(holds);
    sample_light(maps, finest.unwrap_or(&view.terrain_light), point)
}

#[inline(always)]
fn sample_drape(maps: &Maps, chart: &Chart, point: Vec2) -> Vec4 {
    let ([a, b, c, d], share) = locate(chart, point);
    let texel = |index: usize| Vec4::from(maps.drape[index].to_le_bytes().map(f32::from)) / 255.0;
    texel(a).lerp(texel(b), share.x).lerp(texel(c).lerp(texel(d), share.x), share.y)
}

/// Sparse-convolution noise of wavelength 1 and variance 1, then its slopes along x and y.
#[inline(always)]
pub(super) fn grain(maps: &Maps, point: Vec2) -> Vec3 {
    let at = point * TEXELS_A_WAVE;
    let (low, mask) = (at.floor(), GRAIN_SIDE as i32 - 1);
    let (i, j, share) = (low.x as i32, low.y as i32, at - low);
    let table = &maps.tables[GRAIN_START..][..GRAIN_SIDE * GRAIN_SIDE];
    let texel = |i: i32, j: i32| table[(j & mask) as usize * GRAIN_SIDE + (i & mask) as usize];
    let north = texel(i, j).lerp(texel(i + 1, j), share.x);
    north.lerp(texel(i, j + 1).lerp(texel(i + 1, j + 1), share.x), share.y).truncate()
}

/// Up to five octaves of `grain` from `wavelength` down, each fading out as it nears the `footprint`.
#[inline(always)]
pub(super) fn bumps(maps: &Maps, point: Vec2, mut wavelength: f32, footprint: f32) -> Vec3 {
    let (mut sum, mut turn, mut strength) = (Vec3::ZERO, Vec2::new(0.96, 0.28), 1.0);
    for _ in 0..5 {
        let shown = saturate(wavelength / footprint * 0.8 - 0.4);
        if shown == 0.0 {
            break;
        }
        let noise = grain(maps, turn.rotate(point) / wavelength);
        let slope = Vec2::new(turn.x, -turn.y).rotate(Vec2::new(noise.y, noise.z));
        sum += Vec3::new(noise.x * strength, slope.x, slope.y) * shown;
        (wavelength, strength, turn) = (wavelength * 0.43, strength * 0.9, turn.rotate(Vec2::new(0.6, 0.8)));
    }
    sum
}

/// The light that a matt surface sends back, under the `light` of a map.
#[inline(always)]
pub(super) fn lit(view: &View, path: &Path, albedo: Vec3, normal: Vec3, light: Vec3) -> Vec3 {
    let sun = smoothstep(-view.penumbra, view.penumbra, view.sun.z - light.x) * path.sunlit;
    let direct = view.sunlight * (greater(normal.dot(view.sun), 0.0) * sun);
    let sky = view.skylight * (light.y * light.y * (0.65 + 0.35 * normal.z));
    // What hides the sky is itself lit ground.
    let hidden = 1.0 - light.y * (0.5 + 0.5 * normal.z);
    let bounce = view.sunlight * Vec3::new(0.2, 0.18, 0.12) * (hidden * (view.sun.z + 0.1));
    albedo * (direct + sky + bounce)
}

/// What the ground's cover depends on, at one point.
struct Site {
    point: Vec3,
    slope: f32,
    /// From -1 on ridges to 1 in hollows.
    hollow: f32,
    /// How much the slope faces the sun.
    sunny: f32,
    /// Noise at the scales of a hillside, of a field, and below the cell size.
    noise: Vec3,
    /// How much it is valley floor, scree, bare rock and stream.
    mask: Vec4,
}

/// The albedo of a site, and in the fourth place how bumpy it is.
#[inline(always)]
fn cover(view: &View, maps: &Maps, site: &Site) -> Vec4 {
    let (noise, hollow) = (site.noise * view.mottle, site.hollow * view.mottle);
    // The shore keeps to its height.
    let inland = saturate(0.1 + 6.0 * (site.point.z - view.water_level) / view.top);
    let level = site.point.z / view.top + inland * (noise.dot(Vec3::new(0.02, 0.014, 0.008)) - 0.13 * hollow);
    let at = saturate(level) * (RAMP_STEPS as f32 - 1.001);
    let index = RAMP_START + at as usize;
    let ramp = maps.tables[index].lerp(maps.tables[index + 1], at - at.floor());
    let soil = ramp.truncate() * (1.0 + noise.dot(Vec3::new(0.04, 0.05, 0.05)));

    let steepness = site.slope / view.steep;
    let mask = site.mask * (view.mottle * view.mottle);
    let patchy = noise.dot(Vec3::new(0.02, 0.05, 0.09));
    let meadow = smoothstep(0.2, 0.65, mask.x + patchy * saturate(4.0 * mask.x));
    let grass = Vec3::new(0.105, 0.148, 0.045) * (1.0 + noise.dot(Vec3::new(0.05, 0.07, 0.04)));
    let soil = soil.lerp(grass, meadow * saturate(0.45 + ramp.w * 1.5));
    let damp = 0.55 * hollow - 0.45 * site.sunny + 0.5 * saturate(steepness * 2.0) - 0.3;
    let growth =
        ramp.w + damp + 0.55 * mask.w - 0.5 * meadow - 0.3 * mask.z + noise.dot(Vec3::new(0.1, 0.09, 0.12));
    let wood = smoothstep(0.38, 0.62, growth) * saturate(ramp.w * 6.0);
    let trees = Vec3::new(0.033, 0.055, 0.024) * (1.0 + noise.dot(Vec3::new(0.08, 0.1, 0.16)));
    let mut surface = soil.extend(0.45).lerp(trees.extend(1.1), wood);

    let bare = steepness - 0.35 * hollow + 0.35 * (level - 0.6) + noise.dot(Vec3::new(0.03, 0.05, 0.06));
    let bare = bare + 0.4 * mask.z - 0.4 * mask.x;
    let beds = grain(maps, Vec2::new(site.noise.x * 0.1, site.point.z / view.top * 22.0)).x;
    let rock = view.rock * (1.0 + 0.1 * beds + noise.dot(Vec3::new(0.04, 0.06, 0.09)));
    let scree = view.rock * (1.55 + noise.dot(Vec3::new(0.03, 0.05, 0.12)));
    surface = surface
        .lerp(scree.extend(0.6), 0.85 * smoothstep(0.3, 0.8, mask.y + patchy * saturate(4.0 * mask.y)));
    surface = surface.lerp(rock.extend(1.3), smoothstep(0.8, 1.15, bare) * view.mottle);

    let cold = (site.point.z - view.snow_line) / view.top + 0.16 * hollow - 0.1 * site.sunny;
    let lying = cold - 0.3 * greater(steepness - 0.6, 0.0) + noise.dot(Vec3::new(0.012, 0.014, 0.012));
    surface.lerp(Vec4::new(0.74, 0.76, 0.8, 0.2), smoothstep(-0.015, 0.015, lying))
}

#[inline(always)]
pub(super) fn ground(view: &View, maps: &Maps, path: &Path) -> Vec3 {
    let (point, normal) = (path.at(path.t), path.normal);
    let (place, footprint) = (point.truncate(), view.footprint(point));
    let light = terrain_light(view, maps, place);
    let fine = bumps(maps, place, view.cell, footprint) * view.detail;
    // Where cells are very small, cover needs texture between their size and that of a field.
    let gap = 0.7 * saturate(COPSE / view.cell - 1.0) * view.detail;
    let copses = if gap > 0.0 { bumps(maps, place, COPSE, footprint) * gap } else { Vec3::ZERO };
    let surface = if view.drape.size[0] > 0 {
        let root = sample_drape(maps, &view.drape, place);
        (root * root).with_w(0.4)
    } else {
        let broad = grain(maps, place * 17.0).x;
        let turned = Vec2::new(0.8, 0.6).rotate(place);
        let field = 0.75 * grain(maps, turned * 61.0).x + 0.65 * grain(maps, place * 173.0).x;
        let slope = normal.truncate().length() / normal.z;
        let sunny = normal.truncate().dot(view.sun.truncate());
        let mask = if view.masks.size[0] > 0 { sample_drape(maps, &view.masks, place) } else { Vec4::ZERO };
        cover(
            view,
            maps,
            &Site {
                point,
                slope,
                hollow: light.z,
                sunny,
                noise: Vec3::new(broad, field, fine.x + copses.x),
                mask,
            },
        )
    };
    let fine = fine + copses * saturate(2.0 * surface.w - 1.2);
    let tilt =
        Vec2::new(fine.y, fine.z) * (0.13 * surface.w * mix(0.4, 1.0, saturate(8.0 * (1.0 - normal.z))));
    lit(view, path, surface.truncate().max(Vec3::ZERO), (normal - tilt.extend(0.0)).normalize(), light)
}
