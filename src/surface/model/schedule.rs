//! Choosing the pyramid's temperatures, so that its samples have a given structure function.
//!
//! The paper's rule, T ∝ cell^2H, misses D by up to 0.07. But the variance of second differences is linear in the
//! temperatures, and Fourier analysis gives each level's share exactly, so the temperatures can be fitted.

use crate::roughness::Anisotropy;
use crate::surface::kernels::Stencil;
use crate::surface::lattice::Level;
use rayon::prelude::*;
use std::f64::consts::PI;

/// Gibbs sweeps on each level.
pub(crate) const SWEEPS: u32 = 2;

/// The variance of second differences over a step, in the units of [`Level::cell`].
pub(crate) type Target<'a> = Box<dyn Fn([f64; 2]) -> f64 + Sync + 'a>;

/// The temperature of each level, and all else that defines a fractal's statistics.
pub(crate) struct Schedule {
    /// Finest first, up to cells as large as the grid.
    pub levels: Vec<Level>,
    /// For each target, each level's.
    pub temperatures: Vec<Vec<f64>>,
    /// For each target, the variance of second differences over each level's cell.
    pub second_differences: Vec<Vec<f64>>,
    /// The plate's share of each level's energy. Rough ground needs some membrane.
    pub plate: f64,
    /// The variance, in cells squared, of a blur along `angle` on every level, which draws features out that way.
    pub elongation: f64,
    pub angle: f64,
}

impl Schedule {
    /// One stencil serves all the `targets`.
    pub fn fit(finest: Level, anisotropy: Anisotropy, targets: &[Target]) -> Self {
        let extent = finest.extent().max(8.0);
        let levels: Vec<Level> =
            std::iter::successors(Some(finest), |level| (level.side() < extent).then(|| level.halved()))
                .collect();
        let variance = |target: &Target, level: &Level| {
            (target([level.cell[0], 0.0]) * target([0.0, level.cell[1]])).sqrt()
        };
        let second_differences = targets
            .iter()
            .map(|target| levels.iter().map(|level| variance(target, level)).collect())
            .collect();
        let mut schedule = Self {
            levels,
            second_differences,
            temperatures: Vec::new(),
            plate: 1.0,
            elongation: 0.0,
            angle: anisotropy.angle(),
        };
        let probe = Probe::new(&schedule.levels, targets);

        let mut least = probe.tune(&mut schedule);
        let mut descend = |set: &dyn Fn(&mut Self, f64), values: &[f64], gain: f64| {
            for pair in values.windows(2) {
                let kept = schedule.temperatures.clone();
                set(&mut schedule, pair[1]);
                let misfit = probe.tune(&mut schedule);
                if misfit > least - gain {
                    set(&mut schedule, pair[0]);
                    schedule.temperatures = kept;
                    break;
                }
                least = misfit;
            }
        };
        if anisotropy.ratio() > 1.0 {
            descend(
                &|schedule, elongation| schedule.elongation = elongation,
                &[0.0, 0.06, 0.13, 0.21, 0.3, 0.4, 0.5],
                0.0,
            );
        }
        descend(&|schedule, plate| schedule.plate = plate, &[1.0, 0.5, 0.2, 0.05, 0.0], 1e-4);
        log::debug!(
            "plate {}, elongation {}, misfit {:.3}",
            schedule.plate,
            schedule.elongation,
            least.sqrt()
        );
        schedule
    }

    pub fn stencil(&self, level: &Level) -> Stencil {
        Stencil::new(self.plate, 1.0 - self.plate, level.cell.map(|cell| cell / level.side()))
    }

    /// The elongation on `level`: variances and covariance, in its cells.
    pub fn spread(&self, level: &Level) -> Option<[f64; 3]> {
        let side = level.cell[0].min(level.cell[1]);
        let [x, y] = [self.angle.cos() * side / level.cell[0], self.angle.sin() * side / level.cell[1]];
        (self.elongation > 0.0).then(|| [x * x, y * y, x * y].map(|v| v * self.elongation))
    }
}

