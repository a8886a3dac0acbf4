//! Finer and finer rectangles towards the camera: from the file, if the terrain is too large to hold, and past its own
//! cells from the network, if the camera is close.
//!
//! Each level has twice the nodes of the last, and takes its place where a cell of that would be seen to be wider
//! than a pixel or so. Towards its edge it blends into the last level's own surface, so no crack can open.

use super::forest;
use super::frame::Terrain;
use super::ground::Maps;
use super::horizon::Sheet as Heights;
use super::light;
use super::maths::{mix, smoothstep};
use super::tile::{Tile, TileShape};
use super::view::{Chart, DETAILS, View};
use super::world::Director;
use crate::Result;
use crate::geo::sheet::{LARGE, Sheet};
use bytemuck::Zeroable;
use glam::{Vec2, Vec3};

/// The most cells of a backdrop.
pub(crate) const BACKDROP: usize = 2049 * 2049;
/// The most nodes in all the levels, which take about 10 bytes each.
const MOST_NODES: usize = 80 << 20;
/// The width in pixels from which a cell is split.
const TOLERANCE: f32 = 1.5;
/// The same for the network, and the size in metres under which it splits no cell.
const CLOSE_TOLERANCE: f32 = 3.0;
const FINEST: f32 = 0.4;
/// Rectangles are made of blocks of this many coarser cells a side. The blend takes one block.
const BLOCK: usize = 32;

/// Where a terrain's finer levels come from.
#[derive(Debug, Clone)]
pub(crate) struct FullTerrain {
    pub sheet: Sheet,
    /// The backdrop holds every 2^`level`-th sample.
    pub level: u32,
}

impl FullTerrain {
    /// The height of the finest ground under a local point; NaN at a void or past the edge.
    pub(super) fn under(&self, terrain: &Terrain, point: Vec2) -> Result<f32> {
        let cell = (point - terrain.corner()) / terrain.step * Vec2::new(1.0, -1.0);
        if !(cell.cmpge(Vec2::ZERO) & cell.cmplt(terrain.last())).all() {
            return Ok(f32::NAN);
        }
        let cell = cell * (1 << self.level) as f32;
        let ([i, j], share) = ([cell.x as usize, cell.y as usize], cell.fract());
        let z = self.sheet.cells.window(i..i + 2, j..j + 2)?;
        Ok(terrain.frame.height(mix(mix(z[0], z[1], share.x), mix(z[2], z[3], share.x), share.y).into()))
    }
}

/// The first and last node of a rectangle, each as a column and a row.
pub(super) type Span = [[usize; 2]; 2];

/// A rectangle of one level's nodes.
pub(super) struct Level {
    /// As they are seen: with their trees, and blended into the level above.
    pub heights: Heights,
    /// The ground's own.
    pub bare: Vec<f32>,
    /// Where its first node is.
    pub corner: Vec2,
    /// The column and row of that node in the whole of its level.
    first: [usize; 2],
    /// For the first and the last side along each axis, whether it is the terrain's edge.
    edges: [[bool; 2]; 2],
}

/// What the levels of one view add to a world.
pub(super) struct Detail {
    /// The part of the backdrop that they replace.
    pub hole: Option<Span>,
    /// The finest first.
    pub tiles: Vec<Tile>,
    /// The backdrop's light, and then theirs.
    pub light: Vec<u32>,
    pub charts: [Chart; DETAILS],
    /// The bare ground of each level, the finest first.
    pub ground: Vec<(Chart, Vec<f32>)>,
}

impl Level {
    fn backdrop(terrain: &Terrain, [low, high]: Span) -> Self {
        let size = [0, 1].map(|k| high[k] - low[k] + 1);
        let heights = Heights::new(size, terrain.step, |[i, j]| terrain.height([low[0] + i, low[1] + j]));
        Self {
            bare: heights.heights.clone(),
            heights,
            corner: terrain.position(low).truncate(),
            first: low,
            edges: [[true; 2]; 2],
        }
    }

    #[inline]
    pub fn at(&self, [i, j]: [usize; 2]) -> f32 {
        self.heights.heights[j * self.heights.size[0] + i]
    }

