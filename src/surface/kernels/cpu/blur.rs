//! A blur over 3 x 3 nodes, in any direction. Twin: `shaders/blur.wgsl`.

use super::Colour;
use super::field::Field;

pub(super) fn blur(out: &mut Field, x: &Field, [xx, yy, xy]: [f32; 3]) {
    let [width, height] = x.shape.0;
    // One step of diffusion. The diagonal that the covariance favours takes its share from both axes.
    let (diagonal, lean) = (xy.abs() / 2.0, if xy < 0.0 { -1 } else { 1 });
    let (along_x, along_y) = (xx / 2.0 - diagonal, yy / 2.0 - diagonal);
    for colour in Colour::BOTH {
        out.split(colour).0.each_row(
            0,
            #[inline(always)]
            |j, nodes, _| {
                let (count, first) = (nodes.len(), colour.first(j));
                let row = |di: isize, dj: isize| {
                    let plane = &x.planes[(colour as isize + di + dj) as usize & 1];
                    &plane.from((first as isize + di) >> 1, j as isize + dj)[..count]
                };
                let (centre, left, right, up, down) =
                    (row(0, 0), row(-1, 0), row(1, 0), row(0, -1), row(0, 1));
                let (above, below, tall) = (row(-lean, -1), row(lean, 1), f32::from(j > 0 && j + 1 < height));
                let value = std::convert::identity(
                    #[inline(always)]
                    |k: usize, wide: f32| {
                        let bend = |a: f32, b: f32| (a - centre[k]) + (b - centre[k]);
                        centre[k]
                            + (wide * along_x * bend(left[k], right[k])
                                + tall * along_y * bend(up[k], down[k])
                                + wide * tall * diagonal * bend(above[k], below[k]))
                    },
                );
                for (k, node) in nodes.iter_mut().enumerate() {
                    *node = value(k, 1.0);
                }
                for i in [0, width - 1].into_iter().filter(|i| i & 1 == first) {
                    nodes[i / 2] = value(i / 2, 0.0);
                }
            },
        );
    }
}
