//! The renderer's own coordinates, and the terrain in them.
//!
//! x runs along the grid's rows, y up its columns and z upwards. The terrain is centred, its longer side is 1
//! and its lowest point is at z = 0, so f32 serves a lidar patch in UTM as well as a whole planet.

use crate::geo::{Grid, Raster};
use crate::{Error, Result};
use glam::{Vec2, Vec3};
use std::sync::Arc;

/// The map from a scene's coordinates to the renderer's.
#[derive(Debug, Clone)]
pub(super) struct Frame {
    /// Local x and y of a step of 1 in the scene's x, and in its y.
    axes: [[f64; 2]; 2],
    centre: [f64; 3],
    /// The local length of one unit of height.
    rise: f64,
    /// The local unit of length, in metres.
    pub metres: f64,
}

impl Frame {
    /// For scenes with no terrain, whose things lie within about `size` of `centre`.
    pub fn around(centre: [f64; 3], size: f64) -> Self {
        Self { axes: [[1.0 / size, 0.0], [0.0, 1.0 / size]], centre, rise: 1.0 / size, metres: size }
    }

    pub fn point(&self, [x, y, z]: [f64; 3]) -> Vec3 {
        let (x, y) = (x - self.centre[0], y - self.centre[1]);
        let [u, v] = [0, 1].map(|k| (x * self.axes[0][k] + y * self.axes[1][k]) as f32);
        Vec3::new(u, v, self.height(z))
    }

    /// The scene's coordinates of a local point.
    #[cfg(feature = "view")]
    pub fn to_world(&self, point: Vec3) -> [f64; 3] {
        let place = glam::DMat2::from_cols_array_2d(&self.axes).inverse() * point.truncate().as_dvec2();
        [self.centre[0] + place.x, self.centre[1] + place.y, self.to_height(point.z)]
    }

    pub fn height(&self, z: f64) -> f32 {
        ((z - self.centre[2]) * self.rise) as f32
    }

    /// The scene's height for a local z.
    pub fn to_height(&self, z: f32) -> f64 {
        f64::from(z) / self.rise + self.centre[2]
    }

    pub fn length(&self, metres: f64) -> f32 {
        (metres / self.metres) as f32
    }

    /// The unit vector at `azimuth` degrees clockwise from north and `elevation` degrees above the horizon.
    pub fn direction(&self, azimuth: f64, elevation: f64) -> Vec3 {
        let angle = azimuth.to_radians() + self.north();
        let (up, out) = elevation.to_radians().sin_cos();
        Vec3::new((angle.sin() * out) as f32, (angle.cos() * out) as f32, up as f32)
    }

    /// The azimuth of `direction`, in degrees.
    pub fn azimuth(&self, direction: Vec3) -> f64 {
        (f64::from(direction.x).atan2(direction.y.into()) - self.north()).to_degrees()
    }

    fn north(&self) -> f64 {
        self.axes[1][0].atan2(self.axes[1][1])
    }
}

/// A raster's heights in local coordinates, at least 2 x 2.
#[derive(Clone)]
pub(super) struct Terrain {
    raster: Arc<Raster>,
    pub frame: Frame,
    /// Columns and rows.
    pub size: [usize; 2],
    /// The distance between columns, and between rows.
    pub step: Vec2,
    /// The lowest and highest height, in the raster's own unit.
    pub range: [f64; 2],
    pub exaggeration: f64,
}

impl Terrain {
    /// With no `exaggeration`, heights are true unless that would hide the relief or make needles of it.
    pub fn new(raster: &Arc<Raster>, exaggeration: Option<f64>) -> Result<Self> {
        let grid = raster.grid();
        let range = raster.finite_range().ok_or_else(|| {
            Error::new("there is nothing to draw: every cell is void").help("check the file's nodata value")
        })?;
        let range = range.map(f64::from);
        let size = [grid.width().max(2), grid.height().max(2)];
        let (spacing, metres) = ground_spacing(grid, size);

        let middle = [grid.width(), grid.height()].map(|n| (n - 1) as f64 / 2.0);
        let [x, y] = grid.to_world(middle);
        let axes = [[x + 1.0, y], [x, y + 1.0]].map(|point| {
            let [i, j] = grid.to_cell(point);
            [(i - middle[0]) * spacing[0] / metres, (middle[1] - j) * spacing[1] / metres]
        });
        let frame = Frame { axes, centre: [x, y, range[0]], rise: grid.metres_per_height() / metres, metres };
        let step = Vec2::from(spacing.map(|s| (s / metres) as f32));
        let relief = (range[1] - range[0]) * frame.rise;
        let mut terrain = Self { raster: raster.clone(), frame, size, step, range, exaggeration: 1.0 };
        terrain.exaggeration = exaggeration.unwrap_or_else(|| terrain.flattering_exaggeration(relief));
        terrain.frame.rise *= terrain.exaggeration;
        if relief * terrain.exaggeration > 1e3 {
            return Err(Error::new("the terrain would be over 1,000 times as high as it is wide")
                .help("use a smaller exaggeration, or leave it out"));
        }
        Ok(terrain)
    }

    fn flattering_exaggeration(&self, relief: f64) -> f64 {
        if relief > 0.6 {
            return 0.25 / relief;
        }
        let slope = f64::from(quantile(&self.survey(|node| self.slope(node)), 0.9));
        let wanted = (0.05 / relief).min(0.45 / slope).min(50.0);
        if relief == 0.0 || wanted < 1.5 { 1.0 } else { (wanted * 2.0).round() / 2.0 }
    }

