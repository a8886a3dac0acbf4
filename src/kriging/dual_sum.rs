//! The sum Σ wᵢ γ(|x - cᵢ|²) over a block of nodes (Stam and Fiume's equation 28). Twin: `shaders/dual_sum.wgsl`.

use super::curve::{Curve, OCTAVES, PIECE_BITS};
use super::lattice::{Block, Lattice};
use super::system::System;
use crate::Result;
use crate::gpu::{Buffer, Gpu, Kernel, Shader, wgsl_struct};
use crate::simd::vectorised;
use faer::Mat;
use glam::DVec3;

const LANES: usize = 64;

wgsl_struct! {
    /// The lattice's steps under the covariance's metric.
    struct Steps { x: [f32; 4], y: [f32; 4], z: [f32; 4], last_piece: [u32; 4] }
}

wgsl_struct! {
    /// One workgroup's nodes: the next `LANES` of a block that is `size` wide and high.
    struct Run { size: [u32; 2], first_node: u32, first_centre: u32, end_centre: u32, padding: u32 }
}

pub(crate) const SHADER: Shader = Shader {
    name: "dual_sum",
    constants: || {
        format!("const LANES = {LANES}u; const PIECE_BITS = {PIECE_BITS}u; const OCTAVES = {OCTAVES}u;")
    },
    structs: &[Steps::layout, Run::layout],
    files: &[include_str!("../../shaders/dual_sum.wgsl")],
};

/// The sum at each of `targets`, in f64. `gammas`, if given, gets each γ: a row a target, a column a centre.
pub(super) fn dual_sum(
    curve: &Curve,
    system: &System,
    targets: &[DVec3],
    mut gammas: Option<&mut Mat<f64>>,
) -> Vec<f64> {
    let [xs, ys, zs] = [0, 1, 2].map(|axis| targets.iter().map(|at| at[axis]).collect::<Vec<_>>());
    let (mut sums, mut spare) = (vec![0.0; targets.len()], vec![0.0; targets.len()]);
    vectorised(
        #[inline(always)]
        || {
            for (j, (centre, weight)) in system.centres.iter().zip(&system.weights).enumerate() {
                let column =
                    gammas.as_deref_mut().map_or(&mut spare[..], |gammas| gammas.col_as_slice_mut(j));
                for (((q, x), y), z) in column.iter_mut().zip(&xs).zip(&ys).zip(&zs) {
                    *q = (x - centre.x).powi(2) + (y - centre.y).powi(2) + (z - centre.z).powi(2);
                }
                curve.apply(column);
                sums.iter_mut().zip(column).for_each(|(sum, gamma)| *sum += weight * *gamma);
            }
        },
    );
    sums
}

/// About the most that f32 would lose of the sum over `block`. Dual weights cancel, so it can be a lot.
pub(super) fn f32_loss(curve: &Curve, system: &System, lattice: &Lattice, block: &Block) -> f64 {
    let middle = lattice.steps * block.offset(block.nodes() - 1) / 2.0;
    let term = |(centre, weight): (&DVec3, &f64)| {
        weight * curve.gamma((centre.distance(middle) + middle.length()).powi(2))
    };
    let squares: f64 = system.centres.iter().zip(&system.weights).map(|pair| term(pair).powi(2)).sum();
    6.0 * f64::from(f32::EPSILON) * squares.sqrt()
}

/// A block whose sums the GPU is to add to `values`.
pub(super) struct Request<'a> {
    pub size: [usize; 3],
    /// Position and weight. Positions count nodes from the block's first, so that a datum on a node is exactly on it.
    pub centres: &'a [[f32; 4]],
    pub values: &'a mut [f32],
}

/// The kernel, with its curve on the device.
pub(super) struct DualSum<'a> {
    gpu: &'a Gpu,
    kernel: Kernel,
    pieces: Buffer,
    steps: Steps,
}

impl<'a> DualSum<'a> {
    pub fn new(gpu: &'a Gpu, curve: &Curve, lattice: &Lattice) -> Result<Self> {
        let cubics = curve.cubics();
        let [x, y, z] = [0, 1, 2].map(|axis| lattice.steps.col(axis).as_vec3().extend(0.0).to_array());
        let steps = Steps { x, y, z, last_piece: [cubics.len() as u32 - 1; 4] };
        Ok(Self { gpu, kernel: gpu.kernel(&SHADER, "dual_sum")?, pieces: gpu.upload(&cubics)?, steps })
    }

    /// Serves all `requests`, in as few dispatches as the device's limits allow, and waits once.
    pub fn add(&self, requests: Vec<Request>) -> Result<()> {
        let widest = requests.iter().map(|request| request.centres.len()).max().unwrap_or(0);
        let most_runs = (self.gpu.items_per_dispatch(Self::cost(widest)))
            .min(self.gpu.max_groups() as usize)
            .min(self.gpu.max_binding_bytes() / size_of::<[f32; LANES]>());
        let most_centres = self.gpu.max_binding_bytes() / size_of::<[f32; 4]>();
        let (mut runs, mut centres, mut outputs, mut targets) = (vec![], vec![], vec![], vec![]);
        for request in requests {
            for (n, target) in request.values.chunks_mut(LANES).enumerate() {
                if runs.len() == most_runs || (n == 0 && centres.len() + widest > most_centres) {
                    outputs.push(self.dispatch(
                        &std::mem::take(&mut runs),
                        &std::mem::take(&mut centres),
                        widest,
                    )?);
                }
                if n == 0 || runs.is_empty() {
                    centres.extend_from_slice(request.centres);
                }
                runs.push(Run {
                    size: [request.size[0] as u32, request.size[1] as u32],
                    first_node: (n * LANES) as u32,
                    first_centre: (centres.len() - request.centres.len()) as u32,
                    end_centre: centres.len() as u32,
                    padding: 0,
                });
                targets.push(target);
            }
        }
        if runs.is_empty() {
            return Ok(());
        }
        outputs.push(self.dispatch(&runs, &centres, widest)?);
        let mut targets = targets.into_iter();
        self.gpu.read_parts(
            &outputs.iter().map(|sums| (sums, 0..sums.bytes())).collect::<Vec<_>>(),
            |bytes| {
                for (sums, target) in bytemuck::cast_slice::<u8, f32>(bytes).chunks(LANES).zip(&mut targets) {
                    target.iter_mut().zip(sums).for_each(|(value, sum)| *value += sum);
                }
            },
        )
    }

    /// The simple operations in one run.
    fn cost(centres: usize) -> f64 {
        (30 * LANES * centres) as f64
    }

    fn dispatch(&self, runs: &[Run], centres: &[[f32; 4]], widest: usize) -> Result<Buffer> {
        let (groups, sums) = (runs.len(), self.gpu.buffer::<f32>(runs.len() * LANES)?);
        let (runs, centres) = (self.gpu.upload(runs)?, self.gpu.upload(centres)?);
        let buffers = [("runs", &runs), ("centres", &centres), ("pieces", &self.pieces), ("sums", &sums)];
        let cost = groups as f64 * Self::cost(widest);
        self.gpu.dispatch(&self.kernel, &self.steps, &buffers, [groups as u32, 1, 1], cost);
        Ok(sums)
    }
}

#[test]
fn the_shader_is_portable() {
    SHADER.assert_portable();
}
