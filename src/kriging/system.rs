//! The Kriging equations in dual form (Stam and Fiume 1991, section 5), solved once in f64.
//!
//! The paper's bordered matrix (24) is indefinite, so the drift is eliminated through its Schur complement. With an
//! unknown mean, any gᵢ + gⱼ - γᵢⱼ serves as the covariance. Taking g as the row means of γ makes it positive
//! definite for every model, the power model included, and keeps a long range from swamping the digits.

use super::Drift;
use super::curve::Curve;
use super::data::Datum;
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Col, Mat, Par};
use glam::DVec3;
use std::sync::Arc;

/// The most that rounding may move an estimate, as a share of the data's spread, before a nugget is added.
const ROUNDING: f64 = 1e-6;

/// What all the systems of one job share. Variances are in units of the sill.
pub(super) struct Prior {
    pub curve: Arc<Curve>,
    pub drift: Drift,
    pub nugget: f64,
    pub sill: f64,
}

impl Prior {
    pub fn warn_of(&self, added_nugget: f64) {
        if added_nugget > 0.0 {
            let nugget = added_nugget * self.sill;
            log::warn!("the Kriging equations are nearly singular: a nugget of {nugget:.1e} was added");
        }
    }
}

/// A polynomial's terms, centred and scaled to the data.
struct Basis {
    centre: DVec3,
    scale: f64,
    /// Indices into [`Basis::monomials`].
    terms: Vec<usize>,
}

impl Basis {
    fn monomials(&self, at: DVec3) -> [f64; 10] {
        let DVec3 { x, y, z } = (at - self.centre) * self.scale;
        [1.0, x, y, z, x * x, x * y, y * y, x * z, y * z, z * z]
    }

    /// The terms of `drift` that the points can tell apart: points on a line fix no slope across it.
    fn new(drift: Drift, data: &[Datum]) -> Self {
        let centre = data.iter().map(|d| d.at).sum::<DVec3>() / data.len() as f64;
        let radius = data.iter().map(|d| d.at.distance_squared(centre)).fold(0.0, f64::max).sqrt();
        let mut basis =
            Self { centre, scale: if radius > 0.0 { 1.0 / radius } else { 1.0 }, terms: Vec::new() };
        let mut kept: Vec<Col<f64>> = Vec::new();
        for term in 0..drift.terms() {
            let mut column = Col::from_fn(data.len(), |i| basis.monomials(data[i].at)[term]);
            for unit in &kept {
                column -= unit * (unit.transpose() * &column);
            }
            let norm = column.norm_l2();
            if norm > 1e-6 * (data.len() as f64).sqrt() {
                basis.terms.push(term);
                kept.push(column / norm);
            }
        }
        basis
    }
}

/// The factors that the Kriging variance needs.
struct Factors {
    /// L, in the lower triangle, where L Lᵀ is the covariance.
    lower: Mat<f64>,
    /// Q and R of L⁻¹ F, where F holds the drift's terms at the data.
    q: Mat<f64>,
    r: Mat<f64>,
    g: Vec<f64>,
}

/// A solved system: the estimate is `trend(x) + Σ weightsᵢ γ(|x - centresᵢ|²)`.
pub(super) struct System {
    pub centres: Vec<DVec3>,
    pub weights: Vec<f64>,
    /// What had to be added to the nugget, in units of the sill.
    pub added_nugget: f64,
    constant: f64,
    basis: Basis,
    coefficients: Vec<f64>,
    factors: Factors,
}

impl System {
    /// Solves for `data`, which are distinct and not empty, with the least added nugget that rounding allows.
    pub fn solve(prior: &Prior, data: &[Datum]) -> Result<Self> {
        let mut added = 0.0;
        for exponent in -14..1 {
            match Self::attempt(prior, data, added) {
                Ok(system) => return Ok(system),
                Err(scale) => added = scale * 10f64.powi(exponent),
            }
        }
        Err(Error::new("the Kriging equations have no solution in floating point")
            .help("check that the range and the sill suit the data's units"))
    }

