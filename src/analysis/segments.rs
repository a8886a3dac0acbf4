//! Splitting a log-log plot into straight segments, in both of Arakawa and Krotkov's ways (section 2.4, step 2).

/// How the plot is split into straight segments.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Split {
    /// Grow a least-squares line while every point stays near it; the first line gives the dimension
    #[default]
    LeastSquares,
    /// Cover the points with the fewest narrow strips (minimax); the fullest gives the dimension
    Polyline,
}

/// A range of distances over which the ground has one dimension.
#[derive(Debug, Clone, Copy, serde::Serialize)]
#[non_exhaustive]
pub struct Segment {
    /// The shortest distance.
    pub from: f64,
    /// The longest distance.
    pub to: f64,
    /// 3 less the slope, held between 2 and 3.
    pub dimension: f64,
    #[serde(skip)]
    pub(crate) line: Line,
    #[serde(skip)]
    pub(super) points: usize,
}

/// ln(difference) = intercept + slope ln(distance).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line {
    intercept: f64,
    slope: f64,
}

impl Line {
    pub fn at(&self, distance: f64) -> f64 {
        self.intercept.exp() * distance.powf(self.slope)
    }

    fn least_squares(points: &[[f64; 2]]) -> Self {
        let [x, y] = [0, 1].map(|k| points.iter().map(|p| p[k]).sum::<f64>() / points.len() as f64);
        let slope = points.iter().map(|p| (p[0] - x) * (p[1] - y)).sum::<f64>()
            / points.iter().map(|p| (p[0] - x).powi(2)).sum::<f64>();
        Self { intercept: y - slope * x, slope }
    }

    /// The middle of the narrowest strip that holds the points. One of its edges runs through two of them.
    fn minimax(points: &[[f64; 2]]) -> Self {
        let centred = |slope: f64| {
            let intercepts = || points.iter().map(|p| p[1] - slope * p[0]);
            Self {
                intercept: (intercepts().fold(f64::MAX, f64::min) + intercepts().fold(f64::MIN, f64::max))
                    / 2.0,
                slope,
            }
        };
        let slopes = points
            .iter()
            .enumerate()
            .flat_map(|(k, p)| points[..k].iter().map(|q| (p[1] - q[1]) / (p[0] - q[0])));
        let lines = slopes.map(centred).map(|line| (line.worst(points), line));
        lines.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(centred(0.0), |best| best.1)
    }

    fn worst(&self, points: &[[f64; 2]]) -> f64 {
        points.iter().map(|p| (p[1] - self.intercept - self.slope * p[0]).abs()).fold(0.0, f64::max)
    }
}

/// Segments through two or more `points` (distance and difference), none further than `tolerance` from them in
/// the logarithm. Neighbouring segments share a point. Each has at least four, even if they bend.
pub(super) fn split(points: &[[f64; 2]], how: Split, tolerance: f64) -> Vec<Segment> {
    const FEWEST: usize = 4;
    let fit = if how == Split::Polyline { Line::minimax } else { Line::least_squares };
    let logs: Vec<[f64; 2]> = points.iter().map(|point| point.map(f64::ln)).collect();
    let (mut segments, mut start) = (Vec::new(), 0);
    while segments.is_empty() || start + FEWEST <= logs.len() {
        let straight = |end: &usize| fit(&logs[start..*end]).worst(&logs[start..*end]) <= tolerance;
        let end = (start + FEWEST..=logs.len())
            .take_while(straight)
            .last()
            .unwrap_or(logs.len().min(start + FEWEST));
        let (line, from, to) = (fit(&logs[start..end]), points[start][0], points[end - 1][0]);
        segments.push(Segment {
            from,
            to,
            dimension: (3.0 - line.slope).clamp(2.0, 3.0),
            line,
            points: end - start,
        });
        start = end - 1;
    }
    segments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_find_a_knee() {
        let bent = |d: f64| if d < 16.0 { d.powf(0.9) } else { 16f64.powf(0.6) * d.powf(0.3) };
        let points: Vec<_> = (0..40).map(|k| 2f64.powf(f64::from(k) / 4.0)).map(|d| [d, bent(d)]).collect();
        for how in [Split::LeastSquares, Split::Polyline] {
            let [fine, coarse] = split(&points, how, 0.02)[..] else {
                panic!("{how:?} did not find two segments")
            };
            assert!((fine.to - 16.0).abs() < 1e-9 && coarse.from == fine.to);
            assert!((fine.dimension - 2.1).abs() < 1e-9 && (coarse.dimension - 2.7).abs() < 1e-9);
        }
    }

    #[test]
    fn the_minimax_line_splits_the_worst_error_evenly() {
        let points = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [3.0, 1.0], [4.0, 0.0]];
        assert_eq!(Line::minimax(&points).worst(&points), 0.5);
        assert!(Line::least_squares(&points).worst(&points) > 0.6);
    }
}