    pub fn place(&self, [i, j]: [usize; 2]) -> Vec2 {
        self.corner + Vec2::new(i as f32, -(j as f32)) * self.heights.step
    }

    /// From 0 on a side that meets a coarser level, to 1 a block further in.
    #[inline]
    pub fn weight(edges: [[bool; 2]; 2], size: [usize; 2], node: [usize; 2]) -> f32 {
        let gap = |end: usize, k: usize| match (edges[end][k], end) {
            (true, _) => usize::MAX,
            (false, 0) => node[k],
            (false, _) => size[k] - 1 - node[k],
        };
        smoothstep(
            0.0,
            2.0 * BLOCK as f32,
            gap(0, 0).min(gap(0, 1)).min(gap(1, 0)).min(gap(1, 1)).min(2 * BLOCK) as f32,
        )
    }

    pub fn weight_at(&self, node: [usize; 2]) -> f32 {
        Self::weight(self.edges, self.heights.size, node)
    }

    /// The blocks that a picture of `size` may show: the distance to each, and its first node.
    fn blocks_in_view(&self, view: &View, size: [u32; 2]) -> Vec<(f32, [usize; 2])> {
        let [width, height] = size.map(|n| n as f32);
        let rays = [[0.0, 0.0], [width, 0.0], [width, height], [0.0, height]]
            .map(|[x, y]| view.corner + view.right * x + view.down * y);
        let inwards = [0, 1, 2, 3].map(|k| rays[k].cross(rays[(k + 1) % 4]));
        let last = self.heights.size.map(|n| n - 1);
        let mut seen = Vec::new();
        for first in
            (0..last[1]).step_by(BLOCK).flat_map(|j| (0..last[0]).step_by(BLOCK).map(move |i| [i, j]))
        {
            let end = [0, 1].map(|k| (first[k] + BLOCK).min(last[k]));
            let rows =
                (first[1]..=end[1]).map(|j| &self.heights.heights[j * (last[0] + 1)..][first[0]..=end[0]]);
            let (low, high) =
                rows.flatten().fold((f32::MAX, f32::MIN), |(low, high), z| (low.min(*z), high.max(*z)));
            let (a, b) = (self.place(first).extend(low), self.place(end).extend(high));
            // Finer ground strays a little from this.
            let slack = 2.0 * self.heights.step.max_element();
            let (least, greatest) = (a.min(b) - slack - view.eye, a.max(b) + slack - view.eye);
            let within =
                |normal: &Vec3| Vec3::select(normal.cmpgt(Vec3::ZERO), greatest, least).dot(*normal) >= 0.0;
            if low <= high && inwards.iter().all(within) {
                seen.push((Vec3::ZERO.clamp(least, greatest).length(), first));
            }
        }
        seen
    }

    /// The rectangle round the blocks in view whose cells look too wide, in at most `most` finer nodes.
    fn too_coarse(&self, view: &View, size: [u32; 2], tolerance: f32, most: usize) -> Option<Span> {
        let last = self.heights.size.map(|n| n - 1);
        let mut seen = self.blocks_in_view(view, size);
        seen.retain(|(distance, _)| {
            self.heights.step.max_element() > tolerance * view.pixel_angle * distance
        });
        seen.sort_by(|a, b| a.0.total_cmp(&b.0));
        let spans = seen.iter().scan([last, [0; 2]], |span: &mut Span, (_, first)| {
            span[0] = [0, 1].map(|k| span[0][k].min(first[k].saturating_sub(BLOCK)));
            span[1] = [0, 1].map(|k| span[1][k].max((first[k] + 2 * BLOCK).min(last[k])));
            Some(*span)
        });
        spans
            .take_while(|[low, high]| (2 * (high[0] - low[0]) + 1) * (2 * (high[1] - low[1]) + 1) <= most)
            .last()
    }

