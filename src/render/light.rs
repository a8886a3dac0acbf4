//! Maps of the light on the ground, made once for all rays and frames from the terrain's horizons.
//!
//! A texel packs the sine of the horizon towards the sun (16 bits), the open share of the sky (8 bits), and how
//! much of a hollow the place is (8 bits). Shadows from horizons have soft edges, no noise and no acne.
//! Twin: `shaders/prepare.wgsl`.

use super::detail::{Level, halfway};
use super::frame::Terrain;
use super::ground::{Maps, sample_light};
use super::horizon::Sheet;
use super::maths::{mix, smoothstep};
use super::view::{Chart, View};
use glam::{Vec2, Vec3};
use rayon::prelude::*;

/// The most texels in the terrain's map. With the floor's, they fit the least buffer that WebGPU promises.
const MOST_TEXELS: usize = 4097 * 4097;
/// Sky light varies slowly, so it is found on at most this many nodes, in this many directions.
const SKY_NODES: usize = 700 * 700;
pub(super) const SKY_DIRECTIONS: usize = 8;
const FLOOR_SIDE: usize = 320;

/// Nodes that are spread evenly over a whole terrain.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    pub size: [usize; 2],
    /// The step between them, in the terrain's cells and in local units.
    pub ratio: Vec2,
    pub step: Vec2,
}

impl Lattice {
    /// With at most `most` nodes.
    pub fn over(terrain: &Terrain, most: usize) -> Self {
        let size = lattice(terrain.size, most);
        let ratio = terrain.last() / Vec2::from(size.map(|n| (n - 1) as f32));
        Self { size, ratio, step: terrain.step * ratio }
    }

    pub fn chart(&self, terrain: &Terrain) -> Chart {
        Chart::new(terrain.corner(), self.step, self.size, 0)
    }

    /// The ground at each node, or the `water` over it.
    fn flooded(&self, terrain: &Terrain, water: f32) -> Sheet {
        Sheet::new(self.size, self.step, |node| {
            let z = if self.size == terrain.size {
                terrain.height(node)
            } else {
                terrain.between((Vec2::from(node.map(|n| n as f32)) * self.ratio).min(terrain.last()))
            };
            if z < water { water } else { z }
        })
    }
}

/// The floor's map, and what the terrain's is made from. That comes first in their buffer.
#[derive(Clone)]
pub(super) struct Light {
    pub terrain: Chart,
    pub floor: Chart,
    pub floor_texels: Vec<u32>,
    pub sun: Vec3,
    pub water: f32,
    /// Where the sun's horizon is found, and the sky's.
    pub lattices: Option<[Lattice; 2]>,
}

impl Light {
    /// `water` and `floor` are heights; the maps take at most `bytes`.
    pub fn new(terrain: Option<&Terrain>, sun: Vec3, water: f32, floor: f32, bytes: usize) -> Self {
        let Some(terrain) = terrain else {
            let (chart, floor_texels) =
                (Chart::new(Vec2::ZERO, Vec2::ONE, [2; 2], 0), vec![texel_of(-1.0, 1.0, 0.0); 4]);
            return Self { terrain: chart, floor: chart, floor_texels, sun, water, lattices: None };
        };
        let side = FLOOR_SIDE.min((bytes / 8).isqrt());
        let most = MOST_TEXELS.min(bytes / 4 - side * side);
        let lattices @ [fine, _] = [most, SKY_NODES.min(most)].map(|most| Lattice::over(terrain, most));

        let level = floor.max(water);
        let corner = (terrain.half_extent() + 0.45) * Vec2::new(-1.0, 1.0);
        let step = corner.abs() * 2.0 / (side - 1) as f32;
        let around = Sheet::new([side; 2], step, |[i, j]| {
            terrain.under(corner + Vec2::new(i as f32, -(j as f32)) * step).max(level)
        });
        // The floor under the terrain is dark, or light would seep out at the foot of each wall.
        let open = pack(&around, &around, sun).into_iter().zip(&around.heights);
        let floor_texels = open
            .map(|(texel, z)| if *z > level { texel_of(sun.z + 0.05, 0.5, 0.0) } else { texel })
            .collect();
        let floor = Chart::new(corner, step, around.size, fine.size[0] * fine.size[1]);
        Self { terrain: fine.chart(terrain), floor, floor_texels, sun, water, lattices: Some(lattices) }
    }

    /// The packed texels of both maps.
    pub fn texels(&self, terrain: Option<&Terrain>) -> Vec<u32> {
        let sheets = terrain
            .zip(self.lattices)
            .map(|(terrain, both)| both.map(|own| own.flooded(terrain, self.water)));
        let mut texels = sheets.map(|[fine, coarse]| pack(&fine, &coarse, self.sun)).unwrap_or_default();
        texels.extend(&self.floor_texels);
        texels
    }
}

/// One of each pair of opposite directions in which the sky is sought.
pub(super) fn sky_directions() -> impl Iterator<Item = Vec2> {
    (0..SKY_DIRECTIONS / 2)
        .map(|turn| Vec2::from_angle((turn as f32 + 0.5) * std::f32::consts::TAU / SKY_DIRECTIONS as f32))
}

/// The size of a lattice over the same ground with at most `most` nodes, and enough for a smooth shadow.
fn lattice(size: [usize; 2], most: usize) -> [usize; 2] {
    let finer = 64usize.div_ceil(size[0].max(size[1]) - 1);
    let thinned = |by: usize| size.map(|n| ((n - 1) * finer).div_ceil(by) + 1);
    (1..).map(thinned).find(|[width, height]| width * height <= most.max(4)).unwrap_or(size)
}

