//! What the data say about the ground between them: how rough it is, and which spline suits it.

use crate::roughness::{Amplitude, Cloud, Model, Neighbourhoods, Structure, minimise};
use crate::surface::constraints::{Constraints, Depths, Summary};
use crate::surface::lattice::Breaks;
use crate::surface::observations::Observations;
use crate::surface::operator::Energy;
use crate::surface::options::Support;
use crate::tuning::spline::*;
use crate::tuning::variogram::{CELL_BLUR, CONTOUR_SAMPLING, FEW_DOUBTFUL, GAPS, HOLE_SPACINGS};

/// The data as a cloud, in the units of `Level::cell`.
pub(crate) struct Survey {
    pub cloud: Cloud,
    /// The spacing of scattered points that would leave gaps as wide as these data do.
    pub gap: f64,
    /// The variance of the heights' errors.
    pub noise: f64,
    /// The variance of a place in a cell, if the heights are taken for means over cells.
    pub blur: f64,
    /// The cell of the raster that is most of the cloud, or else 1.
    pub cell: f64,
}

impl Survey {
    /// `None` if there are no data.
    pub fn new(
        observations: &Observations,
        constraints: &Constraints,
        summary: &mut Summary,
    ) -> Option<Self> {
        let mut points = Some(std::mem::take(&mut summary.points)).filter(|points| !points.is_empty())?;
        let (mut variances, distances) = (std::mem::take(&mut summary.variances), &summary.distances);
        // A few doubtful points among many exact ones would add nothing but a nugget to fit.
        if (variances.iter().filter(|variance| **variance > 0.0).count() as f64)
            < FEW_DOUBTFUL * points.len() as f64
        {
            let mut variances = std::mem::take(&mut variances).into_iter();
            points.retain(|_| variances.next().is_none_or(|variance| variance == 0.0));
        }
        let noise = variances.iter().map(|variance| f64::from(*variance)).sum::<f64>() / points.len() as f64;
        let gap = (2.0 * distances.iter().sum::<f64>() / distances.len().max(1) as f64).max(1.0);
        let mut cloud = Cloud::by_place(points, &variances);
        if 2 * constraints.traced > cloud.points.len() {
            // Along a contour the height never changes, whatever the ground. Only steps across them tell.
            let mut taken = std::collections::HashSet::new();
            let square = |p: &[f64; 3]| [p[0], p[1]].map(|v| (v / (CONTOUR_SAMPLING * gap)) as i64);
            cloud = Cloud::new(cloud.points.into_iter().filter(|p| taken.insert(square(p))).collect());
            cloud.on_contours = observations.are_contours();
        }
        let (grid, cell) = (&observations.domain.grid, constraints.level.cell);
        let steps = Breaks::new(&observations.screening.steps.lines(), &[], grid, grid);
        cloud.barrier = [steps.barrier(cell), constraints.breaks.barrier(cell)]
            .into_iter()
            .flatten()
            .reduce(|a, b| std::sync::Arc::new(move |p, q| a(p, q) || b(p, q)));
        // The raster whose cells are as far apart as the cloud's points is most of it. The grid's cells are means too.
        let mut sides = constraints.rasters.iter().map(|raster| raster.map.cell());
        let cell = sides.rfind(|side| (0.6..1.6).contains(&(cloud.spacing / side))).unwrap_or(1.0);
        let side = if observations.support == Some(Support::Point) { 1.0 } else { cell };
        Some(Self { cloud, gap, noise, cell, blur: CELL_BLUR * (side * side - 1.0).max(0.0) })
    }

    /// Whether the heights differ at all.
    pub fn varies(&self) -> bool {
        self.cloud.points.iter().any(|p| p[2] != self.cloud.points[0][2])
    }

    /// How far the gaps are holes in dense data, rather than the data's own spacing: from 0 to 1.
    pub fn hollowness(&self) -> f64 {
        (1.0 - HOLE_SPACINGS * self.cloud.spacing / self.gap).max(0.0)
    }

