//! The nearest marked node to every node: an exact Euclidean distance transform, by lower envelopes of parabolas.

use rayon::prelude::*;

const NONE: u32 = u32::MAX;

/// Calls `visit(node's value, distance, index of the nearest node that is marked)` for every node, if any is marked.
pub(crate) fn nearest_marked<T: Send>(
    [width, height]: [usize; 2],
    cell: [f64; 2],
    marked: impl Fn(usize) -> bool,
    values: &mut [T],
    visit: impl Fn(&mut T, f64, usize) + Sync,
) {
    // The nearest marked row in each node's column.
    let mut rows = vec![NONE; width * height];
    for j in 0..height {
        for k in j * width..(j + 1) * width {
            rows[k] = if marked(k) {
                j as u32
            } else if j > 0 {
                rows[k - width]
            } else {
                NONE
            };
        }
    }
    for j in (0..height as u32 - 1).rev() {
        for k in j as usize * width..(j as usize + 1) * width {
            if rows[k + width].abs_diff(j) < rows[k].abs_diff(j) && rows[k + width] != NONE {
                rows[k] = rows[k + width];
            }
        }
    }

    let aspect = cell[1] / cell[0];
    let lines = values.par_chunks_mut(width).zip(rows.par_chunks(width)).enumerate();
    lines.for_each_init(Vec::new, |envelope: &mut Vec<(usize, f64)>, (j, (values, rows))| {
        let floor = |i: usize| ((f64::from(rows[i]) - j as f64) * aspect).powi(2);
        let crossing = |a: usize, b: usize| ((floor(b) - floor(a)) / (b - a) as f64 + (a + b) as f64) / 2.0;
        envelope.clear();
        for i in (0..width).filter(|i| rows[*i] != NONE) {
            while envelope.last().is_some_and(|&(last, from)| crossing(last, i) <= from) {
                envelope.pop();
            }
            envelope.push((i, envelope.last().map_or(f64::MIN, |&(last, _)| crossing(last, i))));
        }
        for (n, &(column, from)) in envelope.iter().enumerate() {
            let to = envelope.get(n + 1).map_or(f64::MAX, |next| next.1);
            let [from, to] = [from, to].map(|edge| (edge.ceil() as usize).min(width));
            for (i, value) in (from..to).zip(&mut values[from..]) {
                let distance = ((i as f64 - column as f64).powi(2) + floor(column)).sqrt() * cell[0];
                visit(value, distance, rows[column] as usize * width + column);
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_match_a_search_of_every_marked_node() {
        let (shape, cell) = ([37, 23], [2.0, 0.7]);
        for rarity in [3, 40, 400] {
            let marked = |k: usize| crate::hash::mix(k as u32 + 1).is_multiple_of(rarity) || k == 100;
            let apart = |a: usize, b: usize| {
                ((a % 37).abs_diff(b % 37) as f64 * 2.0).hypot((a / 37).abs_diff(b / 37) as f64 * 0.7)
            };
            let mut found = vec![(-1.0, 0); 37 * 23];
            nearest_marked(shape, cell, marked, &mut found, |value, distance, site| {
                *value = (distance, site)
            });
            for (k, (distance, site)) in found.into_iter().enumerate() {
                let least = (0..37 * 23).filter(|n| marked(*n)).map(|n| apart(k, n)).fold(f64::MAX, f64::min);
                assert!(
                    (distance - least).abs() < 1e-9 && marked(site) && (apart(k, site) - least).abs() < 1e-9
                );
            }
        }
    }
}
