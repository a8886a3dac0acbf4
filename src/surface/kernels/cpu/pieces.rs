//! Running a chain of passes piece by piece. On whole fields, each pass would wait on the memory.

use super::fields::Field;
use crate::Result;
use crate::gpu::lock;
use crate::surface::kernels::erosion::Work;
use crate::surface::kernels::layout::Colour;
use crate::surface::lattice::{Level, Shape};
use rayon::prelude::*;
use std::sync::Mutex;

/// The most columns and rows of a piece, besides its halo.
fn most() -> [usize; 2] {
    let v = std::env::var("PIECE").unwrap_or("712,256".into());
    let (a, b) = v.split_once(',').unwrap();
    [a.parse().unwrap(), b.parse().unwrap()]
}

/// As [`Erosion::in_pieces`](crate::surface::kernels::erosion::Erosion::in_pieces).
pub(super) fn run(outs: &mut [&mut Field], reach: i32, inputs: &[&Field], work: &Work<Field>) -> Result<()> {
    let (whole, pitch) = (Level::finest(inputs[0].shape, [1.0; 2]), inputs[0].shape.pitch());
    // Even sides keep each node's colour.
    let counts = [0, 1].map(|k| whole.shape.0[k].div_ceil(most()[k]));
    let sides = [0, 1].map(|k| whole.shape.0[k].div_ceil(counts[k]).next_multiple_of(2));
    let mut bands: Vec<Mutex<Vec<&mut [f32]>>> = (0..counts[1]).map(|_| Mutex::default()).collect();
    for plane in outs.iter_mut().flat_map(|out| &mut out.planes) {
        let parts = plane.values_mut().chunks_mut(sides[1] * pitch);
        bands.iter_mut().zip(parts).for_each(|(band, part)| lock(band).push(part));
    }
    (0..counts[0] * counts[1]).into_par_iter().with_max_len(1).try_for_each(|n| {
        let place = [n % counts[0], n / counts[0]];
        let [first, end] = [0, 1].map(|more| [0, 1].map(|k| ((place[k] + more) * sides[k]) as i32));
        let own = whole.span(first, end.map(|n| n - 1)).within(&whole);
        let piece = own.grown(reach).within(&whole);
        let parts: Vec<Field> =
            inputs.iter().map(|input| crop(input, piece.onto(&whole).shift, piece.shape)).collect();
        let (made, [left, top]) = (work(piece.shape, &Vec::from_iter(&parts))?, own.onto(&piece).shift);
        let planes = made.iter().flat_map(|field| Colour::BOTH.map(|colour| (field, colour)));
        for (rows, (field, colour)) in lock(&bands[place[1]]).iter_mut().zip(planes) {
            for (j, row) in rows.chunks_mut(pitch).enumerate() {
                let count = own.shape.count(colour, j);
                row[first[0] as usize / 2..][..count]
                    .copy_from_slice(&field.row(colour, top + j)[left / 2..][..count]);
            }
        }
        Ok(())
    })
}

/// The nodes of `field` in `shape` from an even column and row on.
fn crop(field: &Field, [left, top]: [usize; 2], shape: Shape) -> Field {
    let mut part = Field::zeros(shape);
    for (plane, colour) in part.planes.iter_mut().zip(Colour::BOTH) {
        for (j, row) in plane.values_mut().chunks_mut(shape.pitch()).enumerate() {
            let count = shape.count(colour, j);
            row[..count].copy_from_slice(&field.row(colour, top + j)[left / 2..][..count]);
        }
    }
    part
}
