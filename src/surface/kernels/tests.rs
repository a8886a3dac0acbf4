//! Each kernel against dense algebra or a closed form, and the GPU against the CPU.

use super::chain::Chains;
use super::erosion::Erosion;
use super::gibbs::Relaxation;
use super::pins::Pinning;
use super::tables::Tables;
use super::transfer::Transfers;
pub use super::twins::random;
use super::twins::{TOLERANCE, coarser, differences};
use super::*;
use crate::Context;
use crate::surface::lattice::{HARD, Pin, Shape, Transfer};

/// A, row by row, summed from the elements that define it.
pub fn dense(stencil: &Stencil, Shape([width, height]): Shape) -> faer::Mat<f64> {
    let mut a = faer::Mat::zeros(width * height, width * height);
    for (axis, i, j) in (0..2).flat_map(|axis| (0..width * height).map(move |k| (axis, k % width, k / width)))
    {
        let mut element = |weight: f32, links: &[([usize; 2], [usize; 2], f64)]| {
            let node = |p: [usize; 2]| [i + p[axis], j + p[1 - axis]];
            if links
                .iter()
                .all(|link| [link.0, link.1].map(node).iter().all(|p| p[0] < width && p[1] < height))
            {
                for &(p, q, w) in links {
                    let ([p, q], w) = ([p, q].map(node).map(|[i, j]| j * width + i), w * f64::from(weight));
                    for (row, column, sign) in [(p, p, 1.0), (q, q, 1.0), (p, q, -1.0), (q, p, -1.0)] {
                        a[(row, column)] += sign * w;
                    }
                }
            }
        };
        let step = |x, y| ([x, y], [x + 1, y], 2.0);
        let (ends, knights) =
            ([0, 2].map(|x| ([x, 0], [x, 1], 1.0)), [0, 1].map(|y| ([0, y], [2, 1 - y], -1.0)));
        element(
            stencil.block[axis],
            &[[step(0, 0), step(1, 0)], [step(0, 1), step(1, 1)], ends, knights].concat(),
        );
        let unit = |x| ([x, 0], [x + 1, 0], 1.0);
        element(stencil.line[axis], &[unit(0), unit(1), unit(2), ([0, 0], [3, 0], -1.0 / 3.0)]);
        element(stencil.membrane[axis], &[unit(0)]);
    }
    a
}

#[track_caller]
pub fn assert_close(a: &[f32], b: &[f32], tolerance: f32) {
    assert_eq!(a.len(), b.len());
    for (k, (a, b)) in a.iter().zip(b).enumerate() {
        assert!((a - b).abs() <= tolerance, "at {k}: {a} and {b}");
    }
}

fn sampled(Shape([width, height]): Shape, f: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    (0..width * height).map(|k| f((k % width) as f32, (k / width) as f32)).collect()
}

/// The last two fill a row's padding, and have whole vectors clear of the edges.
const SHAPES: [[usize; 2]; 9] = [[1, 1], [2, 5], [9, 1], [3, 3], [8, 7], [13, 12], [21, 6], [24, 5], [67, 8]];

#[test]
fn the_square_plate_has_its_known_weights() {
    let (stencil, centre) = (Stencil::new(12.0, 0.0, [1.0; 2]), [4, 4]);
    for (node, weight) in
        [([4, 4], 128.0), ([5, 4], -39.0), ([6, 5], 3.0), ([4, 7], 1.0), ([5, 5], 0.0), ([6, 4], 0.0)]
    {
        assert!((stencil.entry([9, 9], centre, node) - weight).abs() < 1e-4);
    }
}

#[test]
fn long_waves_bend_alike_in_every_direction_on_any_cell() {
    for cell in [[1.0, 1.0], [0.6, 1.0], [3.0, 1.0]] {
        for angle in [0.0f64, 0.4, 0.8, 1.3, 2.0] {
            let k = [0.05 * angle.cos() * cell[0], 0.05 * angle.sin() * cell[1]];
            let bending = Stencil::new(1.0, 0.0, cell).symbol(k.map(f64::cos)) / (cell[0] * cell[1]);
            assert!((bending / 0.05f64.powi(4) - 1.0).abs() < 0.01, "{cell:?} {angle}");
        }
    }
}

