//! A raster as triangles: all of its cells, or few by greedy insertion (Garland and Heckbert 1995).
//!
//! The sample that lies furthest from the mesh becomes a vertex, until none lies too far.

use super::lattice::{Lattice, Node, area};
use crate::geo::Raster;
use crate::geo::mesh::Mesh;
use crate::{Error, Result};
use std::collections::BinaryHeap;

/// The most triangles in a mesh: about 3 GB as glTF, whose limit is 4.
pub(crate) const MAX_TRIANGLES: usize = 1 << 27;

/// When simplification stops: at whichever comes first. With neither, every cell is kept.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Goal {
    pub error: Option<f64>,
    pub triangles: Option<usize>,
}

/// The mesh of `raster` without its voids, in its own coordinates, and the furthest that a sample lies from it.
pub(crate) fn mesh(raster: &Raster, goal: Goal) -> Result<(Mesh, f64)> {
    let heights = Heights { values: &raster.values, size: [raster.grid.width, raster.grid.height] };
    let (triangles, error) = match goal == Goal::default() || heights.size.contains(&1) {
        true => (heights.every_cell(), 0.0),
        false => heights.greedy(goal)?,
    };
    let (mut mesh, mut numbers) = (Mesh::default(), vec![0u32; raster.values.len()]);
    let grid = &raster.grid;
    for [a, b, c] in triangles {
        mesh.triangles.push(if grid.is_mirrored() { [a, b, c] } else { [a, c, b] }.map(|node| {
            let k = heights.index(node);
            if numbers[k] == 0 {
                let [x, y] = grid.to_world(node.map(f64::from));
                mesh.positions.push([x, y, raster.values[k].into()]);
                numbers[k] = mesh.positions.len() as u32;
            }
            numbers[k] - 1
        }));
    }
    Ok((mesh, error))
}

struct Heights<'a> {
    values: &'a [f32],
    size: [usize; 2],
}

/// Calls `visit` with each row that `triangle` covers, and its first and last column there.
#[inline]
fn scan(mut triangle: [Node; 3], mut visit: impl FnMut(i32, i32, i32)) {
    // Sorts the corners by row.
    for k in [0, 1, 0] {
        if triangle[k + 1][1] < triangle[k][1] {
            triangle.swap(k, k + 1);
        }
    }
    let [top, middle, bottom] = triangle;
    // The quotient of whole numbers this small is whole only if it should be.
    let cross = |a: Node, b: Node, j: i32| {
        f64::from(a[0]) + f64::from(b[0] - a[0]) * f64::from(j - a[1]) / f64::from(b[1] - a[1])
    };
    for j in top[1]..=bottom[1] {
        let short = if j < middle[1] || middle[1] == bottom[1] { (top, middle) } else { (middle, bottom) };
        let (long, short) = (cross(top, bottom, j), cross(short.0, short.1, j));
        let (left, right) = if long < short { (long, short) } else { (short, long) };
        let (first, last) = (left as i32 + i32::from(f64::from(left as i32) < left), right as i32);
        if first <= last {
            visit(j, first, last);
        }
    }
}

