//! Launches `shaders/erosion.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::Result;
use crate::gpu::{Shader, wgsl_struct};
use crate::surface::kernels::chain::{Chain, Chains, Link, Operation, Value};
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

impl OnGpu<'_> {
    fn pass(&self, out: &Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        let (entry, own) = match &pass {
            Pass::Warp => ("warp", None),
            Pass::Route(routing) => ("route", Some(("routing", bytes_of(routing)))),
            Pass::Laplacian => ("signed_bend", None),
            Pass::Sum => ("plus", None),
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
        let fields: Vec<_> = [("out", out)].into_iter().chain(named).collect();
        self.write(Launch { span: [1, 1], ..Launch::new(&EROSION, entry, &parameters, &fields) });
    }

    /// `fields` are the four inputs, the two results, and three to work in.
    fn incise(&self, fields: &[&Field], incision: Incision, cell: [f64; 2]) {
        let &[mut z, drained, route, bend, heights, area, spare, mut shares, mut next_shares] = fields else {
            unreachable!("`run` gives these")
        };
        // The heights stay at an edge, as they do in that pass.
        let neighbours = Neighbours::new(cell, Pass::Fill);
        let parameters = [("incision", bytes_of(&incision)), ("neighbours", bytes_of(&neighbours))];
        let launch = |entry, fields: &[(&str, &Field)]| {
            self.write(Launch { span: [1, 1], ..Launch::new(&EROSION, entry, &parameters, fields) })
        };
        // `three` names the input that this entry does not read.
        launch("share", &[("out", shares), ("a", drained), ("b", route), ("c", route)]);
        for left in (0..incision.steps).rev() {
            let next_z = if left % 2 == 0 { heights } else { spare };
            let inputs = [("a", shares), ("b", route), ("c", z), ("d", bend)];
            launch(
                "incise",
                &[&[("out", next_z), ("shares", next_shares), ("areas", area)], &inputs[..]].concat(),
            );
            [next_shares, area].iter().for_each(|field| field.exchange(self.gpu));
            (z, shares, next_shares) = (next_z, next_shares, shares);
        }
    }
}

impl Erosion for OnGpu<'_> {
    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        self.pass(out, pass, cell, inputs);
    }
}

impl Chains for OnGpu<'_> {
    // A field is used again once no later link reads it.
    fn run(&self, chain: &Chain, inputs: &[&Field], outs: &mut [(Value, &mut Field)]) -> Result<()> {
        let given = |value: Value| {
            inputs.get(value.0).copied().or_else(|| outs.iter().find(|out| out.0 == value).map(|out| &*out.1))
        };
        let (mut held, mut idle) = (Vec::<(Value, Field)>::new(), Vec::new());
        for (k, Link { operation, inputs: reads, results }) in chain.links.iter().enumerate() {
            let spares = if matches!(operation, Operation::Incise(_)) { 3 } else { 0 };
            let values = results.iter().copied().chain((0..spares).map(|n| Value(chain.count + n)));
            for value in values.clone().filter(|value| given(*value).is_none()) {
                held.push((
                    value,
                    idle.pop().map_or_else(|| Field::new(self.gpu, inputs[0].shape, None), Ok)?,
                ));
            }
            let find = |value: Value| {
                given(value).or_else(|| held.iter().find(|own| own.0 == value).map(|own| &own.1))
            };
            let fields = Vec::from_iter(reads.iter().copied().chain(values).filter_map(find));
            match *operation {
                Operation::Pass(pass) => {
                    self.pass(fields[reads.len()], pass, chain.cell, &fields[..reads.len()])
                }
                Operation::Incise(incision) => self.incise(&fields, incision, chain.cell),
            }
            let is_spent = |own: &mut (Value, Field)| {
                !chain.links[k + 1..].iter().any(|link| link.inputs.contains(&own.0))
            };
            idle.extend(held.extract_if(.., is_spent).map(|own| own.1));
        }
        Ok(())
    }
}