fn pack(fine: &Sheet, coarse: &Sheet, sun: Vec3) -> Vec<u32> {
    // The mean height of the horizon is 0 on any plane, above it in hollows and below it on ridges.
    let mut sums = vec![Vec2::ZERO; coarse.heights.len()];
    for direction in sky_directions() {
        let (ahead, behind) = rayon::join(|| coarse.horizon(direction), || coarse.horizon(-direction));
        for (sum, (a, b)) in sums.iter_mut().zip(ahead.into_iter().zip(behind)) {
            *sum += Vec2::new(a.max(0.0) + b.max(0.0), if (a + b).is_nan() { 0.0 } else { a + b });
        }
    }
    let hollows = || sums.iter().map(|sum| f64::from(sum.y)).filter(|hollow| *hollow != 0.0);
    let count = hollows().count().max(1) as f64;
    let mean = hollows().sum::<f64>() / count;
    let spread = (hollows().map(|hollow| (hollow - mean).powi(2)).sum::<f64>() / count).sqrt().max(0.02);
    let (mean, spread) = (mean as f32, spread as f32);

    let horizon = fine.horizon(sun.truncate());
    let ratio = fine.step / coarse.step;
    let [width, height] = coarse.size;
    let mut texels = vec![0u32; horizon.len()];
    texels.par_chunks_mut(fine.size[0]).zip(horizon.par_chunks(fine.size[0])).enumerate().for_each(
        |(j, (row, sines))| {
            let y = j as f32 * ratio.y;
            let above = (y as usize).min(height - 2);
            let blend =
                |i: usize| sums[above * width + i].lerp(sums[(above + 1) * width + i], y - above as f32);
            let blended: Vec<Vec2> = (0..width).map(blend).collect();
            for (i, (texel, sine)) in row.iter_mut().zip(sines).enumerate() {
                let x = i as f32 * ratio.x;
                let left = (x as usize).min(width - 2);
                let sum = blended[left].lerp(blended[left + 1], x - left as f32);
                let open = 1.0 - sum.x / SKY_DIRECTIONS as f32;
                *texel = texel_of(sine.max(sun.z - 0.5), open, (sum.y - mean) / (3.0 * spread));
            }
        },
    );
    texels
}

/// Adds to `texels` the map of a `fine` level, which starts at node `first` of a `coarse` one that has `chart`.
///
/// The level's own ground gives the near horizons. The coarser map gives those that lie outside the level, which
/// are known by being higher than the coarser ground within it would make them.
pub(super) fn refine(
    texels: &mut Vec<u32>,
    chart: &Chart,
    [coarse, fine]: [&Level; 2],
    first: [usize; 2],
    view: &View,
) -> Chart {
    let Sheet { size, step, .. } = fine.heights;
    let flooded = |z: f32| if z < view.water_level { view.water_level } else { z };
    let (half, under) = (size.map(|n| n.div_ceil(2)), |[i, j]: [usize; 2]| [first[0] + i, first[1] + j]);
    let within =
        Sheet::new(half, 2.0 * step, |node| flooded(coarse.at(under(node)))).horizon(view.sun.truncate());
    let (maps, lowest) = (Maps { tables: &[], light: texels, drape: &[] }, view.sun.z - 0.5);
    let inherit = |(k, within): (usize, &f32)| {
        let light = sample_light(&maps, chart, coarse.place(under([k % half[0], k / half[0]])));
        light.extend(smoothstep(0.0, 0.03, light.x - within.max(lowest)))
    };
    let inherited: Vec<_> = within.par_iter().enumerate().map(inherit).collect();
    let ground = Sheet::new(size, step, |node| flooded(fine.at(node)));
    let (horizon, start) = (ground.horizon(view.sun.truncate()), texels.len());
    texels.resize(start + horizon.len(), 0);
    texels[start..].par_chunks_mut(size[0]).enumerate().for_each(|(j, row)| {
        let height = |i: usize, j: usize| ground.heights[j.min(size[1] - 1) * size[0] + i.min(size[0] - 1)];
        for (i, texel) in row.iter_mut().enumerate() {
            let (light, weight) =
                (halfway([i, j], |[i, j]| inherited[j * half[0] + i]), fine.weight_at([i, j]));
            let own = horizon[j * size[0] + i].max(lowest);
            let round = height(i + 3, j)
                + height(i.saturating_sub(3), j)
                + height(i, j + 3)
                + height(i, j.saturating_sub(3));
            let hollow = Some((round / 4.0 - height(i, j)) / step.element_sum() * weight)
                .filter(|hollow| !hollow.is_nan());
            let (sine, hollow) =
                (mix(light.x, own.max(mix(own, light.x, light.w)), weight), hollow.unwrap_or(0.0));
            *texel = texel_of(sine, light.y - 0.15 * hollow.min(1.0), light.z + 0.7 * hollow);
        }
    });
    Chart::new(fine.corner, step, size, start)
}

fn texel_of(horizon: f32, open: f32, hollow: f32) -> u32 {
    let byte = |share: f32| u32::from((share * 255.0 + 0.5) as u8);
    u32::from(((horizon + 1.0) * 32767.5) as u16) | byte(open) << 16 | byte(0.5 + 0.5 * hollow) << 24
}

/// The horizon, openness and hollowness that a texel holds.
#[inline(always)]
pub(super) fn unpack(texel: u32) -> Vec3 {
    let parts = Vec3::new((texel & 0xffff) as f32, (texel >> 16 & 0xff) as f32, (texel >> 24) as f32);
    parts * Vec3::new(1.0 / 32767.5, 1.0 / 255.0, 1.0 / 127.5) - Vec3::new(1.0, 0.0, 1.0)
}
