//! Nelder and Mead's simplex search, for likelihoods of a few parameters.

/// The point near `start` where `cost` is least, to within `tolerance` of that cost. `step` is the first stride.
pub(crate) fn minimise<const N: usize>(
    start: [f64; N],
    step: f64,
    tolerance: f64,
    mut cost: impl FnMut([f64; N]) -> f64,
) -> [f64; N] {
    let mut try_at = |x: [f64; N]| (Some(cost(x)).filter(|c| c.is_finite()).unwrap_or(f64::MAX), x);
    let corner = |k: usize| std::array::from_fn(|axis| start[axis] + if axis + 1 == k { step } else { 0.0 });
    let mut simplex: Vec<_> = (0..=N).map(|k| try_at(corner(k))).collect();
    let along = |a: [f64; N], b: [f64; N], t: f64| std::array::from_fn(|k| a[k] + t * (b[k] - a[k]));
    for round in 0..60 * N {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (best, worst) = (simplex[0], simplex[N]);
        // The first corners can tie by straddling the minimum.
        if round > 2 * N && worst.0 - best.0 < tolerance {
            break;
        }
        let centre = std::array::from_fn(|k| simplex[..N].iter().map(|s| s.1[k]).sum::<f64>() / N as f64);
        let mirrored = try_at(along(centre, worst.1, -1.0));
        if mirrored.0 < best.0 {
            let further = try_at(along(centre, worst.1, -2.0));
            simplex[N] = if further.0 < mirrored.0 { further } else { mirrored };
        } else if mirrored.0 < simplex[N - 1].0 {
            simplex[N] = mirrored;
        } else {
            let nearer = try_at(along(centre, worst.1, if mirrored.0 < worst.0 { -0.5 } else { 0.5 }));
            if nearer.0 < worst.0.min(mirrored.0) {
                simplex[N] = nearer;
            } else {
                simplex[1..].iter_mut().for_each(|s| *s = try_at(along(best.1, s.1, 0.5)));
            }
        }
    }
    simplex.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(start, |best| best.1)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_bottom_of_a_curved_valley_is_found() {
        let [x, y] =
            super::minimise([-1.0, 1.0], 0.5, 1e-10, |[x, y]| (1.0 - x).powi(2) + 10.0 * (y - x * x).powi(2));
        assert!((x - 1.0).abs() < 1e-3 && (y - 1.0).abs() < 1e-3, "{x} {y}");
    }
}
