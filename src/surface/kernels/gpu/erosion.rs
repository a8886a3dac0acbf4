//! Launches `shaders/erosion.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::gpu::{Shader, wgsl_struct};
use crate::surface::kernels::erosion::{Erosion, Incision, Pass, Routing, TRICKLE, Weighing, nearness};
use crate::tuning::erosion::{AMPLIFICATION, DEEPEST_CUT, SILT};
use bytemuck::bytes_of;

wgsl_struct! {
    /// The nodes that a pass reads round each one.
    struct Neighbours {
        /// One over the distance to them along x and y, and across.
        straight: [f32; 2],
        across: f32,
        /// What the first input is multiplied by at a node that lacks one.
        at_edge: f32,
        /// How many nodes away they are.
        reach: i32,
        spare: i32,
    }
}

pub(super) const EROSION: Shader = shader!(
    "erosion",
    [Neighbours, Routing, Incision, Weighing],
    format_args!(
        "const TRICKLE = {TRICKLE:?}; const SILT = {SILT:?}; const DEEPEST_CUT = {DEEPEST_CUT:?};
         const AMPLIFICATION = vec2f({:?}, {:?});",
        AMPLIFICATION[0], AMPLIFICATION[1]
    )
);

impl Neighbours {
    fn new(cell: [f64; 2], pass: Pass) -> Self {
        let [x, y, across] = nearness(cell);
        Self { straight: [x, y], across, at_edge: pass.at_edge(), reach: pass.reach(), spare: 0 }
    }
}

impl Erosion for OnGpu<'_> {
    const SPARES: usize = 3;

    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        let (entry, own) = match &pass {
            Pass::Warp => ("warp", None),
            Pass::Route(routing) => ("route", Some(("routing", bytes_of(routing)))),
            Pass::Laplacian => ("signed_bend", None),
            Pass::Copy => ("copy", None),
            Pass::Difference => ("difference", None),
            Pass::Spread { .. } => ("spread", None),
            Pass::Bend => ("bend", None),
            Pass::Amplify => ("amplify", None),
            Pass::Product => ("product", None),
            Pass::Mean(weighing) => ("mean", Some(("weighing", bytes_of(weighing)))),
            Pass::Fill => ("fill", None),
        };
        let neighbours = Neighbours::new(cell, pass);
        let parameters: Vec<_> = own.into_iter().chain([("neighbours", bytes_of(&neighbours))]).collect();
        let named = ["a", "b", "c", "d"].into_iter().zip(inputs.iter().copied().cycle());
        let fields: Vec<_> = [("out", &*out)].into_iter().chain(named).collect();
        self.write(Launch { span: [1, 1], ..Launch::new(&EROSION, entry, &parameters, &fields) });
    }

    fn incise(
        &self,
        [z, area]: [&mut Field; 2],
        [route, bend]: [&Field; 2],
        incision: Incision,
        cell: [f64; 2],
        spares: &mut [Field],
    ) {
        let [shares, next_shares, next_z, ..] = spares else { unreachable!("there are enough spares") };
        // The heights stay at an edge, as they do in that pass.
        let neighbours = Neighbours::new(cell, Pass::Fill);
        let parameters = [("incision", bytes_of(&incision)), ("neighbours", bytes_of(&neighbours))];
        let launch = |entry, fields: &[(&str, &Field)]| {
            self.write(Launch { span: [1, 1], ..Launch::new(&EROSION, entry, &parameters, fields) })
        };
        // `three` names the input that this entry does not read.
        launch("share", &[("out", shares), ("a", area), ("b", route), ("c", route)]);
        for _ in 0..incision.steps {
            let inputs = [("a", &*shares), ("b", route), ("c", z), ("d", bend)];
            launch(
                "incise",
                &[&[("out", &*next_z), ("shares", next_shares), ("areas", area)], &inputs[..]].concat(),
            );
            [&*next_shares, area].iter().for_each(|field| field.exchange(self.gpu));
            std::mem::swap(shares, next_shares);
            std::mem::swap(z, next_z);
        }
    }
}
