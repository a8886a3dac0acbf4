//! Each kernel alone, for `benches/kernels.rs`. This is no part of the library's interface.

use super::backend::{Kernels, with_kernels};
use super::chain::Chain;
use super::erosion::{Incision, Pass, Routing};
use super::gibbs::{Noise, Operator};
use super::layout::Colour;
use super::network::{Canvas, LAYERS, MODELS, View};
use super::pins::Place;
use super::sparse::{Blend, Entry};
use super::stencil::Stencil;
use super::vector::CURVATURE;
use crate::surface::lattice::{HARD, Level, Pin, Shape, Transfer};
use crate::{Context, Result, hash};

/// What one run of a kernel does.
#[derive(Debug, Clone, Copy)]
pub struct Work {
    /// The kernel's name.
    pub name: &'static str,
    /// The nodes, or the pins, that it visits.
    pub items: usize,
    /// The least that it must read and write for each.
    pub bytes: f64,
    /// Its arithmetic for each, in floats and integers, counted from the source.
    pub operations: f64,
}

/// Runs a kernel so many times, and waits for it.
pub type Run<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

/// Shows `visit` each kernel in turn, on fields of `side` x `side` nodes. `side` is odd.
pub fn each_kernel(context: &Context, side: usize, visit: &mut dyn FnMut(Work, Run)) -> Result<()> {
    with_kernels!(context, |kernels| each(kernels, side, visit))
}

