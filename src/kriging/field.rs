//! A Kriged field that can be read at any point.

use super::data::{Datum, distinct};
use super::system::{Prior, System};
use super::{Kriging, MAX_NEIGHBOURS};
use crate::{Error, Result};
use faer::Mat;
use glam::{DMat3, DVec3};

/// The solution for one set of points. In 2-D, let z be 0.
pub struct Field {
    prior: Prior,
    system: System,
    data: Vec<Datum>,
    metric: DMat3,
    origin: DVec3,
}

impl Kriging {
    /// Solves for all of `points` (x, y, z and value) at once: at most 8,192. Points at one place are averaged.
    pub fn solve(&self, points: &[[f64; 4]]) -> Result<Field> {
        if points.len() > MAX_NEIGHBOURS {
            return Err(Error::limit(format!("{} points are too many to krige at once", points.len()))
                .help(format!("give at most {MAX_NEIGHBOURS}, or krige onto a grid or a volume")));
        }
        let metric = self.covariance.metric();
        let origin = points.first().map_or(DVec3::ZERO, |point| DVec3::from_slice(point));
        let datum = |p: &[f64; 4]| Datum {
            at: metric * (DVec3::from_slice(p) - origin),
            value: p[3],
            variance: self.sigma.powi(2),
        };
        let (prior, data) = (self.prior()?, distinct(points.iter().map(datum).collect())?);
        let system = System::solve(&prior, &data)?;
        prior.warn_of(system.added_nugget);
        Ok(Field { prior, system, data, metric, origin })
    }
}

impl Field {
    /// The estimate at `point`. At an exact datum it is the datum, even with a nugget.
    pub fn value(&self, point: [f64; 3]) -> f64 {
        let at = self.place(point);
        let sum = || self.gammas(at).zip(&self.system.weights).map(|(gamma, w)| w * gamma).sum::<f64>();
        self.datum(at).map_or_else(|| self.system.trend(at) + sum(), |datum| datum.value)
    }

    /// The Kriging variance at `point`: the estimate's expected squared error.
    pub fn variance(&self, point: [f64; 3]) -> f64 {
        let at = self.place(point);
        if self.datum(at).is_some() {
            return 0.0;
        }
        let gammas: Vec<f64> = self.gammas(at).collect();
        self.system.variances(&self.prior, &[at], Mat::from_fn(1, gammas.len(), |_, j| gammas[j]))[0]
    }

    /// Each centre and its weight. Unless the model is the power model or the drift has a slope, the field is
    /// a constant plus the sum of weight x correlation(metric (x - centre)): for the Gaussian model, blobs.
    pub(crate) fn blobs(&self) -> impl Iterator<Item = ([f64; 3], f64)> {
        let inverse = self.metric.inverse();
        let centres = self.system.centres.iter().map(move |&at| (self.origin + inverse * at).to_array());
        centres.zip(self.system.weights.iter().map(|weight| -weight))
    }

    fn place(&self, point: [f64; 3]) -> DVec3 {
        self.metric * (DVec3::from(point) - self.origin)
    }

    fn datum(&self, at: DVec3) -> Option<&Datum> {
        self.data.iter().find(|datum| datum.at == at && datum.variance == 0.0)
    }

    fn gammas(&self, at: DVec3) -> impl Iterator<Item = f64> {
        self.system.centres.iter().map(move |centre| self.prior.curve.gamma(centre.distance_squared(at)))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Covariance, Drift, Model};
    use super::*;
    use faer::linalg::solvers::Solve;
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    fn cloud(count: usize) -> Vec<[f64; 4]> {
        let mut random = StdRng::seed_from_u64(1);
        (0..count).map(|_| [(); 4].map(|()| random.random_range(0.0..10.0))).collect()
    }

