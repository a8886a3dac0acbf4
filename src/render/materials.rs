//! The ground's materials as maps, with a texel for each sample: what the renderer paints, before any light falls on it.

use super::cover::{MATERIALS, Site};
use super::frame::Terrain;
use super::ground::{Maps, sample_light};
use super::masks::Masks;
use super::maths::{saturate, smoothstep};
use super::{Scene, world};
use crate::Result;
use crate::geo::Raster;
use crate::surface::works::WATER;
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use std::sync::Arc;

/// The materials in each channel of the splat map.
pub(crate) const SPLAT: [&[usize]; 4] = [&[0, 1, 6, 7], &[2], &[3, 4], &[5]];

/// Rivers show from this share of the logarithm of the greatest flow.
const RIVERS: [f32; 2] = [0.6, 0.85];

/// Bytes, row by row from the north.
#[derive(Default)]
pub(crate) struct MaterialMaps {
    pub size: [usize; 2],
    /// In sRGB.
    pub albedo: Vec<u8>,
    /// East, north and up.
    pub normal: Vec<u8>,
    splat: Vec<u8>,
    /// Occlusion, flow and water, and then each material's weight.
    greys: [Vec<u8>; 3 + MATERIALS.len()],
    /// The square metres that black and white stand for in the flow.
    pub flow_range: [f32; 2],
}

impl std::fmt::Debug for MaterialMaps {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "maps of {:?}", self.size)
    }
}

impl MaterialMaps {
    /// Each map's name, its channels and its bytes.
    pub fn named(&self) -> impl Iterator<Item = (String, usize, &[u8])> {
        let colours = [("albedo", 3, &self.albedo), ("normal", 3, &self.normal), ("splat", 4, &self.splat)];
        let names = ["occlusion", "flow", "water"]
            .map(String::from)
            .into_iter()
            .chain(MATERIALS.map(|name| format!("layer_{name}")));
        let greys = names.zip(&self.greys).map(|(name, bytes)| (name, 1, &bytes[..]));
        colours.into_iter().map(|(name, channels, bytes)| (name.into(), channels, &bytes[..])).chain(greys)
    }
}

/// The slopes along x and y at a node, and how far it lies under the ground three cells round it, over that distance.
/// Past an edge or into a void the ground carries on.
#[inline(always)]
fn shape(terrain: &Terrain, [i, j]: [usize; 2]) -> (Vec2, f32) {
    let centre = terrain.height([i, j]);
    let rise = |[di, dj]: [isize; 2]| {
        let node = [i.wrapping_add_signed(di), j.wrapping_add_signed(dj)];
        if node[0] < terrain.size[0] && node[1] < terrain.size[1] {
            terrain.height(node) - centre
        } else {
            f32::NAN
        }
    };
    let slope = |on: f32, back: f32| {
        if on.is_nan() {
            if back.is_nan() { 0.0 } else { -back }
        } else if back.is_nan() {
            on
        } else {
            0.5 * (on - back)
        }
    };
    let hollow =
        (rise([3, 0]) + rise([-3, 0]) + rise([0, 3]) + rise([0, -3])) / (6.0 * terrain.step.element_sum());
    (
        Vec2::new(slope(rise([1, 0]), rise([-1, 0])), slope(rise([0, -1]), rise([0, 1]))) / terrain.step,
        if hollow.is_nan() { 0.0 } else { hollow },
    )
}