fn each<K: Kernels>(k: &K, side: usize, visit: &mut dyn FnMut(Work, Run)) -> Result<()> {
    let (shape, half) = (Shape([side; 2]), Shape([side / 2 + 1; 2]));
    let field = |shape: Shape, key: u32| {
        let values = (0..shape.nodes() as u32).map(|n| hash::chain(key, n) as f32 / 2f32.powi(32));
        k.upload(shape, &values.collect::<Vec<_>>())
    };
    let (mut x, mut y, rhs, other) = (field(shape, 1)?, field(shape, 2)?, field(shape, 3)?, field(shape, 4)?);
    let (mut coarse, transfer) = (field(half, 5)?, Transfer { step: [2; 2], shift: [0; 2] });
    let stencil = Stencil::new(1.0, 0.2, [1.0; 2]);
    let (a, bare) =
        (Operator { stencil, springs: Some(field(shape, 6)?) }, Operator { stencil, springs: None });
    let noise = Noise { key: 7, origin: [0; 2], deviation: 0.5, amplitude: Some(&rhs) };
    let (scalars, mut sums) = (k.list(&[1.0, 2.0, 1e3, 0.0])?, k.list(&[1.0; 4])?);

    let mut time = |name, items, [bytes, operations]: [f64; 2], kernel: &mut dyn FnMut()| {
        visit(Work { name, items, bytes, operations }, &mut |times| {
            (0..times).for_each(|_| kernel());
            k.read_list(&scalars).map(drop)
        });
    };
    let (nodes, both) = (shape.nodes(), Colour::BOTH);
    time("relax", nodes, [20.0, 50.0], &mut || {
        both.into_iter().for_each(|c| k.relax(&mut x, &a, Some(&rhs), c, None))
    });
    time("gibbs", nodes, [16.0, 76.0], &mut || {
        both.into_iter().for_each(|c| k.relax(&mut x, &bare, None, c, Some(&noise)))
    });
    time("residual", nodes, [20.0, 47.0], &mut || {
        both.into_iter().for_each(|c| k.residual(&mut y, &a, &x, Some(&rhs), c))
    });
    time("start", nodes, [8.0, 2.0], &mut || k.start(&mut y, &a, &rhs));
    time("restrict", nodes, [3.0, 6.0], &mut || k.restrict(&mut coarse, &rhs, transfer));
    time("correct", nodes, [7.0, 5.0], &mut || k.correct(&mut y, &rhs, &coarse, transfer));
    time("prolong", nodes, [5.0, 5.0], &mut || k.prolong(&mut y, &coarse, transfer));
    time("blur", nodes, [8.0, 15.0], &mut || k.blur(&mut y, &rhs, [0.3, 0.2, 0.1]));
    time("add", nodes, [12.0, 2.0], &mut || k.add(&mut y, &rhs, [0; 2], 0.5));
    time("dot", nodes, [8.0, 4.0], &mut || k.dot(&mut sums, CURVATURE, 0, &rhs, &other));
    time("axpy", nodes, [24.0, 6.0], &mut || k.axpy(&scalars, 0, [&mut x, &mut y], [&rhs, &other]));
    time("xpay", nodes, [12.0, 3.0], &mut || k.xpay(&scalars, 0, &mut y, &rhs));
    time("accumulate", nodes, [20.0, 6.0], &mut || k.accumulate(&mut x, &mut y, &rhs, 1 << 16));

    let inputs = [&rhs, &other, &field(shape, 8)?, &field(shape, 9)?];
    for (name, pass, reads, operations) in [
        ("erosion: warp", Pass::Warp, 3, 40.0),
        ("erosion: route", Pass::Route(Routing { wander: 0.3 }), 2, 12.0),
        ("erosion: spread", Pass::Spread { reach: 1 }, 1, 11.0),
        ("erosion: bend", Pass::Bend, 1, 20.0),
        ("erosion: amplify", Pass::Amplify, 4, 11.0),
        ("erosion: fill", Pass::Fill, 2, 28.0),
    ] {
        let bytes = 4.0 * (reads + 1) as f64;
        time(name, nodes, [bytes, operations], &mut || k.erode(&mut y, pass, [1.0; 2], &inputs[..reads]));
    }
    let incision = Incision { steps: 3, per_unit: 1.0, rate: 1.0, cap: 200.0, diffusion: 0.02, kept: 0.7 };
    let ((mut chain, values), mut fault) = (Chain::new([1.0; 2]), Ok(()));
    let [cut, drained] = chain.incise(incision, values);
    time("erosion: three steps", nodes, [24.0, 350.0], &mut || {
        fault = k.run(&chain, &inputs, &mut [(cut, &mut x), (drained, &mut y)]);
    });
    fault?;
    // Its products are fused, and it is timed on a sixteenth of the nodes.
    let window = Level { stride: [2; 2], ..Level::finest(Shape([side / 4 + 1; 2]), [1.0; 2]) };
    let (fine, heights) = (Level::finest(half, [1.0; 2]), &field(window.shape, 11)?);
    let view = View::new([30.0; 2], 5.0, [0.0; 2], 1);
    let canvas = Canvas { model: &MODELS[0], view, window, seen: window, heights, mask: None };
    let products: usize = LAYERS.iter().map(|layer| 9 * layer.inputs * layer.outputs).sum();
    time("network", window.shape.nodes(), [20.0, 2.0 * products as f64], &mut || {
        drop(k.draw(&canvas, &fine))
    });
    let (tiny, entries) = (Shape([11; 2]), 11usize.pow(4));
    let (dense, vector, mut product) = (k.list(&vec![0.5; entries])?, field(tiny, 10)?, k.zeros(tiny)?);
    time("multiply", entries, [4.0, 2.0], &mut || k.multiply(&mut product, &dense, &vector));

    // These visit one node in 17.
    let scattered = || (0..nodes).step_by(17).map(|n| [n % side, n / side].map(|at| at as i32));
    let pin = |node| Pin::new(node, [0.25; 2], 1.0, HARD);
    let entry = |node @ [i, j]: [i32; 2]| {
        let taps = [[i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]].map(|at| (at, 0.25)).into();
        Entry { node, anchor: node, taps, ..Entry::default() }
    };
    let (mut pins, count) = (k.pins(shape, scattered().map(pin).collect())?, scattered().count());
    let matrix = k.sparse([shape; 2], &scattered().map(entry).collect::<Vec<_>>())?;
    time("aim", count, [96.0, 80.0], &mut || k.aim(&mut pins, &rhs, Some(&other)));
    time("place", count, [32.0, 1.0], &mut || k.place(&mut y, &pins, Place::Aims));
    time("apply", count, [96.0, 15.0], &mut || k.apply(&mut y, &matrix, Some(&rhs), None, Blend::Set));
    Ok(())
}