    /// The paper's equation (23), solved by elimination for one target: the estimate and its variance.
    fn bordered(covariance: &Covariance, drift: Drift, points: &[[f64; 4]], target: [f64; 3]) -> [f64; 2] {
        let (n, shape) = (points.len(), covariance.shape());
        let c = |a: &[f64], b: &[f64]| {
            let q = (covariance.metric() * (DVec3::from_slice(a) - DVec3::from_slice(b))).length_squared();
            covariance.sill * (1.0 - shape(q)) + if q == 0.0 { covariance.nugget } else { 0.0 }
        };
        let column = |at: &[f64], i: usize| {
            let (x, y, z) = (at[0], at[1], at[2]);
            let terms = [1.0, x, y, z, x * x, y * y, z * z, x * y, y * z, z * x];
            if i < n { c(&points[i], at) } else { terms[i - n] }
        };
        let size = n + drift.terms();
        let matrix =
            Mat::from_fn(size, size, |i, j| points.get(i.min(j)).map_or(0.0, |p| column(p, i.max(j))));
        let b = Mat::from_fn(size, 1, |i, _| column(&target, i));
        let lambda = matrix.full_piv_lu().solve(&b);
        let mean = if let Drift::Known(mean) = drift { mean } else { 0.0 };
        let estimate = mean + (0..n).map(|i| lambda[(i, 0)] * (points[i][3] - mean)).sum::<f64>();
        [estimate, c(&target, &target) - (0..size).map(|i| lambda[(i, 0)] * b[(i, 0)]).sum::<f64>()]
    }

    #[test]
    fn every_model_and_drift_equals_the_bordered_system_in_three_dimensions() {
        let (points, target) = (cloud(40), [3.0, 11.0, 5.0]);
        for model in [Model::Gaussian, Model::Exponential, Model::Spherical, Model::Matern, Model::Power] {
            let covariance = Covariance::new(model, 3.0, 1.6).and_then(|c| c.with_nugget(0.2)).unwrap();
            let covariance =
                covariance.with_axes([[3.0, 1.0, 0.0], [-1.0, 3.0, 1.0], [0.0, 0.5, 2.0]]).unwrap();
            for drift in [Drift::Known(4.0), Drift::Constant, Drift::Linear, Drift::Quadratic] {
                let field = Kriging::new(covariance.clone()).with_drift(drift).solve(&points);
                if (model, drift) == (Model::Power, Drift::Known(4.0)) {
                    assert!(field.is_err());
                    continue;
                }
                let (field, [value, variance]) =
                    (field.unwrap(), bordered(&covariance, drift, &points, target));
                assert!((field.value(target) - value).abs() < 1e-9, "{model:?} {drift:?}");
                assert!((field.variance(target) - variance).abs() < 1e-9, "{model:?} {drift:?}");
            }
        }
    }

    #[test]
    fn a_gaussian_field_is_a_constant_plus_blobs() {
        for drift in [Drift::Known(1.0), Drift::Constant] {
            let kriging = Kriging::new(Covariance::new(Model::Gaussian, 2.0, 3.0).unwrap()).with_drift(drift);
            let (field, at) = (kriging.solve(&cloud(30)).unwrap(), DVec3::new(1.0, 2.0, 3.0));
            let blob = |(centre, weight): ([f64; 3], f64)| {
                weight * (-at.distance_squared(centre.into()) / 9.0).exp()
            };
            assert!(
                (field.value([1e6; 3]) + field.blobs().map(blob).sum::<f64>() - field.value(at.into())).abs()
                    < 1e-9
            );
        }
    }

    #[test]
    fn degenerate_data_give_the_plain_answer() {
        let covariance = Covariance::new(Model::Gaussian, 1.0, 50.0).unwrap();
        let solve =
            |drift, points: &[[f64; 4]]| Kriging::new(covariance.clone()).with_drift(drift).solve(points);
        let twice = solve(Drift::Linear, &[[1.0, 1.0, 0.0, 2.0], [1.0, 1.0, 0.0, 4.0]]).unwrap();
        assert_eq!(twice.value([9.0; 3]), 3.0);
        let level: Vec<_> = cloud(200).iter().map(|p| [p[0], p[1], 0.0, 7.1]).collect();
        assert_eq!(solve(Drift::Quadratic, &level).unwrap().value([3.0, 4.0, 0.0]), 7.1);
        let line: Vec<_> = (0..60).map(f64::from).map(|t| [t, 2.0 * t, 0.0, (t / 9.0).sin()]).collect();
        let value = solve(Drift::Linear, &line).unwrap().value([4.5, 9.0, 0.0]);
        assert!((value - 0.5f64.sin()).abs() < 1e-4, "{value}");
        assert!(solve(Drift::Constant, &[]).is_err() && solve(Drift::Constant, &[[f64::NAN; 4]]).is_err());
    }
}