/// The maps of `raster`, whose `masks` have its flow, and its marks on its own grid.
pub(crate) fn maps(raster: &Arc<Raster>, masks: &Masks) -> Result<MaterialMaps> {
    let scene = Scene { terrain: Some(raster.clone()), masks: masks.clone(), ..Scene::default() };
    let (built, size @ [width, height]) =
        (world::build(&scene, usize::MAX)?, [raster.grid.width, raster.grid.height]);
    let ((world, light, director), bytes) = (&built, |channels: usize| vec![0; channels * width * height]);
    let (view, Some(terrain), Some(flow), Some(marks)) =
        (&director.base, &director.terrain, &masks.flow, &masks.marks)
    else {
        unreachable!("the scene has them")
    };
    let tables = Maps { tables: &world.tables, light: &light.texels(Some(terrain)), drape: &world.drape };
    let srgb =
        Vec::from_iter((0..=1024u16).map(|root| super::picture::to_srgb((f32::from(root) / 1024.0).powi(2))));
    let flow_range =
        [flow.grid.spacing().iter().product::<f64>() as f32, flow.range().map_or(1.0, |[_, most]| most)];
    let ([least, most], thinning) =
        (flow_range.map(libm::log2f), width.div_ceil(flow.grid.width).next_power_of_two());
    let (east, north) =
        (terrain.frame.direction(90.0, 0.0).truncate(), terrain.frame.direction(0.0, 0.0).truncate());

    let mut all = MaterialMaps {
        size,
        albedo: bytes(3),
        normal: bytes(3),
        splat: bytes(4),
        greys: std::array::from_fn(|_| bytes(1)),
        flow_range,
    };
    let mut greys = all.greys.each_mut().map(|bytes| bytes.chunks_mut(width));
    let colours = all
        .albedo
        .chunks_mut(3 * width)
        .zip(all.normal.chunks_mut(3 * width))
        .zip(all.splat.chunks_mut(4 * width));
    let rows = Vec::from_iter(
        colours.map(|colours| (colours, greys.each_mut().map(|rows| rows.next().unwrap_or_default()))),
    );
    rows.into_par_iter().enumerate().for_each(
        |(j, (((albedo, normals), splat), [open, flows, water, layers @ ..]))| {
            let (mut layers, byte) = (layers, |share: f32| (share * 255.0 + 0.5) as u8);
            crate::simd::vectorised(
                #[inline(always)]
                || {
                    for i in 0..width {
                        let (point, (slope, hollow)) = (terrain.position([i, j]), shape(terrain, [i, j]));
                        let point = if point.z.is_nan() { point.with_z(0.0) } else { point };
                        let light = sample_light(&tables, &view.terrain_light, point.truncate());
                        let site = Site::new(
                            view,
                            &tables,
                            point,
                            (-slope).extend(1.0).normalize(),
                            light.z,
                            terrain.step.max_element(),
                        );
                        let cover = site.cover(view, &tables);
                        let colour = site.paint(view, &tables, &cover).truncate().min(Vec3::ONE);
                        let normal = (Vec2::new(slope.dot(east), slope.dot(north))
                            / -terrain.exaggeration as f32)
                            .extend(1.0)
                            .normalize();
                        for k in 0..3 {
                            (albedo[3 * i + k], normals[3 * i + k]) =
                                (srgb[(colour[k].sqrt() * 1024.0) as usize], byte(0.5 + 0.5 * normal[k]));
                        }
                        // Rounding the running sum makes the bytes add up to 255.
                        let (mut sum, mut given) = (0.0, 0);
                        for (channel, members) in SPLAT.iter().enumerate() {
                            for &k in *members {
                                sum += cover.weights[k / 4][k % 4];
                                layers[k][i] = byte(sum).max(given) - given;
                                (given, splat[4 * i + channel]) =
                                    (given + layers[k][i], splat[4 * i + channel] + layers[k][i]);
                            }
                        }
                        let area = flow.values[j / thinning * flow.grid.width + i / thinning];
                        let drained =
                            saturate((libm::log2f(area.max(flow_range[0])) - least) / (most - least + 1e-6));
                        (open[i], flows[i]) = (byte(light.y * (1.0 - 0.6 * saturate(hollow))), byte(drained));
                        let is_standing = marks.values[j * width + i] == f32::from(WATER);
                        water[i] = if is_standing {
                            255
                        } else {
                            byte(0.8 * smoothstep(RIVERS[0], RIVERS[1], drained))
                        };
                    }
                },
            );
        },
    );
    Ok(all)
}