    /// The next level over `span`, which is the `depth`-th under the backdrop: from the file if that has it.
    fn finer(&self, [low, high]: Span, depth: u32, director: &Director, terrain: &Terrain) -> Result<Self> {
        let first = [0, 1].map(|k| 2 * (self.first[k] + low[k]));
        let size = [0, 1].map(|k| 2 * (high[k] - low[k]) + 1);
        let edges = [
            [0, 1].map(|k| self.edges[0][k] && low[k] == 0),
            [0, 1].map(|k| self.edges[1][k] && high[k] + 1 == self.heights.size[k]),
        ];
        let bare = match director.source.as_ref().filter(|source| depth <= source.level) {
            Some(FullTerrain { sheet, level }) => {
                let values = sheet.thinned(
                    level - depth,
                    first[0]..first[0] + size[0],
                    first[1]..first[1] + size[1],
                )?;
                values.into_iter().map(|z| terrain.frame.height(z.into())).collect()
            }
            None => {
                let rows = self.bare.chunks(self.heights.size[0]).take(high[1] + 1).skip(low[1]);
                let (part, metres) =
                    (Vec::from_iter(rows.map(|row| &row[low[0]..=high[0]])).concat(), terrain.frame.metres);
                let scale = ((self.heights.step.as_dvec2() * metres).into(), metres / terrain.exaggeration);
                let key = crate::hash::chain(crate::hash::seed_key(director.settings.seed), depth);
                crate::surface::closer(
                    &part,
                    [first.map(|n| n / 2), size.map(|n| n.div_ceil(2))],
                    scale,
                    key,
                )?
            }
        };
        let heights = Heights { size, step: self.heights.step / 2.0, heights: bare.clone() };
        Ok(Self { heights, bare, corner: self.place(low), first, edges })
    }

    /// Towards its edge, takes on the surface of the `coarse` level, on whose node `first` it starts.
    fn blend_into(&mut self, coarse: &Self, first: [usize; 2]) {
        self.heights =
            Heights::new(self.heights.size, self.heights.step, |node| match self.weight_at(node) {
                1.0 => self.at(node),
                weight => {
                    let above = halfway(node, |[i, j]| coarse.at([first[0] + i, first[1] + j]));
                    if above.is_nan() { self.at(node) } else { mix(above, self.at(node), weight) }
                }
            });
    }

    fn chart(&self) -> Chart {
        Chart::new(self.corner, self.heights.step, self.heights.size, 0)
    }

    /// The height of a node, which may lie one step outside. The slope carries on there, for the normals' sake.
    fn extended(&self, node: [isize; 2]) -> f32 {
        let last = self.heights.size.map(|n| n as isize - 1);
        let nearest = [0, 1].map(|k| node[k].clamp(0, last[k]));
        if nearest == node {
            return self.at(node.map(|n| n as usize));
        }
        if (0..2).any(|k| node[k] != nearest[k] && self.edges[usize::from(node[k] > 0)][k]) {
            return f32::NAN;
        }
        2.0 * self.at(nearest.map(|n| n as usize))
            - self.at([0, 1].map(|k| (2 * nearest[k] - node[k]) as usize))
    }
}

/// The bilinear value at a node of a lattice twice as fine as that of `coarse`.
#[inline]
pub(super) fn halfway<T>([i, j]: [usize; 2], coarse: impl Fn([usize; 2]) -> T) -> T
where
    T: std::ops::Add<Output = T> + std::ops::Mul<f32, Output = T>,
{
    let row = |j| coarse([i / 2, j]) + coarse([i.div_ceil(2), j]);
    (row(j / 2) + row(j.div_ceil(2))) * 0.25
}

/// How many levels there can be under the backdrop: from its file, and in all.
fn depths(director: &Director, terrain: &Terrain) -> [u32; 2] {
    let stored = director.source.as_ref().map_or(0, |source| source.level);
    let drawn = libm::log2f(terrain.step.max_element() / (FINEST * director.base.metre)).ceil() as u32;
    [stored, if director.is_close { stored.max(drawn) } else { stored }.min(DETAILS as u32)]
}

