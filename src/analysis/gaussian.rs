//! Whether the ground is Gaussian: Arakawa and Krotkov's χ² test (section 2.6).
//!
//! The paper tests differences in height, but those are correlated, so even exact fractional Brownian motion fails.
//! Here it is applied to the errors of predicting each point from those before it, which are independent.
//! Its outer bins are wide, so it misses long tails. Jarque and Bera's test of the moments finds those.

/// Two tests of the standardised prediction errors against a normal distribution.
#[derive(Debug, Clone, Copy, serde::Serialize)]
#[non_exhaustive]
pub struct Gaussianity {
    /// The χ² statistic of their histogram.
    pub chi_square: f64,
    /// Its degrees of freedom.
    pub degrees_of_freedom: usize,
    /// The chance that Gaussian ground gives a statistic this large.
    pub p_value: f64,
    /// 0 for Gaussian ground; above 0 where peaks are sharper than pits.
    pub skewness: f64,
    /// 0 for Gaussian ground; above 0 where cliffs and flats mix.
    pub excess_kurtosis: f64,
    /// The chance that Gaussian ground gives a skewness and a kurtosis this far from 0.
    pub moments_p_value: f64,
}

impl Gaussianity {
    pub(super) fn of(errors: &[f64]) -> Self {
        let count = errors.len() as f64;
        let mean = errors.iter().sum::<f64>() / count;
        let moment = |power: i32| errors.iter().map(|e| (e - mean).powi(power)).sum::<f64>() / count;
        let deviation = moment(2).sqrt().max(1e-70);
        // Equally likely bins. An even count gives the tail below a closed form.
        let mut bins = vec![0.0; (errors.len() / 16).clamp(2, 11) * 2];
        let last = bins.len() - 1;
        for error in errors {
            let below = 0.5 * libm::erfc(-error / deviation.hypot(mean) / std::f64::consts::SQRT_2);
            bins[last.min((below * (last + 1) as f64) as usize)] += 1.0;
        }
        let expected = count / bins.len() as f64;
        let chi_square = bins.iter().map(|seen| (seen - expected).powi(2) / expected).sum();
        let degrees_of_freedom = bins.len() - 2;
        let (skewness, excess_kurtosis) =
            (moment(3) / deviation.powi(3), moment(4) / deviation.powi(4) - 3.0);
        Self {
            chi_square,
            degrees_of_freedom,
            p_value: tail(chi_square, degrees_of_freedom),
            skewness,
            excess_kurtosis,
            moments_p_value: tail(count * (skewness.powi(2) / 6.0 + excess_kurtosis.powi(2) / 24.0), 2),
        }
    }

    /// The chance for the two tests together, by Bonferroni's bound.
    pub(crate) fn chance(&self) -> f64 {
        (2.0 * self.p_value.min(self.moments_p_value)).min(1.0)
    }

    /// Whether the two tests together pass at the 1% level.
    pub fn passes(&self) -> bool {
        self.chance() >= 0.01
    }
}

/// The upper tail of the χ² distribution with an even number of degrees of freedom.
fn tail(x: f64, degrees: usize) -> f64 {
    (1..degrees / 2).rev().fold(1.0, |sum, k| 1.0 + sum * x / (2 * k) as f64) * (-x / 2.0).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_matches_the_tables() {
        assert!((tail(31.410, 20) - 0.05).abs() < 1e-5 && (tail(9.2103, 2) - 0.01).abs() < 1e-6);
    }

    #[test]
    fn long_tails_fail_and_normal_draws_pass() {
        let mut normal = crate::analysis::exact::normals(2);
        let failures = (0..1000).filter(|_| !Gaussianity::of(&[(); 1000].map(|()| normal())).passes());
        assert!((3..25).contains(&failures.count()));
        let mixed = Gaussianity::of(&[(); 2000].map(|()| normal() * (0.25 * normal()).exp()));
        assert!(!mixed.passes(), "{mixed:?}");
        let product = Gaussianity::of(&[(); 2000].map(|()| normal() * normal()));
        assert!(!product.passes() && product.excess_kurtosis > 3.0);
    }
}