impl Heights<'_> {
    fn index(&self, [i, j]: Node) -> usize {
        j as usize * self.size[0] + i as usize
    }

    fn at(&self, node: Node) -> f64 {
        self.values[self.index(node)].into()
    }

    fn is_known(&self, triangle: &[Node; 3]) -> bool {
        triangle.iter().all(|node| !self.at(*node).is_nan())
    }

    /// Two triangles between each four samples, and one between three.
    fn every_cell(&self) -> Vec<[Node; 3]> {
        let [columns, rows] = self.size.map(|n| n as i32 - 1);
        let halves = |[i, j]: Node| {
            let [a, b, c, d] = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
            // The more level diagonal follows ridges and valleys, where a fixed one would saw them.
            let [falling, rising] = [(a, c), (b, d)].map(|(p, q)| (self.at(p) - self.at(q)).abs());
            if falling <= rising || rising.is_nan() { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] }
        };
        let squares = (0..rows).flat_map(|j| (0..columns).map(move |i| [i, j]));
        squares.flat_map(halves).filter(|triangle| self.is_known(triangle)).collect()
    }

    /// The sample furthest from the plane of `triangle`, and how far; 0 in a void.
    fn worst(&self, triangle: [Node; 3]) -> (f64, Node) {
        let ([a, b, c], twice) = (triangle, area(triangle));
        let (mut most, mut found) = (0.0, a);
        // By Pick's theorem it then holds no other sample.
        if twice == 1 {
            return (most, found);
        }
        let base = self.at(a);
        let [u, v] = [b, c].map(|p| [f64::from(p[0] - a[0]), f64::from(p[1] - a[1]), self.at(p) - base]);
        let slope = [u[2] * v[1] - v[2] * u[1], v[2] * u[0] - u[2] * v[0]].map(|rise| rise / twice as f64);
        // Less than this is rounding, which would make a vertex of a vertex.
        let floor = 1e-9 * (base.abs() + u[2].abs() + v[2].abs()) + f64::MIN_POSITIVE;
        most = floor;
        scan(triangle, |j, first, last| {
            let start = base + slope[1] * f64::from(j - a[1]);
            for (i, z) in (first..).zip(&self.values[self.index([first, j])..=self.index([last, j])]) {
                let error = (f64::from(*z) - start - slope[0] * f64::from(i - a[0])).abs();
                if error > most && !triangle.contains(&[i, j]) {
                    (most, found) = (error, [i, j]);
                }
            }
        });
        (if found == a { 0.0 } else { most }, found)
    }

    /// Makes a vertex of each sample on either side of a void's outline. No triangle then spans that.
    fn trace_voids(&self, lattice: &mut Lattice) {
        let [width, height] = self.size;
        let mut outline = vec![false; self.values.len()];
        for (i, j) in (0..height - 1).flat_map(|j| (0..width - 1).map(move |i| (i, j))) {
            let square = [0, 1, width, width + 1].map(|step| j * width + i + step);
            if square.iter().filter(|k| self.values[**k].is_nan()).count() % 4 != 0 {
                square.iter().for_each(|k| outline[*k] = true);
            }
        }
        let mut open = vec![0, 1];
        while let Some(slot) = open.pop() {
            // The one nearest the middle divides the work evenly.
            let (triangle, mut nearest) = (lattice.triangles[slot as usize], (i64::MAX, None));
            let centre = [0, 1].map(|k| triangle.iter().map(|node| node[k]).sum::<i32>() / 3);
            scan(triangle, |j, first, last| {
                for node in (first..=last).map(|i| [i, j]).filter(|node| outline[self.index(*node)]) {
                    let distance = (0..2).map(|k| i64::from(node[k] - centre[k]).pow(2)).sum();
                    if !triangle.contains(&node) {
                        nearest = nearest.min((distance, Some(node)));
                    }
                }
            });
            if let Some(node) = nearest.1 {
                lattice.insert(node, slot);
                open.extend(&lattice.changed);
            }
        }
    }

    /// The known halves of the squares whose one void corner lies on their diagonal.
    fn lost_corners(&self, lattice: &Lattice) -> Vec<[Node; 3]> {
        let turns = lattice.triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
        let diagonal = turns.filter(|[a, b, _]| (0..2).all(|k| a[k].abs_diff(b[k]) == 1));
        let square = diagonal.filter(|[a, b, c]| (0..2).all(|k| c[k] == a[k] || c[k] == b[k]));
        let other_way = |[a, b, c]: [Node; 3]| {
            Some([[0, 1].map(|k| a[k] + b[k] - c[k]), b, c])
                .filter(|half| self.at(a).is_nan() && self.is_known(half))
        };
        square.filter_map(other_way).collect()
    }

    /// The triangles that meet `goal`, and the furthest that a sample lies from them.
    fn greedy(&self, goal: Goal) -> Result<(Vec<[Node; 3]>, f64)> {
        let mut lattice = Lattice::new(self.size.map(|n| n as i32 - 1));
        if self.values.iter().any(|z| z.is_nan()) {
            self.trace_voids(&mut lattice);
            lattice.changed = (0..lattice.triangles.len() as u32).collect();
        }
        let corners = self.lost_corners(&lattice);
        let kept = lattice.triangles.iter().filter(|triangle| self.is_known(triangle)).count();
        let least = kept + corners.len();
        let (void, most) = (lattice.triangles.len() - kept, goal.triangles.unwrap_or(MAX_TRIANGLES));
        if least > most {
            return Err(Error::new(format!("the outline of the voids alone takes {least} triangles"))
                .help("raise --max-triangles, or fill the voids with --fill-collar"));
        }
        // Each triangle's worst sample. An entry of the queue that differs from this is out of date.
        let mut worst: Vec<(f64, Node)> = Vec::new();
        let key = |error: f64, slot: u32| u64::from((error as f32).to_bits()) << 32 | u64::from(slot);
        let (mut queue, allowed) = (BinaryHeap::new(), goal.error.unwrap_or(0.0));
        loop {
            worst.resize(lattice.triangles.len(), (0.0, [0; 2]));
            for &slot in &lattice.changed {
                worst[slot as usize] = self.worst(lattice.triangles[slot as usize]);
                let error = worst[slot as usize].0;
                queue.extend((error > allowed).then(|| key(error, slot)));
            }
            let current = |entry: &u64| {
                let (error, _) = worst[*entry as u32 as usize];
                error > allowed && key(error, *entry as u32) == *entry
            };
            match std::iter::from_fn(|| queue.pop()).find(current).map(|entry| entry as u32) {
                Some(slot) if lattice.triangles.len() - void + corners.len() + 2 <= most => {
                    lattice.insert(worst[slot as usize].1, slot)
                }
                _ => break,
            }
        }
        lattice.triangles.retain(|triangle| self.is_known(triangle));
        lattice.triangles.extend(corners);
        Ok((lattice.triangles, worst.iter().map(|(error, _)| *error).fold(0.0, f64::max)))
    }
}