    /// The height of a node, or NaN at a void.
    #[inline]
    pub fn height(&self, [i, j]: [usize; 2]) -> f32 {
        let grid = self.raster.grid();
        let z = self.raster.values()[j.min(grid.height() - 1) * grid.width() + i.min(grid.width() - 1)];
        self.lifted(z)
    }

    /// The raster's height at z = 0, and the local length of its unit.
    pub fn lift(&self) -> [f32; 2] {
        [self.frame.centre[2], self.frame.rise].map(|v| v as f32)
    }

    /// The local height for one of the raster's.
    #[inline(always)]
    pub fn lifted(&self, z: f32) -> f32 {
        let [lowest, rise] = self.lift();
        if z.is_finite() { (z - lowest) * rise } else { f32::NAN }
    }

    /// The raster's own heights at `size` nodes from `first`, which may lie one outside it. There they are NaN.
    pub fn raw(&self, first: [isize; 2], size: [usize; 2]) -> Vec<f32> {
        let (grid, mut all) = (self.grid(), Vec::with_capacity(size[0] * size[1]));
        let columns = first[0].max(0) as usize..self.size[0].min((first[0] + size[0] as isize) as usize);
        for j in first[1]..first[1] + size[1] as isize {
            let end = all.len() + size[0];
            if (0..self.size[1] as isize).contains(&j) {
                let row = &self.raster.values()[(j as usize).min(grid.height() - 1) * grid.width()..]
                    [..grid.width()];
                all.extend((first[0] < 0).then_some(f32::NAN));
                match row {
                    [only] => all.extend(columns.clone().map(|_| only)),
                    _ => all.extend_from_slice(&row[columns.clone()]),
                }
            }
            all.resize(end, f32::NAN);
        }
        all
    }

    /// The bilinear height at a column and row with their fractions; NaN at a void or past the edge.
    pub fn between(&self, cell: Vec2) -> f32 {
        if cell.min_element() < 0.0 || cell.cmpgt(self.last()).any() {
            return f32::NAN;
        }
        let [i, j] = [cell.x as usize, cell.y as usize];
        let lerp = |a: f32, b: f32, share: f32| if share == 0.0 { a } else { a + (b - a) * share };
        let row = |j| lerp(self.height([i, j]), self.height([i + 1, j]), cell.x - i as f32);
        lerp(row(j), row(j + 1), cell.y - j as f32)
    }

    /// The height under a local point.
    pub fn under(&self, point: Vec2) -> f32 {
        self.between((point - self.corner()) / self.step * Vec2::new(1.0, -1.0))
    }

    pub fn slope(&self, [i, j]: [usize; 2]) -> f32 {
        let [i, j] = [i.min(self.size[0] - 2), j.min(self.size[1] - 2)];
        let rise = Vec2::new(self.height([i + 1, j]), self.height([i, j + 1])) - self.height([i, j]);
        (rise / self.step).length()
    }

    /// Up to 128 x 128 evenly spread nodes, the corners among them.
    pub fn spread(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let picks = |n: usize| (0..n.min(128)).map(move |k| k * (n - 1) / (n.min(128) - 1));
        let [width, height] = self.size;
        picks(height).flat_map(move |j| picks(width).map(move |i| [i, j]))
    }

    /// The finite values of `measure` at the spread nodes, sorted.
    pub fn survey(&self, measure: impl Fn([usize; 2]) -> f32) -> Vec<f32> {
        let mut values: Vec<f32> = self.spread().map(measure).filter(|v| v.is_finite()).collect();
        values.sort_by(f32::total_cmp);
        values
    }

    pub fn position(&self, [i, j]: [usize; 2]) -> Vec3 {
        (self.corner() + Vec2::new(i as f32, -(j as f32)) * self.step).extend(self.height([i, j]))
    }

    /// The last column and row.
    pub fn last(&self) -> Vec2 {
        Vec2::from(self.size.map(|n| (n - 1) as f32))
    }

    pub fn half_extent(&self) -> Vec2 {
        self.last() * self.step / 2.0
    }

    /// Where node (0, 0) is.
    pub fn corner(&self) -> Vec2 {
        self.half_extent() * Vec2::new(-1.0, 1.0)
    }

    /// The height of the highest point.
    pub fn top(&self) -> f32 {
        self.lifted(self.range[1] as f32)
    }

    pub fn grid(&self) -> &Grid {
        self.raster.grid()
    }
}

/// The spacing in metres and the longer side. A single row or column is drawn as a strip that can be seen.
fn ground_spacing(grid: &Grid, size: [usize; 2]) -> ([f64; 2], f64) {
    let spacing = grid.spacing();
    let longer = (spacing[0] * (size[0] - 1) as f64).max(spacing[1] * (size[1] - 1) as f64);
    let single = [grid.width() == 1, grid.height() == 1];
    ([0, 1].map(|k| if single[k] { spacing[k].max(longer / 16.0) } else { spacing[k] }), longer)
}

/// The value that `share` of `sorted` lies below; 0 if there are none.
pub(super) fn quantile(sorted: &[f32], share: f32) -> f32 {
    sorted.get((sorted.len().saturating_sub(1) as f32 * share) as usize).copied().unwrap_or(0.0)
}