#[test]
fn the_residual_is_that_of_the_summed_elements() {
    for shape in SHAPES.map(Shape) {
        let (stencil, nodes) = (Stencil::new(1.0, 0.3, [1.3, 0.8]), shape.nodes());
        let [x, rhs, springs] = [1, 2, 3].map(|seed| random(nodes, seed));
        let a = Operator { stencil, springs: Cpu.upload(shape, &springs).ok() };
        let [mut out, on_x, on_rhs] = [&x, &x, &rhs].map(|values| Cpu.upload(shape, values).unwrap());
        Colour::BOTH.into_iter().for_each(|colour| Cpu.residual(&mut out, &a, &on_x, Some(&on_rhs), colour));
        let matrix = dense(&stencil, shape);
        let pushed =
            |p: usize| (0..nodes).map(|q| matrix[(p, q)] as f32 * x[q]).sum::<f32>() + springs[p] * x[p];
        let expected: Vec<f32> =
            (0..nodes).map(|p| if springs[p] < 0.0 { 0.0 } else { rhs[p] - pushed(p) }).collect();
        assert_close(&Cpu.download(&out).unwrap(), &expected, 1e-4);
    }
}

const STEPS: [[usize; 2]; 3] = [[2, 2], [2, 1], [1, 2]];

#[test]
fn prolongation_keeps_planes_everywhere_and_cubics_inside() {
    let cubic = |x: f32, y: f32| (x * x * x - 2.0 * x * y * y + y * y) / 100.0;
    for step in STEPS {
        let prolonged = |fine: Shape, coarse: Shape, shift: [usize; 2], f: &dyn Fn(f32, f32) -> f32| {
            let at = |v: f32, k: usize| (v - shift[k] as f32) * step[k] as f32;
            let coarse = Cpu.upload(coarse, &sampled(coarse, |x, y| f(at(x, 0), at(y, 1)))).unwrap();
            let mut out = Cpu.zeros(fine).unwrap();
            Cpu.prolong(&mut out, &coarse, Transfer { step, shift });
            assert_close(&Cpu.download(&out).unwrap(), &sampled(fine, f), 1e-4);
        };
        SHAPES
            .map(Shape)
            .into_iter()
            .for_each(|shape| prolonged(shape, coarser(shape, step), [0; 2], &|x, y| 3.0 + x - 2.0 * y));
        prolonged(Shape([9, 8]), Shape([14, 14]), [1, 3], &cubic);
    }
}

#[test]
fn restriction_is_the_transpose_of_correction() {
    for (fine, step) in SHAPES.map(Shape).into_iter().flat_map(|shape| STEPS.map(|step| (shape, step))) {
        let (coarse, transfer) = (coarser(fine, step), Transfer { step, shift: [0; 2] });
        let (u, v) = (random(fine.nodes(), 1), random(coarse.nodes(), 2));
        let [mut up, free, mut down] = [fine, fine, coarse].map(|shape| Cpu.zeros(shape).unwrap());
        Cpu.correct(&mut up, &free, &Cpu.upload(coarse, &v).unwrap(), transfer);
        Cpu.restrict(&mut down, &Cpu.upload(fine, &u).unwrap(), transfer);
        let dot = |field, values: &[f32]| {
            Cpu.download(field).unwrap().iter().zip(values).map(|(a, b)| a * b).sum::<f32>()
        };
        assert!((dot(&up, &u) - dot(&down, &v)).abs() < 1e-4, "{fine:?} {step:?}");
    }
}

#[test]
fn the_blur_has_the_covariance_asked_for() {
    let (shape, spread) = (Shape([7, 6]), [0.3, 0.2, -0.15]);
    let mut out = Cpu.zeros(shape).unwrap();
    Cpu.blur(
        &mut out,
        &Cpu.upload(shape, &sampled(shape, |x, y| f32::from([x, y] == [3.0; 2]))).unwrap(),
        spread,
    );
    let moment = |[a, b]: [i32; 2]| {
        let weights = sampled(shape, |x, y| (x - 3.0).powi(a) * (y - 3.0).powi(b));
        Cpu.download(&out).unwrap().iter().zip(weights).map(|(value, weight)| value * weight).sum::<f32>()
    };
    assert_close(&[[0, 0], [2, 0], [0, 2], [1, 1]].map(moment), &[1.0, 0.3, 0.2, -0.15], 1e-6);
}

#[test]
fn a_pin_between_nodes_reads_a_cubic_exactly() {
    let (shape, f) = (Shape([9, 9]), |x: f32, y: f32| x * x * y / 10.0 - y * y * y / 20.0);
    let pin = Pin::new([4, 5], [0.3, -0.4], 2.0, HARD);
    let mut pins = Cpu.pins(shape, vec![pin]).unwrap();
    Cpu.aim(&mut pins, &Cpu.upload(shape, &sampled(shape, f)).unwrap(), None);
    assert_close(&Cpu.read_aims(std::slice::from_ref(&pins)).unwrap(), &[2.0 - f(4.3, 4.6)], 1e-5);
}

