//! Launches `shaders/erosion.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::gpu::{Shader, wgsl_struct};
use crate::surface::kernels::erosion::{
    Erosion, Incision, Pass, Routing, Runoff, TRICKLE, Weighing, nearness,
};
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
    [Neighbours, Routing, Runoff, Incision, Weighing],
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
    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        let (entry, own) = match &pass {
            Pass::Warp => ("warp", None),
            Pass::Route(routing) => ("route", Some(("routing", bytes_of(routing)))),
            Pass::Share(runoff) => ("share", Some(("runoff", bytes_of(runoff)))),
            Pass::Laplacian => ("signed_bend", None),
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

    fn incise(&self, out: [&mut Field; 3], step: (Runoff, Incision), cell: [f64; 2], inputs: [&Field; 4]) {
        let ([shares, area, heights], [a, b, c, d]) = (out.map(|field| &*field), inputs);
        // The heights stay at an edge, as they do in that pass.
        let neighbours = Neighbours::new(cell, Pass::Fill);
        let parameters = [
            ("runoff", bytes_of(&step.0)),
            ("incision", bytes_of(&step.1)),
            ("neighbours", bytes_of(&neighbours)),
        ];
        let fields =
            [("out", heights), ("shares", shares), ("areas", area), ("a", a), ("b", b), ("c", c), ("d", d)];
        self.write(Launch { span: [1, 1], ..Launch::new(&EROSION, "incise", &parameters, &fields) });
        [shares, area].iter().for_each(|field| field.exchange(self.gpu));
    }
}