/// A wave, with what each lag's second differences make of it.
struct Wave {
    /// Angular frequencies, per cell of the grid.
    k: [f64; 2],
    gains: Vec<f64>,
}

/// Second differences at a ladder of lags, as sums over waves.
struct Probe {
    waves: Vec<Wave>,
    lags: usize,
    /// What each target wants at each lag.
    targets: Vec<Vec<f64>>,
}

impl Probe {
    fn new(levels: &[Level], targets: &[Target]) -> Self {
        let (cell, top) = (levels[0].cell, levels[levels.len() - 1].stride);
        let mut lags = Vec::new();
        for level in &levels[..levels.len() - 2] {
            let ([x, y], longest) = (level.stride.map(|n| n as f64), level.cell[0].max(level.cell[1]));
            lags.extend([[x, 0.0], [0.0, y]]);
            if longest < 1.5 * level.side() {
                lags.extend([[x, y], [x, -y]]);
            }
            // Long cells are first seen both ways on the level that is square, so there a misfit shows most.
            if x != y && x.min(y) == 1.0 && longest < 1.42 * level.cell[0].min(level.cell[1]) {
                lags.extend([[x, 0.0]; 3].into_iter().chain([[0.0, y]; 3]));
            }
        }
        let wanted = |target: &Target| {
            lags.iter().map(|[x, y]| target([x * cell[0], y * cell[1]]).max(1e-60)).collect()
        };

        // Midpoints of squares that halve in size towards k = 0. Half of the plane is enough, by symmetry.
        const ACROSS: i32 = 12;
        let mut squares = Vec::new();
        let mut corner = [PI; 2];
        while corner[0] * top[0] as f64 > 0.3 || corner[1] * top[1] as f64 > 0.3 {
            let wide = [0, 1].map(|k| corner[k] / cell[k] > 0.6 * corner[1 - k] / cell[1 - k]);
            for (i, j) in (-ACROSS..ACROSS).flat_map(|i| (0..ACROSS).map(move |j| (i, j))) {
                let at = [i, j].map(|n| (f64::from(n) + 0.5) / f64::from(ACROSS));
                if (0..2).any(|k| wide[k] && at[k].abs() > 0.5) {
                    let area = corner[0] * corner[1] / f64::from(ACROSS * ACROSS) / (2.0 * PI * PI);
                    squares.push(([at[0] * corner[0], at[1] * corner[1]], area, corner));
                }
            }
            corner = [0, 1].map(|k| if wide[k] { corner[k] / 2.0 } else { corner[k] });
        }
        let wave = |(k, area, corner): ([f64; 2], f64, [f64; 2])| {
            let gain = |lag: &[f64; 2]| {
                // Where the lag spans more turns than the squares resolve, the mean over a turn stands in.
                let blurred = (0..2).any(|n| lag[n].abs() * corner[n] > 1.7 * f64::from(ACROSS));
                let gain =
                    if blurred { 6.0 } else { (2.0 * ((k[0] * lag[0] + k[1] * lag[1]) / 2.0).sin()).powi(4) };
                gain * area
            };
            Wave { k, gains: lags.iter().map(gain).collect() }
        };
        let waves: Vec<Wave> = squares.into_par_iter().map(wave).collect();
        Self { waves, lags: lags.len(), targets: targets.iter().map(wanted).collect() }
    }

