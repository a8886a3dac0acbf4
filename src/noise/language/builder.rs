//! Collecting a program's operations, with constants folded and repeats shared.
//!
//! The part of a value that is linear in the position stays symbolic for as long as it can. When it reaches a noise
//! or a periodic function, the host works out its large part in `f64`, so a program is as precise far out as at zero.

use super::Quantity;
use crate::noise::operation::{Affine, Binary, Operation, Unary};
use crate::noise::program::{Anchor, Call, Program};
use crate::noise::{Field, Noise};
use crate::{Error, Result};
use std::collections::HashMap;

const MAX_OPERATIONS: usize = 4096;
const MAX_CALLS: usize = 64;

/// An affine function of the position, plus the result of an operation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scalar {
    affine: Affine,
    rest: Option<usize>,
}

impl From<f64> for Scalar {
    fn from(constant: f64) -> Self {
        Self { affine: Affine([0.0, 0.0, 0.0, constant]), rest: None }
    }
}

impl Scalar {
    fn of(operation: usize) -> Self {
        Self { rest: Some(operation), ..0.0.into() }
    }

    pub fn constant(&self) -> Option<f64> {
        (self.rest.is_none() && self.affine.slope() == [0.0; 3]).then_some(self.affine.0[3])
    }
}

/// What tells one evaluation of a noise from another.
#[derive(PartialEq)]
struct Evaluation {
    /// An index into the builder's noises.
    noise: usize,
    affine: [Affine; 3],
    /// The operations that give the point, less its affine part at the anchor.
    local: [usize; 3],
}

pub(super) struct Builder {
    pub seed: u64,
    period: [f64; 3],
    /// Whether the position was used in a way that does not repeat with the period.
    breaks_tiling: bool,
    program: Program,
    known: HashMap<Operation, usize>,
    noises: Vec<(Noise, Field)>,
    /// Each of the program's calls, and its operation.
    calls: Vec<(Evaluation, usize)>,
}

impl Builder {
    pub fn new(seed: u64, period: [f64; 3]) -> Self {
        let (program, known) = (Program::empty(), HashMap::new());
        Self { seed, period, breaks_tiling: false, program, known, noises: Vec::new(), calls: Vec::new() }
    }

    pub fn position() -> [Scalar; 3] {
        [0, 1, 2]
            .map(|axis| Scalar { affine: Affine([0, 1, 2, 3].map(|k| f64::from(k == axis))), rest: None })
    }

    fn push(&mut self, operation: Operation) -> usize {
        *self.known.entry(operation).or_insert_with(|| {
            self.program.operations.push(operation);
            self.program.operations.len() - 1
        })
    }

    fn number(&mut self, number: f64) -> usize {
        self.push(Operation::Constant((number as f32).to_bits()))
    }

    fn scaled(&mut self, operation: usize, factor: f64) -> usize {
        if factor == 1.0 {
            return operation;
        }
        let factor = self.number(factor);
        self.push(Operation::Binary(Binary::Multiply, operation, factor))
    }

    fn sum(&mut self, a: Option<usize>, b: Option<usize>) -> Option<usize> {
        a.zip(b).map(|(a, b)| self.push(Operation::Binary(Binary::Add, a, b))).or(a).or(b)
    }

    /// `x`, less its affine part's value at the anchor.
    fn local(&mut self, x: Scalar) -> usize {
        let mut sum = x.rest;
        for (axis, slope) in x.affine.slope().into_iter().enumerate().filter(|(_, slope)| *slope != 0.0) {
            let input = self.push(Operation::Position(axis));
            let term = self.scaled(input, slope);
            sum = self.sum(sum, Some(term));
        }
        sum.unwrap_or_else(|| self.number(0.0))
    }

    /// `x` as an operation. If it is `periodic`, whole numbers do not matter.
    fn whole(&mut self, x: Scalar, periodic: bool) -> usize {
        let offset = if x.affine.slope() != [0.0; 3] {
            let repeats = |turns: f64| turns == 0.0 || (periodic && (turns - turns.round()).abs() < 1e-6);
            self.breaks_tiling |= !(0..3).all(|axis| repeats(x.affine.0[axis] * self.period[axis]));
            let (anchor, anchors) = (Anchor { affine: x.affine, periodic }, &mut self.program.anchors);
            let index = anchors.iter().position(|known| *known == anchor).unwrap_or_else(|| {
                anchors.push(anchor);
                anchors.len() - 1
            });
            self.push(Operation::Anchor(index))
        } else if x.affine.0[3] == 0.0 || x.rest.is_none() {
            return x.rest.unwrap_or_else(|| self.number(x.affine.0[3]));
        } else {
            self.number(x.affine.0[3])
        };
        let local = self.local(x);
        self.push(Operation::Binary(Binary::Add, local, offset))
    }

    pub fn add(&mut self, a: Scalar, b: Scalar) -> Scalar {
        Scalar {
            affine: Affine([0, 1, 2, 3].map(|k| a.affine.0[k] + b.affine.0[k])),
            rest: self.sum(a.rest, b.rest),
        }
    }

    pub fn subtract(&mut self, a: Scalar, b: Scalar) -> Scalar {
        let negated = self.multiply(b, (-1.0).into());
        self.add(a, negated)
    }

