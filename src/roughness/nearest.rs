//! Nearest neighbours from a grid of buckets, which a counting sort builds far faster than a k-d tree.

use crate::geo::Bounds;

/// An index of points by x and y.
pub(crate) struct Nearest {
    origin: [f64; 2],
    side: f64,
    size: [usize; 2],
    /// Where each bucket's points start in `sorted`, row by row.
    starts: Vec<u32>,
    /// Position from `origin`, and index.
    sorted: Vec<([f32; 2], u32)>,
}

impl Nearest {
    pub fn new(points: &[[f64; 3]]) -> Self {
        let Bounds { min: origin, max } = Bounds::of(points.iter().map(|p| [p[0], p[1]]));
        let extent = [0, 1].map(|k| (max[k] - origin[k]).max(0.0));
        let buckets = (points.len() as f64 / 2.0).max(1.0);
        let side =
            (extent[0] * extent[1] / buckets).sqrt().max(extent[0].max(extent[1]) / buckets).max(1e-30);
        let size = extent.map(|length| (length / side) as usize + 1);
        let mut index =
            Self { origin, side, size, starts: Vec::new(), sorted: vec![([0.0; 2], 0); points.len()] };

        let bucket = |p: &[f64; 3]| {
            let [i, j] = index.bucket([p[0], p[1]]);
            (j * size[0] + i) as u32
        };
        let homes: Vec<u32> = points.iter().map(bucket).collect();
        let mut starts = vec![0u32; size[0] * size[1] + 2];
        homes.iter().for_each(|home| starts[*home as usize + 2] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        for (k, (p, home)) in points.iter().zip(homes).enumerate() {
            let next = &mut starts[home as usize + 1];
            index.sorted[*next as usize] = ([(p[0] - origin[0]) as f32, (p[1] - origin[1]) as f32], k as u32);
            *next += 1;
        }
        Self { starts, ..index }
    }

    #[inline(always)]
    fn bucket(&self, at: [f64; 2]) -> [usize; 2] {
        let along = |k: usize| (((at[k] - self.origin[k]) / self.side) as u32 as usize).min(self.size[k] - 1);
        [along(0), along(1)]
    }

    /// The points' indices in an order that keeps neighbours together.
    pub fn order(&self) -> impl Iterator<Item = u32> {
        self.sorted.iter().map(|(_, index)| *index)
    }

    /// The same for the points once they are put in that order.
    pub fn renumbered(&self) -> Self {
        let sorted = self.sorted.iter().zip(0..).map(|((at, _), index)| (*at, index)).collect();
        Self { starts: self.starts.clone(), sorted, ..*self }
    }

    /// Fills `found` with the squared distances and indices of the `count` nearest points that `allow` admits.
    pub fn find(&self, at: [f64; 2], count: usize, allow: impl Fn(u32) -> bool, found: &mut Vec<(f64, u32)>) {
        found.clear();
        let ([i, j], [width, height]) = (self.bucket(at), self.size);
        let at = [0, 1].map(|k| (at[k] - self.origin[k]) as f32);
        let visit = |row: usize, from: usize, to: usize, found: &mut Vec<(f64, u32)>| {
            let run = self.starts[row * width + from] as usize..self.starts[row * width + to + 1] as usize;
            for &([x, y], index) in &self.sorted[run] {
                let squared = f64::from(x - at[0]).powi(2) + f64::from(y - at[1]).powi(2);
                if (found.len() < count || squared < found[count - 1].0) && allow(index) {
                    found.truncate(count - 1);
                    let mut place = found.len();
                    found.push((squared, index));
                    while place > 0 && found[place - 1].0 > squared {
                        found[place] = found[place - 1];
                        place -= 1;
                    }
                    found[place] = (squared, index);
                }
            }
        };
        // How far the buckets so many steps west, east, north and south are, less a margin for rounding.
        let own = [0, 1].map(|k| f64::from(at[k]) - [i, j][k] as f64 * self.side);
        let margin = 2e-7 * self.side * width.max(height) as f64;
        let gaps = [own[0], self.side - own[0], own[1], self.side - own[1]].map(|gap| gap - margin);
        visit(j, i, i, found);
        for ring in 1..width.max(height) {
            let worst = found.get(count - 1).map_or(f64::MAX, |(squared, _)| *squared);
            let reaches = |side: usize| (gaps[side] + (ring - 1) as f64 * self.side).max(0.0).powi(2) < worst;
            let [west, east, north, south] = [
                ring <= i && reaches(0),
                i + ring < width && reaches(1),
                ring <= j && reaches(2),
                j + ring < height && reaches(3),
            ];
            if !(west || east || north || south) {
                break;
            }
            let (from, to) = (i.saturating_sub(ring), (i + ring).min(width - 1));
            if north {
                visit(j - ring, from, to, found);
            }
            for row in (j + 1).saturating_sub(ring)..(j + ring).min(height) {
                if west {
                    visit(row, from, from, found);
                }
                if east {
                    visit(row, to, to, found);
                }
            }
            if south {
                visit(j + ring, from, to, found);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn neighbours_match_a_search_of_every_point() {
        let mut random = rand::rngs::StdRng::seed_from_u64(1);
        for (count, flatten) in [(1, 1.0), (5, 1.0), (400, 1.0), (400, 0.0), (400, 0.01)] {
            let mut draw = || [random.random::<f64>().powi(3), flatten * random.random::<f64>(), 0.0];
            let points: Vec<[f64; 3]> = (0..count).map(|_| draw()).collect();
            let (index, mut found) = (Nearest::new(&points), Vec::new());
            for _ in 0..50 {
                let at = [3.0 * draw()[0] - 1.0, draw()[1]];
                index.find(at, 7, |k| k % 3 != 1, &mut found);
                let distance =
                    |k: &u32| (points[*k as usize][0] - at[0]).hypot(points[*k as usize][1] - at[1]);
                let mut all: Vec<u32> = (0..count).filter(|k| k % 3 != 1).collect();
                all.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                assert_eq!(found.len(), all.len().min(7));
                found
                    .iter()
                    .zip(&all)
                    .for_each(|(a, b)| assert!((distance(&a.1) - distance(b)).abs() < 1e-6));
            }
        }
    }
}
