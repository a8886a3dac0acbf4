//! Running a chain of passes piece by piece. On whole fields, each pass would wait on the memory.

use super::fields::Field;
use crate::gpu::lock;
use crate::surface::kernels::erosion::Work;
use crate::surface::kernels::layout::Colour;
use crate::surface::lattice::{Level, Shape};
use rayon::prelude::*;
use std::sync::Mutex;

/// The most columns and rows of a piece, besides its halo.
const MOST: [usize; 2] = [1000, 300];

/// As [`Erosion::in_pieces`](crate::surface::kernels::erosion::Erosion::in_pieces).
pub(super) fn run(outs: &mut [&mut Field], inputs: &[&Field], fields: usize, reach: i32, work: &Work<Field>) {
    let (whole, pitch) = (Level::finest(inputs[0].shape, [1.0; 2]), inputs[0].shape.pitch());
    // Even sides keep each node's colour.
    let counts = [0, 1].map(|k| whole.shape.0[k].div_ceil(MOST[k]));
    let sides = [0, 1].map(|k| whole.shape.0[k].div_ceil(counts[k]).next_multiple_of(2));
    // All pieces have one shape, so that they can share their fields. The last ends on the last node.
    let reach = (reach as usize).next_multiple_of(2);
    let shape = Shape([0, 1].map(|k| whole.shape.0[k].min(sides[k] + 2 * reach + whole.shape.0[k] % 2)));
    let idle = Mutex::new(Vec::new());
    let mut bands: Vec<Mutex<Vec<&mut [f32]>>> = (0..counts[1]).map(|_| Mutex::default()).collect();
    for plane in outs.iter_mut().flat_map(|out| &mut out.planes) {
        let parts = plane.values_mut().chunks_mut(sides[1] * pitch);
        bands.iter_mut().zip(parts).for_each(|(band, part)| lock(band).push(part));
    }
    (0..counts[0] * counts[1]).into_par_iter().with_max_len(1).for_each(|n| {
        let place = [n % counts[0], n / counts[0]];
        let [first, end] = [0, 1].map(|more| [0, 1].map(|k| ((place[k] + more) * sides[k]) as i32));
        let own = whole.span(first, end.map(|n| n - 1)).within(&whole);
        let corner =
            [0, 1].map(|k| (first[k] as usize).saturating_sub(reach).min(whole.shape.0[k] - shape.0[k]));
        let reused = lock(&idle).pop();
        let mut all: Vec<Field> =
            reused.unwrap_or_else(|| (0..inputs.len() + fields).map(|_| Field::zeros(shape)).collect());
        let ((parts, made), [left, top]) =
            (all.split_at_mut(inputs.len()), [0, 1].map(|k| first[k] as usize - corner[k]));
        parts.iter_mut().zip(inputs).for_each(|(part, input)| crop(part, input, corner));
        work(&Vec::from_iter(&*parts), made);
        let planes = made.iter().flat_map(|field| Colour::BOTH.map(|colour| (field, colour)));
        for (rows, (field, colour)) in lock(&bands[place[1]]).iter_mut().zip(planes) {
            for (j, row) in rows.chunks_mut(pitch).enumerate() {
                let count = own.shape.count(colour, j);
                row[first[0] as usize / 2..][..count]
                    .copy_from_slice(&field.row(colour, top + j)[left / 2..][..count]);
            }
        }
        lock(&idle).push(all);
    });
}

/// Fills `part` with the nodes of `field` from an even column and row on.
fn crop(part: &mut Field, field: &Field, [left, top]: [usize; 2]) {
    let shape = part.shape;
    for (plane, colour) in part.planes.iter_mut().zip(Colour::BOTH) {
        for (j, row) in plane.values_mut().chunks_mut(shape.pitch()).enumerate() {
            let count = shape.count(colour, j);
            row[..count].copy_from_slice(&field.row(colour, top + j)[left / 2..][..count]);
        }
    }
}