    /// The system, or the size of the matrix's entries if it is too near to singular.
    fn attempt(prior: &Prior, data: &[Datum], added_nugget: f64) -> Result<Self, f64> {
        let n = data.len();
        let (mut lower, g) = covariance(prior, data, added_nugget);
        let scale = 2.0 * g.iter().copied().fold(0.0, f64::max);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(lower.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .map_err(|_| scale)?;
        if (0..n).any(|i| lower[(i, i)].powi(2) < 1e-14 * scale) {
            return Err(scale);
        }

        let basis = Basis::new(prior.drift, data);
        let level = if let Drift::Known(mean) = prior.drift { mean } else { data[0].value };
        let p = basis.terms.len();
        let mut whitened = Mat::from_fn(n, p + 1, |i, k| match basis.terms.get(k) {
            Some(&term) => basis.monomials(data[i].at)[term],
            None => data[i].value - level,
        });
        let spread = whitened.col(p).norm_max();
        solve_lower_triangular_in_place(lower.as_ref(), whitened.as_mut(), Par::Seq);
        let r = orthogonalise(&mut whitened);
        let (mut dual, mut beta) = (whitened.col(p).to_owned(), r.col(p).to_owned());
        solve_upper_triangular_in_place(lower.transpose(), dual.as_mat_mut(), Par::Seq);
        solve_upper_triangular_in_place(r.subcols(0, p), beta.as_mat_mut(), Par::Seq);
        let rounding = f64::EPSILON * scale * dual.norm_l1();
        if rounding.is_nan() || rounding > ROUNDING * spread {
            return Err(scale);
        }

        let own = own_share(prior);
        let constant = level + dual.iter().zip(&g).map(|(y, g)| y * (g + own)).sum::<f64>();
        Ok(Self {
            centres: data.iter().map(|d| d.at).collect(),
            weights: dual.iter().map(|y| -y).collect(),
            constant,
            added_nugget,
            basis,
            coefficients: beta.iter().copied().collect(),
            factors: Factors {
                lower,
                q: whitened.subcols(0, p).to_owned(),
                r: r.subcols(0, p).to_owned(),
                g,
            },
        })
    }

    /// The part of the estimate that is not in the weighted sum. Equation (28) leaves it out.
    pub fn trend(&self, at: DVec3) -> f64 {
        if let [mean] = self.coefficients[..] {
            return self.constant + mean;
        }
        let monomials = self.basis.monomials(at);
        self.constant
            + self.basis.terms.iter().zip(&self.coefficients).map(|(&k, c)| c * monomials[k]).sum::<f64>()
    }

    /// The Kriging variance at `targets`, none of which is a datum. `gammas` has γ to each centre, a row a target.
    pub fn variances(&self, prior: &Prior, targets: &[DVec3], mut gammas: Mat<f64>) -> Vec<f64> {
        let (Factors { lower, q, r, g }, own) = (&self.factors, own_share(prior));
        for (j, g) in g.iter().enumerate() {
            gammas.col_as_slice_mut(j).iter_mut().for_each(|gamma| *gamma = g + own - *gamma);
        }
        let mut whitened = gammas;
        solve_lower_triangular_in_place(lower.as_ref(), whitened.as_mut().transpose_mut(), Par::Seq);
        let mut variances = vec![2.0 * own + prior.nugget; targets.len()];
        for j in 0..g.len() {
            variances.iter_mut().zip(whitened.col_as_slice(j)).for_each(|(sum, v)| *sum -= v * v);
        }
        // What the drift's own uncertainty adds.
        let terms = &self.basis.terms;
        let mut gap =
            Mat::from_fn(targets.len(), terms.len(), |i, k| self.basis.monomials(targets[i])[terms[k]]);
        solve_lower_triangular_in_place(r.transpose(), gap.as_mut().transpose_mut(), Par::Seq);
        gap -= &whitened * q;
        for k in 0..terms.len() {
            variances.iter_mut().zip(gap.col_as_slice(k)).for_each(|(sum, v)| *sum += v * v);
        }
        variances.iter_mut().for_each(|variance| *variance = prior.sill * variance.max(0.0));
        variances
    }
}

/// The g of a target. A known mean needs the true covariance, 1 - γ; otherwise any value gives the same answer.
fn own_share(prior: &Prior) -> f64 {
    if matches!(prior.drift, Drift::Known(_)) { 0.5 } else { 0.0 }
}

/// The lower triangle of gᵢ + gⱼ - γᵢⱼ with each datum's noise on the diagonal, and g.
fn covariance(prior: &Prior, data: &[Datum], added_nugget: f64) -> (Mat<f64>, Vec<f64>) {
    let n = data.len();
    let (mut matrix, mut g) = (Mat::zeros(n, n), vec![0.0; n]);
    for (j, from) in data.iter().enumerate() {
        let mut sum = 0.0;
        for ((entry, to), g) in matrix.col_as_slice_mut(j)[j..].iter_mut().zip(&data[j..]).zip(&mut g[j..]) {
            *entry = prior.curve.gamma(from.at.distance_squared(to.at));
            *g += *entry;
            sum += *entry;
        }
        g[j] += sum;
    }
    let alike = g.iter().all(|&sum| sum == 0.0);
    g.iter_mut().for_each(|g| *g = if alike || own_share(prior) > 0.0 { 0.5 } else { *g / n as f64 });
    for (j, datum) in data.iter().enumerate() {
        let column = &mut matrix.col_as_slice_mut(j)[j..];
        column.iter_mut().zip(&g[j..]).for_each(|(entry, g_i)| *entry = g_i + g[j] - *entry);
        column[0] += prior.nugget + added_nugget + datum.variance / prior.sill;
    }
    (matrix, g)
}

/// Gram-Schmidt: makes all columns but the last orthonormal, takes them out of the last, and returns R.
fn orthogonalise(columns: &mut Mat<f64>) -> Mat<f64> {
    let p = columns.ncols() - 1;
    let mut r = Mat::zeros(p, p + 1);
    for j in 0..=p {
        // A second pass removes what rounding left of the first.
        for k in (0..j).chain(0..j) {
            let share: f64 = columns.col(k).transpose() * columns.col(j);
            r[(k, j)] += share;
            for i in 0..columns.nrows() {
                columns[(i, j)] -= share * columns[(i, k)];
            }
        }
        if j < p {
            r[(j, j)] = columns.col(j).norm_l2();
            columns.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= r[(j, j)]);
        }
    }
    r
}
