//! Every kernel on a GPU against its twin on the CPU, for the tests and for `orogen bench`.

use super::backend::Kernels;
use super::chain::Chain;
use super::cpu::Cpu;
use super::erosion::{Incision, Pass, Routing, Weighing};
use super::gibbs::{Noise, Operator};
use super::gpu::OnGpu;
use super::layout::Colour;
use super::network::{Canvas, MODELS, View};
use super::pins::Place;
use super::sparse::{Blend, Entry};
use super::stencil::Stencil;
use super::tables::Lookup;
use super::vector::CURVATURE;
use crate::surface::lattice::{Level, Pin, Shape, Transfer};
use crate::{Result, hash};

/// The most that rounding can explain of a difference.
pub(crate) const TOLERANCE: f32 = 1e-5;

/// For each kernel, the largest difference on fields of `shape`, over the largest value or over 10. The network is among
/// them if it is to `draw`.
pub(crate) fn differences(
    gpu: &OnGpu,
    shape: Shape,
    step: [usize; 2],
    draw: bool,
) -> Result<Vec<(&'static str, f32)>> {
    let difference = |((name, ours), (_, twin)): (Trace, Trace)| {
        let size = twin.iter().fold(10.0f32, |most, value| most.max(value.abs()));
        let gaps = ours.iter().zip(&twin).map(|(a, b)| (a - b).abs() / size);
        (name, gaps.max_by(f32::total_cmp).filter(|_| ours.len() == twin.len()).unwrap_or(f32::INFINITY))
    };
    Ok(exercise(gpu, shape, step, draw)?
        .into_iter()
        .zip(exercise(&Cpu, shape, step, draw)?)
        .map(difference)
        .collect())
}