    pub fn variogram(&self, hurst: Option<f64>) -> Model {
        Model::fit(&self.cloud, GAPS * self.gap, hurst, self.noise, self.blur)
    }

    /// The roughness by place, from as many points as the job's size repays.
    pub fn amplitude(&self, model: &Model, constraints: &Constraints, depths: Option<&Depths>) -> Amplitude {
        let cloud = self.cloud.tidied();
        let is_near = |(k, _): &(u32, u32)| {
            let node = [0, 1].map(|n| (cloud.points[*k as usize][n] / constraints.level.cell[n]) as i32);
            depths.is_none_or(|depths| f64::from(depths.at(node)) < 2.0 * self.gap + 4.0)
        };
        let near: Vec<(u32, u32)> = (0..).zip(self.cloud.nearest.order()).filter(is_near).collect();
        let share = ((constraints.level.shape.nodes() / 384).max(48_000) as f64 / near.len() as f64).min(1.0);
        // The cloud's own order is random, so its first points are a fair sample.
        let chosen =
            near.into_iter().filter(|(_, rank)| f64::from(*rank) < share * cloud.points.len() as f64);
        Amplitude::measure(&cloud, model, &Vec::from_iter(chosen.map(|(k, _)| k)), share.sqrt().recip())
    }

    /// The spline that best predicts the data across gaps of the typical size, its rounding, and the temperature at
    /// which it weighs them best.
    pub fn spline(&self, nugget: f64, hurst: Option<f64>) -> (Energy, f64, f64) {
        let (spacing, count) = (self.cloud.spacing, self.cloud.points.len());
        let deepest = (count / 64).max(1).ilog2();
        let halving = ((2.0 * (self.gap / spacing).log2()).max(0.0) as u32).min(deepest);
        let mut near = Neighbourhoods::sequential(&self.cloud, 12, halving..halving + 2, 768);
        // Both lengths are sought as multiples of the gap.
        let unit = (self.gap / spacing).max(1.0);
        let lengths = |[reach, rounding]: [f64; 2]| {
            [reach.clamp(-2.0, 9.0).exp() * unit, (rounding * ROUNDING_UNIT).abs().min(MOST_ROUNDING)]
        };
        near.decluster();
        let cost = |at: [f64; 2], nugget: f64| {
            let [reach, rounding] = lengths(at);
            let surprise = ((at[0] - LOG_REACH[0]) / LOG_REACH[1]).powi(2) + (at[1] - ROUNDING_PRIOR).powi(2);
            let score = near.score(&Structure::spline(reach, rounding), nugget);
            surprise
                + if self.noise > 0.0 { score.deviance_at(self.noise / nugget) } else { score.deviance() }
        };
        let (found, nugget) = if self.noise > 0.0 {
            let [a, b, c] = minimise([LOG_REACH[0], ROUNDING_PRIOR, nugget.ln()], 0.6, 0.2, |[a, b, c]| {
                cost([a, b], c.exp())
            });
            ([a, b], Some(c.exp()))
        } else {
            (minimise([LOG_REACH[0], ROUNDING_PRIOR], 0.6, 0.3, |at| cost(at, 0.0)), None)
        };
        let [reach, rounding] = lengths(found);
        log::debug!("gap {:.2}, reach {:.2}, rounding {:.2}", self.gap, reach * spacing, rounding * spacing);
        let most = if self.cloud.barrier.is_none() {
            f64::MAX
        } else {
            MOST_ROUNDING_AT_BREAKS * f64::from(reach < PLANAR_REACH * unit)
        };
        let energy = Energy::with_reach(reach * hurst.map_or(1.0, power_law_reach) * spacing);
        let scale = nugget.map_or_else(
            || near.score(&Structure::spline(reach, rounding), 0.0).scale(),
            |nugget| self.noise / nugget,
        );
        (
            energy,
            rounding.min(most) * spacing,
            scale.max(1e-30) * energy.membrane / Structure::spline_at_one(reach, rounding),
        )
    }
}
