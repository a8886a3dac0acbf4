//! Passes of erosion that follow one another. A backend that is given them all at once need not store each result whole.

use super::erosion::{Incision, Pass};
use super::fields::Fields;
use crate::Result;

pub(crate) trait Chains: Fields {
    /// Runs `chain` on its `inputs`, and writes some of its results to `outs`.
    fn run(
        &self,
        chain: &Chain,
        inputs: &[&Self::Field],
        outs: &mut [(Value, &mut Self::Field)],
    ) -> Result<()>;
}

/// One of a chain's inputs, or a result of one of its links.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Value(pub(super) usize);

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Pass(Pass),
    Incise(Incision),
}

pub(super) struct Link {
    pub operation: Operation,
    pub inputs: Vec<Value>,
    pub results: Vec<Value>,
}

pub(crate) struct Chain {
    /// The proportions of the cells.
    pub(super) cell: [f64; 2],
    pub(super) links: Vec<Link>,
    /// How many values there are.
    pub(super) count: usize,
}

impl Chain {
    /// A chain with no links yet, and its inputs.
    pub fn new<const N: usize>(cell: [f64; 2]) -> (Self, [Value; N]) {
        (Self { cell, links: Vec::new(), count: N }, std::array::from_fn(Value))
    }

    fn link<const N: usize>(&mut self, operation: Operation, inputs: &[Value]) -> [Value; N] {
        let results = std::array::from_fn(|k| Value(self.count + k));
        self.links.push(Link { operation, inputs: inputs.to_vec(), results: results.to_vec() });
        self.count += N;
        results
    }

    pub fn pass(&mut self, pass: Pass, inputs: &[Value]) -> Value {
        self.link::<1>(Operation::Pass(pass), inputs)[0]
    }

    /// One [`Pass::Spread`] for each of `reaches`.
    pub fn blur(&mut self, x: Value, reaches: &[i32]) -> Value {
        reaches.iter().fold(x, |x, &reach| self.pass(Pass::Spread { reach }, &[x]))
    }

    /// Runs water over a surface for one step or more. The `inputs` are the heights, the drained area in cells, that
    /// surface, and a Laplacian. Returns the new heights and area.
    ///
    /// In each step, the area moves on by one node, and divides among the ways down. Then comes one implicit step of
    /// stream power, and one of diffusion, which spares a share of that Laplacian. A pit silts up.
    pub fn incise(&mut self, incision: Incision, inputs: [Value; 4]) -> [Value; 2] {
        self.link(Operation::Incise(incision), &inputs)
    }
}