/// A kernel's name, and what it left behind.
type Trace = (&'static str, Vec<f32>);

pub fn random(count: usize, seed: u32) -> Vec<f32> {
    (0..count as u32).map(|k| hash::chain(seed, k) as f32 / 2f32.powi(31) - 1.0).collect()
}

pub(super) fn coarser(shape: Shape, step: [usize; 2]) -> Shape {
    Shape([0, 1].map(|k| shape.0[k] / step[k] + step[k] - 1))
}

/// Every kernel in turn on seeded fields.
fn exercise<K: Kernels>(kernels: &K, shape: Shape, step: [usize; 2], draw: bool) -> Result<Vec<Trace>> {
    let field = |shape: Shape, seed| kernels.upload(shape, &random(shape.nodes(), seed));
    let (mut x, mut y, rhs, mut results) = (field(shape, 1)?, field(shape, 2)?, field(shape, 3)?, Vec::new());
    let stencil = Stencil::new(1.0, 0.2, [1.2, 0.9]);
    let (a, bare) =
        (Operator { stencil, springs: Some(field(shape, 4)?) }, Operator { stencil, springs: None });
    let mut keep =
        |name, field: &K::Field| kernels.download(field).map(|values| results.push((name, values)));

    kernels.start(&mut y, &a, &rhs);
    keep("start", &y)?;
    for colour in Colour::BOTH {
        let noise = |amplitude| Noise { key: 7, origin: [-6, 4], deviation: 0.5, amplitude };
        kernels.relax(&mut x, &a, Some(&rhs), colour, None);
        kernels.relax(&mut y, &a, None, colour, Some(&noise(None)));
        kernels.relax(&mut y, &bare, None, colour, Some(&noise(Some(&rhs))));
    }
    keep("relax", &x)?;
    keep("sample", &y)?;
    kernels.residual(&mut y, &a, &x, Some(&rhs), Colour::Red);
    kernels.residual(&mut y, &a, &x, None, Colour::Black);
    keep("residual", &y)?;

    let (coarse_shape, transfer) = (coarser(shape, step), Transfer { step, shift: [0; 2] });
    let mut coarse = kernels.zeros(coarse_shape)?;
    kernels.restrict(&mut coarse, &x, transfer);
    keep("restrict", &coarse)?;
    kernels.correct(&mut x, &rhs, &coarse, transfer);
    keep("correct", &x)?;
    let wide = field(Shape(shape.0.map(|n| n + 9)), 5)?;
    kernels.prolong(&mut y, &wide, Transfer { step, shift: [2, 5] });
    kernels.add(&mut y, &wide, [4, 6], -0.5);
    keep("prolong and add", &y)?;
    kernels.blur(&mut x, &y, [0.3, 0.2, if step[0] == 1 { 0.1 } else { -0.1 }]);
    keep("blur", &x)?;

    let entry = |(k, r): (usize, &[f32])| {
        let node = [5 * k % shape.0[0], 5 * k / shape.0[0]].map(|n| n as i32);
        let taps = [[0, 0], [-3, 4], [1, -4]]
            .into_iter()
            .zip(r)
            .map(|([i, j], r)| ([node[0] + i, node[1] + j], f64::from(*r)));
        Entry { node, anchor: node, taps: taps.collect(), bias: r[3].into(), scale: r[4].into() }
    };
    let entries: Vec<Entry> =
        random(shape.nodes().div_ceil(5) * 5, 8).chunks(5).enumerate().map(entry).collect();
    let matrix = kernels.sparse([shape; 2], &entries)?;
    kernels.apply(&mut x, &matrix, None, Some(&rhs), Blend::Relax);
    kernels.apply(&mut y, &matrix, Some(&x), None, Blend::Set);
    kernels.apply(&mut x, &matrix, Some(&y), None, Blend::Add);
    keep("apply", &x)?;

    let (area, route) = (
        kernels.upload(shape, &random(shape.nodes(), 9).iter().map(|r| 9.0 + 8.0 * r).collect::<Vec<_>>())?,
        field(shape, 10)?,
    );
    let mut out = kernels.zeros(shape)?;
    for (name, pass, inputs) in [
        ("route", Pass::Route(Routing { wander: 0.4 }), &[&route, &rhs][..]),
        ("warp", Pass::Warp, &[&area, &route, &rhs]),
        ("laplacian", Pass::Laplacian, &[&route]),
        ("sum", Pass::Sum, &[&route, &rhs]),
        ("difference", Pass::Difference, &[&route, &rhs]),
        ("spread", Pass::Spread { reach: 1 }, &[&route]),
        ("spread", Pass::Spread { reach: 4 }, &[&route]),
        ("bend", Pass::Bend, &[&route]),
        ("amplify", Pass::Amplify, &[&route, &rhs, &area, &area]),
        ("product", Pass::Product, &[&route, &rhs]),
        ("mean", Pass::Mean(Weighing { least: 0.3 }), &[&route, &rhs]),
        ("fill", Pass::Fill, &[&route, &rhs]),
    ] {
        kernels.erode(&mut out, pass, [1.2, 0.9], inputs);
        keep(name, &out)?;
    }
    let incision = Incision { steps: 2, per_unit: 3.0, rate: 1.0, cap: 12.0, diffusion: 0.1, kept: 0.7 };
    let ((mut chain, inputs), mut next) = (Chain::new([1.2, 0.9]), kernels.zeros(shape)?);
    let [cut, drained] = chain.incise(incision, inputs);
    kernels.run(&chain, &[&rhs, &area, &route, &rhs], &mut [(cut, &mut out), (drained, &mut next)])?;
    keep("incise", &next).and(keep("incise", &out))?;

    let (table, place) =
        (random(35, 11).into(), |n: usize, count: usize| (n % (count - 1), (n % 3) as f32 / 3.0));
    let places = [(0, 7), (1, 5)].map(|(k, count)| (0..shape.0[k]).map(|n| place(n, count)).collect());
    keep("look up", &kernels.look_up(&Lookup { values: &table, width: 7, places, gain: 1.5 })?)?;

    if draw && shape.0.iter().all(|nodes| *nodes >= 3) && step == [2; 2] {
        let window = Level { stride: [2; 2], ..Level::finest(shape, [1.0; 2]) };
        let (seen, view) =
            (window.span([0; 2], window.last().map(|n| n.min(20))), View::new([30.0; 2], 5.0, [0.0; 2], 1));
        let canvas = Canvas { model: &MODELS[0], view, window, seen, heights: &route, mask: None };
        keep(
            "network",
            &kernels.draw(&canvas, &Level::finest(Shape(seen.shape.0.map(|n| 2 * n - 1)), [1.0; 2]))?,
        )?;
    }

    let (mut scalars, mut z) = (kernels.list(&[3.0, 2.0, 0.0, 0.0])?, kernels.zeros(shape)?);
    kernels.dot(&mut scalars, CURVATURE, 1, &rhs, &rhs);
    kernels.axpy(&scalars, 0, [&mut x, &mut y], [&rhs, &rhs]);
    kernels.xpay(&scalars, 1, &mut y, &x);
    kernels.accumulate(&mut y, &mut z, &x, 3);
    keep("axpy", &x)?;
    keep("xpay and accumulate", &z)?;

    let pin = |(k, r): (usize, &[f32])| {
        let node = [3 * k % shape.0[0], 3 * k / shape.0[0]].map(|n| n as i32);
        Pin::new(node, [r[0] / 2.0, r[1] / 2.0], r[2], r[3])
    };
    let mut pins = kernels
        .pins(shape, random(shape.nodes().div_ceil(3) * 4, 6).chunks(4).enumerate().map(pin).collect())?;
    kernels.aim(&mut pins, &x, Some(&y));
    for what in [Place::Stiffness, Place::Aims, Place::Forces] {
        kernels.place(&mut z, &pins, what);
        keep("place", &z)?;
    }
    results.push(("aim", kernels.read_aims(std::slice::from_ref(&pins))?));
    results.push(("dot", kernels.read_list(&scalars)?.iter().map(|v| v.max(1e-9).ln()).collect()));
    Ok(results)
}