    pub fn multiply(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a.constant().map(|factor| (b, factor))).or(b.constant().map(|factor| (a, factor))) {
            Some((_, 0.0)) => 0.0.into(),
            Some((x, factor)) => Scalar {
                affine: Affine(x.affine.0.map(|term| term * factor)),
                rest: x.rest.map(|rest| self.scaled(rest, factor)),
            },
            None => self.binary(Binary::Multiply, a, b),
        }
    }

    pub fn divide(&mut self, a: Scalar, b: Scalar) -> Scalar {
        match (a.constant(), b.constant()) {
            (_, Some(0.0)) => 0.0.into(),
            (Some(a), Some(b)) => (a / b).into(),
            (_, Some(b)) => self.multiply(a, b.recip().into()),
            _ => self.binary(Binary::Divide, a, b),
        }
    }

    pub fn unary(&mut self, op: Unary, x: Scalar) -> Scalar {
        if let Some(x) = x.constant() {
            return op.exact(x).into();
        }
        let x = self.whole(x, matches!(op, Unary::Sine | Unary::Fract));
        Scalar::of(self.push(Operation::Unary(op, x)))
    }

    pub fn binary(&mut self, op: Binary, a: Scalar, b: Scalar) -> Scalar {
        if let Some((a, b)) = a.constant().zip(b.constant()) {
            return op.exact(a, b).into();
        }
        let (a, b) = (self.whole(a, false), self.whole(b, false));
        Scalar::of(self.push(Operation::Binary(op, a, b)))
    }

    pub fn noise(&mut self, noise: &Noise, point: [Scalar; 3], quantity: Quantity) -> Result<Vec<Scalar>> {
        let mut noise = Noise { period: self.periods(&point), ..noise.clone() };
        let first = 3 * noise.stream;
        // Rows 0 to 2 of a result are its gradient, and row 3 is its value.
        let mut part = |builder: &mut Self, component: u32, row: usize| {
            noise.stream = first + component;
            let call = builder.call(&noise, point, row < 3)?;
            Ok::<_, Error>(Scalar::of(call + row))
        };
        let components = if quantity == Quantity::Value { 1 } else { 3 };
        let component = |k: usize| match quantity {
            Quantity::Value | Quantity::Vector => part(self, k as u32, 3),
            Quantity::Gradient => part(self, 0, k),
            Quantity::Curl => {
                let (next, last) = ((k + 1) % 3, (k + 2) % 3);
                let (a, b) = (part(self, last as u32, next)?, part(self, next as u32, last)?);
                Ok(self.subtract(a, b))
            }
        };
        (0..components).map(component).collect()
    }

    /// The period that a noise of `point` needs along each of its own axes.
    fn periods(&mut self, point: &[Scalar; 3]) -> [f64; 3] {
        point.map(|x| {
            let mut moves = (0..3)
                .map(|axis| (x.affine.0[axis] * self.period[axis]).abs())
                .filter(|length| *length > 0.0);
            let period = moves.next().unwrap_or(0.0);
            self.breaks_tiling |= moves.any(|other| other != period);
            period
        })
    }

    /// The first of the four results of one evaluation of `noise`.
    fn call(&mut self, noise: &Noise, point: [Scalar; 3], gradient: bool) -> Result<usize> {
        if !self.noises.iter().any(|(known, _)| known == noise) {
            self.noises.push((noise.clone(), noise.field()?));
        }
        let which = self.noises.iter().position(|(known, _)| known == noise).unwrap_or_default();
        let (affine, local) = (point.map(|x| x.affine), point.map(|x| self.local(x)));
        let evaluation = Evaluation { noise: which, affine, local };
        if let Some(index) = self.calls.iter().position(|(known, _)| *known == evaluation) {
            self.program.calls[index].gradient |= gradient;
            return Ok(self.calls[index].1);
        } else if self.calls.len() == MAX_CALLS {
            return Err(Error::limit(format!("a program may evaluate at most {MAX_CALLS} noises")));
        }
        let first = self.push(Operation::Noise(self.calls.len(), local));
        self.program.operations.extend([Operation::Result; 3]);
        self.calls.push((evaluation, first));
        self.program.calls.push(Call { field: self.noises[which].1.clone(), affine, gradient });
        Ok(first)
    }

    /// Fails if making `value` took the program past a limit.
    pub fn check(&self, value: &[Scalar]) -> Result<()> {
        let finite =
            |op: &Operation| !matches!(op, Operation::Constant(bits) if !f32::from_bits(*bits).is_finite());
        let operations = &self.program.operations;
        if operations.len() > MAX_OPERATIONS {
            Err(Error::limit(format!("a program may have at most {MAX_OPERATIONS} operations")))
        } else if !value.iter().flat_map(|x| x.affine.0).all(|term| term.abs() <= 1e30)
            || !operations.iter().all(finite)
        {
            Err(Error::new("a number here grows past 1e30"))
        } else if self.breaks_tiling {
            Err(Error::new("this does not repeat with the tile").help(
                "to tile, pass p only to unrotated noises, or to sin and fract with whole periods a tile",
            ))
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self, result: &[Scalar]) -> Result<Program> {
        self.program.results = result.iter().map(|x| self.whole(*x, false)).collect();
        self.check(result).map(|()| self.program)
    }
}
