//! What covers the ground, and how that looks. Pictures and material maps both come from here. Twin: `shaders/cover.wgsl`.

use super::ground::{COPSE, Maps, bumps, finest, grain, lit, sample_bytes, sample_light};
use super::maths::{greater, mix, saturate, smoothstep};
use super::view::{Chart, Path, RAMP_START, RAMP_STEPS, View};
use glam::{Vec2, Vec3, Vec4};

/// The materials, in the order of their weights.
pub(crate) const MATERIALS: [&str; 8] =
    ["grass", "meadow", "forest", "scree", "rock", "snow", "earth", "water"];

/// The size in metres of the tufts and stones that show from close by.
pub(super) const TUFT: f32 = 1.2;

/// What the ground's cover depends on, at one point.
pub(super) struct Site {
    point: Vec3,
    slope: f32,
    /// From -1 on ridges to 1 in hollows.
    hollow: f32,
    /// How much the slope faces the sun at noon.
    sunny: f32,
    /// Noise at the scales of a hillside, of a field, and below the cell size.
    noise: Vec3,
    /// How much it is valley floor, scree, bare rock and stream; and how much built on, and water.
    mask: Vec4,
    marks: Vec2,
    /// The slopes of the bumps below the cell size, and of the copses.
    bumps: Vec4,
}

/// The weights of the [`MATERIALS`], which sum to 1, and the colour of the first.
pub(super) struct Cover {
    pub weights: [Vec4; 2],
    soil: Vec3,
}

impl Site {
    /// At `point`, which is seen in pixels as wide as `footprint`.
    #[inline(always)]
    pub fn new(view: &View, maps: &Maps, point: Vec3, normal: Vec3, hollow: f32, footprint: f32) -> Self {
        let place = point.truncate();
        let fine = bumps(maps, place, view.cell, footprint) * view.detail;
        // Where cells are very small, cover needs texture between their size and that of a field.
        let gap = 0.7 * saturate(COPSE / view.cell - 1.0) * view.detail;
        let copses = if gap > 0.0 { bumps(maps, place, COPSE, footprint) * gap } else { Vec3::ZERO };
        let broad = grain(maps, place * 17.0).x;
        let field = 0.75 * grain(maps, Vec2::new(0.8, 0.6).rotate(place) * 61.0).x
            + 0.65 * grain(maps, place * 173.0).x;
        let mask =
            if view.masks.size[0] > 0 { sample_bytes(maps.drape, &view.masks, place) } else { Vec4::ZERO };
        let marks =
            if view.marks.size[0] > 0 { sample_bytes(maps.drape, &view.marks, place) } else { Vec4::ZERO };
        Self {
            point,
            slope: normal.truncate().length() / normal.z,
            hollow,
            sunny: 0.9 * normal.truncate().dot(view.noon),
            noise: Vec3::new(broad, field, fine.x + copses.x),
            mask,
            marks: Vec2::new(marks.x, marks.y),
            bumps: Vec4::new(fine.y, fine.z, copses.y, copses.z),
        }
    }

    #[inline(always)]
    pub fn cover(&self, view: &View, maps: &Maps) -> Cover {
        let (noise, hollow, z) = (self.noise * view.mottle, self.hollow * view.mottle, self.point.z);
        // The shore keeps to its height.
        let inland = saturate(0.1 + 6.0 * (z - view.water_level) / view.top);
        let level = z / view.top + inland * (noise.dot(Vec3::new(0.02, 0.014, 0.008)) - 0.13 * hollow);
        let at = saturate(level) * (RAMP_STEPS as f32 - 1.001);
        let index = RAMP_START + at as usize;
        let ramp = maps.tables[index].lerp(maps.tables[index + 1], at - at.floor());

        let (steepness, mask) = (self.slope / view.steep, self.mask * (view.mottle * view.mottle));
        let patchy = noise.dot(Vec3::new(0.02, 0.05, 0.09));
        let floor = smoothstep(0.2, 0.65, mask.x + patchy * saturate(4.0 * mask.x));
        let meadow = floor * saturate(0.45 + ramp.w * 1.5) * view.life;
        let damp = 0.55 * hollow - 0.45 * self.sunny + 0.5 * saturate(steepness * 2.0) - 0.3;
        let growth = ramp.w + damp + 0.55 * mask.w - 0.5 * floor - 0.3 * mask.z
            + noise.dot(Vec3::new(0.1, 0.09, 0.12));
        let wood = smoothstep(0.38, 0.62, growth) * saturate(ramp.w * 6.0) * view.life;
        // The masks are smooth. The ground's own slope and the noise give scree its ragged edge.
        let resting =
            smoothstep(0.35, 0.75, steepness + 2.0 * patchy) * (1.0 + noise.dot(Vec3::new(0.1, 0.22, 0.3)));
        let scree = 0.9 * smoothstep(0.38, 0.72, mask.y * resting);
        let bare = steepness - 0.35 * hollow + 0.35 * (level - 0.6) + noise.dot(Vec3::new(0.03, 0.05, 0.06));
        let rock = smoothstep(0.8, 1.15, bare + 0.4 * mask.z - 0.4 * mask.x) * view.mottle;
        let cold = (z - view.snow_line) / view.top + 0.16 * hollow - 0.1 * self.sunny;
        let lying = cold - 0.3 * greater(steepness - 0.6, 0.0) + noise.dot(Vec3::new(0.012, 0.014, 0.012));

        // Each lies over those before it.
        let layers =
            [1.0, meadow, wood, scree, rock, smoothstep(-0.015, 0.015, lying), self.marks.x, self.marks.y];
        let (mut weights, mut left) = ([0.0; 8], 1.0);
        for k in (0..8).rev() {
            weights[k] = left * layers[k];
            left -= weights[k];
        }
        Cover {
            weights: [Vec4::from_slice(&weights), Vec4::from_slice(&weights[4..])],
            soil: ramp.truncate(),
        }
    }