/// The bilinear height at `place` on the finest of some levels' `ground` that holds it, and else NaN.
pub(super) fn height_on(ground: &[(Chart, Vec<f32>)], place: Vec2) -> f32 {
    let holds = |(chart, _): &&(Chart, _)| {
        let at = (place - chart.corner) * chart.scale;
        at.min_element() >= -1e-3
            && at.x <= chart.size[0] as f32 - 0.999
            && at.y <= chart.size[1] as f32 - 0.999
    };
    ground.iter().find(holds).map_or(f32::NAN, |(chart, z)| {
        let ([a, b, c, d], share) = super::ground::locate(chart, place);
        mix(mix(z[a], z[b], share.x), mix(z[c], z[d], share.x), share.y)
    })
}

/// The height of the finest ground that there can be at `place`.
pub(super) fn under(director: &Director, terrain: &Terrain, place: Vec2) -> Result<f32> {
    let around = |corner: Vec2, step: Vec2, size: [usize; 2]| -> Span {
        let node = (place - corner) / step * Vec2::new(1.0, -1.0);
        let node = [0, 1].map(|k| (node[k] as usize).min(size[k] - 2));
        [node.map(|n| n.saturating_sub(BLOCK + 4)), [0, 1].map(|k| (node[k] + BLOCK + 4).min(size[k] - 1))]
    };
    let mut level = Level::backdrop(terrain, around(terrain.corner(), terrain.step, terrain.size));
    for depth in 1..=depths(director, terrain)[1] {
        level = level.finer(
            around(level.corner, level.heights.step, level.heights.size),
            depth,
            director,
            terrain,
        )?;
    }
    Ok(height_on(&[(level.chart(), level.bare)], place))
}

impl Detail {
    /// Makes what `view` shows of `terrain`. The light in `maps` is the backdrop's, and no buffer is over `bytes`.
    pub fn load(
        director: &Director,
        terrain: &Terrain,
        view: &View,
        maps: &Maps,
        bytes: usize,
    ) -> Result<Self> {
        let mut detail = Self {
            hole: None,
            tiles: Vec::new(),
            light: maps.light.to_vec(),
            charts: Zeroable::zeroed(),
            ground: Vec::new(),
        };
        let (mut coarse, mut chart) =
            (Level::backdrop(terrain, [[0; 2], terrain.size.map(|n| n - 1)]), view.terrain_light);
        let [stored, deepest] = depths(director, terrain);
        for depth in 1..=deepest {
            let room = MOST_NODES.min(bytes / 4).saturating_sub(detail.light.len())
                >> usize::from(director.is_close);
            let most = (room / ((deepest - depth) as usize + 1).min(4)).min(LARGE);
            let tolerance = if depth <= stored { TOLERANCE } else { CLOSE_TOLERANCE };
            let Some(span) = coarse.too_coarse(view, director.size, tolerance, most) else { break };
            let mut fine = coarse.finer(span, depth, director, terrain)?;
            log::debug!("level {depth}: {:?} nodes from {:?}", fine.heights.size, fine.first);
            let canopy =
                if director.is_close { forest::plant(&mut fine, terrain, view, maps) } else { Vec::new() };
            fine.blend_into(&coarse, span[0]);
            chart = light::refine(&mut detail.light, &chart, [&coarse, &fine], span[0], view);
            chart.canopy = if canopy.is_empty() { 0 } else { detail.light.len() as u32 };
            detail.light.extend(canopy);
            detail.charts.rotate_right(1);
            detail.charts[0] = chart;
            match detail.hole {
                None => detail.hole = Some(span),
                Some(_) => detail.add(coarse, Some(span), bytes),
            }
            coarse = fine;
        }
        if detail.hole.is_some() {
            detail.add(coarse, None, bytes);
        }
        Ok(detail)
    }

    fn add(&mut self, level: Level, hole: Option<Span>, bytes: usize) {
        let fill = |[left, j]: [isize; 2], row: &mut [f32]| {
            (left..).zip(row).for_each(|(i, z)| *z = level.extended([i, j]))
        };
        let cut = TileShape::cut(level.corner, level.heights.step, level.heights.size, bytes)
            .into_iter()
            .map(|mut shape| {
                shape.leave_out(hole);
                Tile::new(shape, &fill)
            });
        self.tiles.splice(..0, cut);
        self.ground.insert(0, (level.chart(), level.bare));
    }
}
