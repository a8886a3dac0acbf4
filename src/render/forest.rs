//! Trees, as crowns on the finest levels of close ground. Rays then meet them, and horizons find their shadows, as for any ground.

use super::cover::Site;
use super::detail::Level;
use super::frame::Terrain;
use super::ground::{Maps, grain, sample_light};
use super::maths::{saturate, smoothstep};
use super::view::View;
use crate::hash;
use glam::{Vec2, Vec3};
use rayon::prelude::*;

/// In metres: the side of the plots that hold a tree each, the widest cell that shows one, and the radius of the
/// clearing round a camera that is among them.
const PLOT: f32 = 6.5;
const WIDEST_CELL: f32 = 6.0;
const CLEARING: [f32; 2] = [28.0, 45.0];

#[derive(Clone, Copy, Default)]
struct Tree {
    place: Vec2,
    height: f32,
    radius: f32,
    /// Under a third it is a conifer.
    tint: f32,
}

fn chance(key: u32, n: u32) -> f32 {
    (hash::chain(key, n) >> 8) as f32 / 16_777_216.0
}

impl Tree {
    /// The one on a `plot`, which has no height if there is none. The backdrop decides, so that all levels agree.
    fn on(plot: [i32; 2], terrain: &Terrain, view: &View, maps: &Maps) -> Self {
        let key = hash::chain(hash::mix(plot[0] as u32), plot[1] as u32);
        let place = (Vec2::new(plot[0] as f32 + chance(key, 0), plot[1] as f32 + chance(key, 1)))
            * (PLOT * view.metre);
        let point = place.extend(terrain.under(place));
        if point.z.is_nan() || point.z < view.water_level + view.metre {
            return Self::default();
        }
        let rise = |step: Vec2| {
            Some((terrain.under(place + step) - terrain.under(place - step)) / (2.0 * step.length()))
                .filter(|rise| !rise.is_nan())
        };
        let [x, y] = [Vec2::X, Vec2::Y].map(|axis| -rise(axis * terrain.step / 2.0).unwrap_or(0.0));
        let hollow = sample_light(maps, &view.terrain_light, place).z;
        let site = Site::new(view, maps, point, Vec3::new(x, y, 1.0).normalize(), hollow, PLOT * view.metre);
        let wood = site.cover(view, maps).weights[0].z;
        let size = (0.55 + 0.55 * chance(key, 3))
            * (0.5 + 0.5 * wood)
            * f32::from(chance(key, 2) < 1.1 * wood - 0.1);
        let size = size
            * f32::from(
                point.distance(view.eye) / view.metre
                    > CLEARING[0] + (CLEARING[1] - CLEARING[0]) * chance(key, 5),
            );
        let tint = saturate(
            0.75 - 0.55 * point.z / view.top
                + 0.14 * grain(maps, place / (90.0 * view.metre)).x
                + 0.5 * (chance(key, 4) - 0.5),
        );
        let [height, radius] =
            if tint < 0.33 { [19.0, 3.7] } else { [12.0, 6.0] }.map(|metres| metres * size * view.metre);
        Self { place, height, radius, tint }
    }

    /// The share of its height that its crown has at `place`.
    fn crown(&self, place: Vec2, lumps: f32) -> f32 {
        let out = place.distance(self.place) / self.radius * (1.0 + 0.045 * lumps);
        let share = if self.tint < 0.33 {
            1.0 - out
        } else {
            libm::powf((1.0 - out * out).max(0.0), 0.7) * (1.0 + 0.03 * lumps)
        };
        share.max(0.0)
    }
}

/// Adds the trees to the heights of `level`. Returns for each node the share of its tree's height, that tree's tint, and
/// the bare ground's normal; or nothing, if no tree shows.
pub(super) fn plant(level: &mut Level, terrain: &Terrain, view: &View, maps: &Maps) -> Vec<u32> {
    let (size @ [width, height], step, side) = (level.heights.size, level.heights.step, PLOT * view.metre);
    if step.max_element() > WIDEST_CELL * view.metre
        || view.drape.size[0] > 0
        || view.life * view.mottle == 0.0
    {
        return Vec::new();
    }
    let plot = |place: Vec2| (place / side).floor().as_ivec2();
    let (first, last) = (plot(level.place([0, height - 1])) - 2, plot(level.place([width - 1, 0])) + 2);
    let across = last.x - first.x + 1;
    let trees: Vec<Tree> = (0..across * (last.y - first.y + 1))
        .into_par_iter()
        .map(|k| Tree::on([first.x + k % across, first.y + k / across], terrain, view, maps))
        .collect();

    let (corner, bare, mut texels) = (level.corner, &level.bare, vec![0; width * height]);
    let rows = level.heights.heights.par_chunks_mut(width).zip(texels.par_chunks_mut(width)).enumerate();
    rows.for_each(|(j, (heights, texels))| {
        for (i, (z, texel)) in heights.iter_mut().zip(texels).enumerate() {
            let place = corner + Vec2::new(i as f32, -(j as f32)) * step;
            let (own, mut top, mut lumps) = (plot(place) - first, (0.0, 0.0, 0.4), None);
            for tree in (0..9).map(|n| &trees[((own.y + n / 3 - 1) * across + own.x + n % 3 - 1) as usize]) {
                if place.distance_squared(tree.place) < 1.5 * tree.radius * tree.radius {
                    let lumps = *lumps.get_or_insert_with(|| {
                        grain(maps, place / (1.7 * view.metre)).x + grain(maps, place / (0.5 * view.metre)).x
                    });
                    let share = tree.crown(place, lumps);
                    top = if share * tree.height > top.0 {
                        (share * tree.height, share, tree.tint)
                    } else {
                        top
                    };
                }
            }
            *z += top.0;
            let ground = |di: isize, dj: isize| {
                bare[j.saturating_add_signed(dj).min(size[1] - 1) * width
                    + i.saturating_add_signed(di).min(width - 1)]
            };
            let lean = Vec2::new(ground(-1, 0) - ground(1, 0), ground(0, 1) - ground(0, -1)) / (2.0 * step);
            let normal = lean.extend(1.0).normalize_or(Vec3::Z);
            let shares = [
                smoothstep(0.0, 1.0, 0.2 + 0.8 * top.1) * f32::from(top.0 > 0.0),
                top.2,
                0.5 + 0.5 * normal.x,
                0.5 + 0.5 * normal.y,
            ];
            *texel = u32::from_le_bytes(shares.map(|share| (share * 255.0 + 0.5) as u8));
        }
    });
    texels
}
