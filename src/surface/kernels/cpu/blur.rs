//! A blur over 3 x 3 nodes, in any direction. Twin: `shaders/blur.wgsl`.

use super::fields::{Field, Row, each_row};
use crate::simd::*;
use crate::surface::kernels::layout::Colour;

/// The nodes of `x` that lie a step from those of `row`.
#[inline(always)]
fn beside<'a>(x: &'a Field, row: &Row, [di, dj]: [isize; 2]) -> &'a [f32] {
    let plane = &x.planes[(row.colour as isize + di + dj) as usize & 1];
    &plane.from((row.first() as isize + di) >> 1, row.j as isize + dj)[..LANES * row.nodes.len()]
}

pub(super) fn blur(out: &mut Field, x: &Field, [xx, yy, xy]: [f32; 3]) {
    let [width, height] = x.shape.0;
    // One step of diffusion. The diagonal that the covariance favours takes its share from both axes.
    let (diagonal, lean) = (xy.abs() / 2.0, if xy < 0.0 { -1 } else { 1 });
    let (along_x, along_y) = (xx / 2.0 - diagonal, yy / 2.0 - diagonal);
    for colour in Colour::BOTH {
        each_row!(out.split(colour).0, |simd, row| {
            let (centres, tall) = (beside(x, row, [0, 0]), f32::from(row.j > 0 && row.j + 1 < height));
            let mut pairs = [[centres; 2]; 3];
            for (pair, [di, dj]) in pairs.iter_mut().zip([[1, 0], [0, 1], [lean, 1]]) {
                *pair = [beside(x, row, [-di, -dj]), beside(x, row, [di, dj])];
            }
            for n in 0..row.nodes.len() {
                let (centre, columns) = (load(simd, centres, LANES * n), row.columns(simd, n));
                let mut bends = [centre; 3];
                for (bend, [back, on]) in bends.iter_mut().zip(pairs) {
                    *bend = (load(simd, back, LANES * n) - centre) + (load(simd, on, LANES * n) - centre);
                }
                let wide = columns.simd_gt(0) & columns.simd_lt(width as i32 - 1);
                let straight = only(wide, bends[0] * along_x) + bends[1] * (tall * along_y);
                row.nodes[n] = (centre + (straight + only(wide, bends[2] * (tall * diagonal)))).to_array();
            }
        });
    }
}