#[test]
fn on_an_incline_the_area_grows_by_a_cell_a_row_and_the_cut_is_the_implicit_step() {
    let shape = Shape([41, 12]);
    let (z, mut area) =
        (Cpu.upload(shape, &sampled(shape, |_, y| -2.0 * y)).unwrap(), Cpu.zeros(shape).unwrap());
    let [mut out, mut next, plane] = [(); 3].map(|()| Cpu.zeros(shape).unwrap());
    let incision = Incision { steps: 1, per_unit: 1.0, rate: 2.0, cap: 36.0, diffusion: 0.1, kept: 0.0 };
    let (mut chain, inputs) = Chain::new([1.0; 2]);
    let [cut, drained] = chain.incise(incision, inputs);
    for _ in 0..12 {
        Cpu.run(&chain, &[&z, &area, &z, &plane], &mut [(cut, &mut out), (drained, &mut next)]).unwrap();
        std::mem::swap(&mut area, &mut next);
    }
    let at = 9 * 41 + 20;
    assert_close(&[&area, &out].map(|field| Cpu.download(field).unwrap()[at]), &[9.0, -18.0 - 0.75], 1e-4);
}

#[test]
fn a_chain_has_the_bits_of_its_links_run_one_by_one() {
    let incision = Incision { steps: 3, per_unit: 3.0, rate: 1.0, cap: 12.0, diffusion: 0.1, kept: 0.7 };
    let cell = [1.2, 0.9];
    // The first is cut both ways.
    for shape in [[2301, 135], [37, 1301], [2, 3]].map(Shape) {
        let [a, b] = [1, 2].map(|key| Cpu.upload(shape, &random(shape.nodes(), key)).unwrap());
        let [mut once, mut twice, mut z, mut area, mut last, mut piped, mut drained] =
            [(); 7].map(|()| Cpu.zeros(shape).unwrap());
        Cpu.erode(&mut once, Pass::Spread { reach: 4 }, cell, &[&a]);
        Cpu.erode(&mut twice, Pass::Spread { reach: 1 }, cell, &[&once]);
        let (mut chain, inputs) = Chain::new(cell);
        let cut = chain.incise(incision, inputs);
        Cpu.run(&chain, &[&twice, &b, &once, &b], &mut [(cut[0], &mut z), (cut[1], &mut area)]).unwrap();
        Cpu.erode(&mut last, Pass::Warp, cell, &[&z, &once, &a]);

        let (mut chain, [first, second]) = Chain::new(cell);
        let once = chain.blur(first, &[4]);
        let twice = chain.blur(once, &[1]);
        let cut = chain.incise(incision, [twice, second, once, second]);
        let warped = chain.pass(Pass::Warp, &[cut[0], once, first]);
        Cpu.run(&chain, &[&a, &b], &mut [(warped, &mut piped), (cut[1], &mut drained)]).unwrap();
        let [last, area, piped, drained] =
            [last, area, piped, drained].map(|field| Cpu.download(&field).unwrap());
        assert!(last == piped && area == drained, "{shape:?}");
    }
}

#[test]
fn every_shader_matches_its_twin_whole_and_in_bands() {
    for (context, shapes) in
        [(Context::test_gpu(), &SHAPES[..]), (Context::tiny_gpu(16_000, 4), &[[150, 75], [21, 260]])]
    {
        let gpu = OnGpu::new(context.gpu().unwrap()).unwrap();
        for (shape, step) in shapes
            .iter()
            .flat_map(|shape| STEPS.map(|step| (Shape(*shape), step)))
            .filter(|(shape, _)| shape.nodes() > 1)
        {
            // The network's weights do not fit the tiny device. Its own test has a larger one.
            for (name, difference) in differences(&gpu, shape, step, shapes == SHAPES).unwrap() {
                assert!(difference <= TOLERANCE, "{name} on {shape:?}, step {step:?}: {difference}");
            }
        }
    }
}

#[test]
fn a_table_that_is_a_plane_is_read_as_that_plane() {
    let values = sampled(Shape([5, 4]), |x, y| 1.0 + 2.0 * x - 3.0 * y).into();
    let places = [vec![(0, 0.25), (3, 0.5), (4, 0.0)], vec![(3, 0.0), (1, 0.75)]];
    let field = Cpu.look_up(&Lookup { values: &values, width: 5, places, gain: 2.0 }).unwrap();
    assert_close(&Cpu.download(&field).unwrap(), &[-15.0, -2.0, 0.0, -7.5, 5.5, 7.5], 1e-6);
}