    /// The albedo under `cover`, and in the fourth place how bumpy it is.
    #[inline(always)]
    pub fn paint(&self, view: &View, maps: &Maps, Cover { weights: [low, high], soil }: &Cover) -> Vec4 {
        let noise = self.noise * view.mottle;
        let varied =
            |colour: Vec3, by: [f32; 3], bumpy: f32| (colour * (1.0 + noise.dot(by.into()))).extend(bumpy);
        let beds = grain(maps, Vec2::new(self.noise.x * 0.1, self.point.z / view.top * 22.0)).x;
        let surface = varied(*soil, [0.04, 0.05, 0.05], 0.45) * low.x
            + varied(Vec3::new(0.105, 0.148, 0.045), [0.05, 0.07, 0.04], 0.45) * low.y
            + varied(Vec3::new(0.033, 0.055, 0.024), [0.08, 0.1, 0.16], 1.1) * low.z
            + varied(view.rock * 1.3, [0.03, 0.05, 0.1], 0.6) * low.w
            + varied(view.rock * (1.0 + 0.1 * beds), [0.04, 0.06, 0.09], 1.3) * high.x
            + Vec4::new(0.74, 0.76, 0.8, 0.2) * high.y
            + varied(Vec3::new(0.25, 0.21, 0.16), [0.02, 0.03, 0.03], 0.1) * high.z
            + (view.water_colour * 1.4).extend(0.0) * high.w;
        surface.max(Vec4::ZERO)
    }
}

/// The light that leaves the ground, or a tree on it, where `path` meets that.
#[inline(always)]
pub(super) fn ground(view: &View, maps: &Maps, path: &Path) -> Vec3 {
    let (point, normal) = (path.at(path.t), path.normal);
    let (place, footprint) = (point.truncate(), view.footprint(point));
    let chart = finest(view, place);
    let (light, mut canopy, mut level) = (sample_light(maps, chart, place), Vec4::ZERO, normal);
    if chart.canopy > 0 {
        canopy = sample_bytes(maps.light, &Chart { start: chart.canopy, ..*chart }, place);
        let lean = Vec2::new(canopy.z, canopy.w) * 2.0 - 1.0;
        level = lean.extend(greater(1.0 - lean.length_squared(), 1e-3).sqrt());
    }
    let site = Site::new(view, maps, point, level, light.z, footprint);
    let surface = if view.drape.size[0] > 0 {
        let root = sample_bytes(maps.drape, &view.drape, place);
        (root * root).with_w(0.4)
    } else {
        site.paint(view, maps, &site.cover(view, maps))
    };
    // The finest noise is laid on a steep face from the side, or it would run down it in streaks.
    let side = Vec2::new(if normal.x.abs() > normal.y.abs() { point.y } else { point.x }, point.z);
    let tufts = bumps(maps, if normal.z > 0.6 { place } else { side }, TUFT * view.metre, footprint)
        * (view.detail * view.mottle);
    let tufts = tufts * saturate(view.cell / (TUFT * view.metre) - 0.5);
    let tree = smoothstep(0.01, 0.06, canopy.x);
    let leaves =
        Vec3::new(0.026, 0.05, 0.02).lerp(Vec3::new(0.085, 0.115, 0.03), canopy.y) * mix(0.4, 1.25, canopy.x);
    let surface = surface.lerp(leaves.extend(2.5), tree);
    let slopes = Vec2::new(site.bumps.x, site.bumps.y)
        + Vec2::new(site.bumps.z, site.bumps.w) * saturate(2.0 * surface.w - 1.2);
    let tilt = slopes * ((1.0 - tree) * mix(0.4, 1.0, saturate(8.0 * (1.0 - level.z))))
        + Vec2::new(tufts.y, tufts.z) * 0.8;
    let albedo = surface.truncate() * greater(1.0 + tufts.x * (0.05 + 0.06 * surface.w), 0.2);
    lit(
        view,
        path,
        albedo,
        (level.lerp(normal, tree) - (tilt * (0.13 * surface.w)).extend(0.0)).normalize(),
        light,
    )
}