    /// For each level, what a temperature of 1 gives at each lag.
    fn responses(&self, schedule: &Schedule) -> Vec<Vec<f64>> {
        let stencils: Vec<Stencil> = schedule.levels.iter().map(|level| schedule.stencil(level)).collect();
        let some_waves = |waves: &[Wave]| {
            let mut sums = vec![vec![0.0; self.lags]; stencils.len()];
            for wave in waves {
                // The power with which a wave on the current level arrives on the grid.
                let mut arrives = 1.0;
                for (index, (level, stencil)) in schedule.levels.iter().zip(&stencils).enumerate() {
                    let k = [0, 1].map(|n| wave.k[n] * level.stride[n] as f64);
                    let cos = k.map(f64::cos);
                    if let Some([xx, yy, xy]) = schedule.spread(level) {
                        let diagonal = xy.abs() * (1.0 - (k[0] + k[1] * xy.signum()).cos());
                        arrives *= (1.0
                            - (xx - xy.abs()) * (1.0 - cos[0])
                            - (yy - xy.abs()) * (1.0 - cos[1])
                            - diagonal)
                            .powi(2);
                    }
                    // A half-sweep makes one colour's wave mu times the other's, and adds white noise to it.
                    let diagonal = stencil.inner_diagonal();
                    let mu = 1.0 - stencil.symbol(cos) / diagonal;
                    let earlier: f64 = (0..2 * SWEEPS as i32 - 1).map(|n| (mu * mu).powi(n)).sum();
                    let power = arrives * (1.0 + (1.0 + mu).powi(2) * earlier) / (2.0 * diagonal);
                    sums[index].iter_mut().zip(&wave.gains).for_each(|(sum, gain)| *sum += power * gain);

                    let Some(coarser) = schedule.levels.get(index + 1) else { break };
                    let step = level.onto(coarser).step;
                    let cubic: f64 = (0..2)
                        .filter(|n| step[*n] == 2)
                        .map(|n| cos[n] * (3.0 - cos[n] * cos[n]) / 2.0)
                        .product();
                    let kept = (1.0 + cubic) / 2.0 * mu.powi(2 * SWEEPS as i32 - 1) * (1.0 + mu) / 2.0;
                    arrives *= kept * kept * (step[0] * step[1]) as f64;
                    if arrives < 1e-9 {
                        break;
                    }
                }
            }
            sums
        };
        let parts: Vec<_> = self.waves.par_chunks(256).map(some_waves).collect();
        (0..stencils.len())
            .map(|level| (0..self.lags).map(|lag| parts.iter().map(|part| part[level][lag]).sum()).collect())
            .collect()
    }

    /// Fits the temperatures, and returns the worst mean squared log of the misfit over the shorter lags.
    fn tune(&self, schedule: &mut Schedule) -> f64 {
        let responses = self.responses(schedule);
        let (temperatures, misfits): (_, Vec<f64>) =
            self.targets.iter().map(|target| self.reach(&responses, target)).unzip();
        schedule.temperatures = temperatures;
        misfits.into_iter().fold(0.0, f64::max)
    }

    fn reach(&self, responses: &[Vec<f64>], target: &[f64]) -> (Vec<f64>, f64) {
        let responses: Vec<Vec<f64>> =
            responses.iter().map(|r| r.iter().zip(target).map(|(r, t)| r / t).collect()).collect();
        let reached = |temperatures: &[f64]| -> Vec<f64> {
            (0..self.lags)
                .map(|lag| responses.iter().zip(temperatures).map(|(r, t)| r[lag] * t).sum())
                .collect()
        };
        // Multiplicative updates keep the temperatures positive, and from an even start they stay smooth.
        let mut temperatures: Vec<f64> =
            responses.iter().map(|r| 0.3 / r.iter().copied().fold(1e-300, f64::max)).collect();
        let fitted = temperatures.len() - 2;
        for _ in 0..300 {
            let now = reached(&temperatures);
            for (t, r) in temperatures[..fitted].iter_mut().zip(&responses) {
                *t *= r.iter().zip(&now).map(|(r, now)| r / now).sum::<f64>() / r.iter().sum::<f64>();
            }
            // No lag within the grid tells the last levels apart, so they carry on the trend.
            let trend = growth(&temperatures[..fitted]).clamp(0.25, 4.0);
            (fitted..fitted + 2).for_each(|level| temperatures[level] = temperatures[level - 1] * trend);
        }
        let short = &reached(&temperatures)[..self.lags.min(20)];
        (temperatures, short.iter().map(|ratio| ratio.ln().powi(2)).sum::<f64>() / short.len() as f64)
    }
}

/// The growth from one level to the next, over the last few.
fn growth(temperatures: &[f64]) -> f64 {
    let recent = &temperatures[temperatures.len().saturating_sub(4)..];
    (recent[recent.len() - 1] / recent[0]).powf(1.0 / (recent.len() - 1).max(1) as f64)
}
