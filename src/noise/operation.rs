//! The scalar operations that programs compile to, each in `f64`, on a batch, and in WGSL.
//!
//! Shaders have no NaN, so all are total: x / 0 is 0, and roots and logarithms clamp their argument.

use super::lattice::{LANES, at_least, at_most, sine};

type Row = [f32; LANES];

/// The least argument of a logarithm, and the greatest of an exponential.
const TINY: f32 = 1e-30;
const HUGE: f32 = 69.0;

/// The slopes along x, y and z, and then the value at zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Affine(pub [f64; 4]);

impl Affine {
    pub fn slope(&self) -> [f64; 3] {
        [self.0[0], self.0[1], self.0[2]]
    }

    pub fn at(&self, [x, y, z]: [f64; 3]) -> f64 {
        self.0[0] * x + self.0[1] * y + self.0[2] * z + self.0[3]
    }
}

/// One step of a program. Its operands are the numbers of earlier steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// The bits of an `f32`.
    Constant(u32),
    /// A coordinate, measured from the anchor.
    Position(usize),
    /// One of the values that the host works out for each anchor.
    Anchor(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    /// A call at a point. This step and the next three take the gradient and the value.
    Noise(usize, [usize; 3]),
    Result,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Abs,
    Floor,
    Fract,
    Sqrt,
    Exp,
    Log,
    /// Of an angle in turns.
    Sine,
}

impl Unary {
    pub fn exact(self, x: f64) -> f64 {
        match self {
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Fract => x - x.floor(),
            Self::Sqrt => x.max(0.0).sqrt(),
            Self::Exp => libm::exp(x.min(HUGE.into())),
            Self::Log => libm::log(x.max(TINY.into())),
            // Rounded, so that a right angle turns an axis exactly into another.
            Self::Sine => (libm::sin(std::f64::consts::TAU * x.fract()) * 1e15).round() / 1e15,
        }
    }

    #[inline(always)]
    pub fn apply(self, x: &Row, out: &mut Row) {
        match self {
            Self::Abs => each(x, x, out, |x, _| x.abs()),
            Self::Floor => each(x, x, out, |x, _| x.floor()),
            Self::Fract => each(x, x, out, |x, _| x - x.floor()),
            Self::Sqrt => each(x, x, out, |x, _| at_least(x, 0.0).sqrt()),
            Self::Exp => each(x, x, out, |x, _| libm::expf(at_most(x, HUGE))),
            Self::Log => each(x, x, out, |x, _| libm::logf(at_least(x, TINY))),
            Self::Sine => each(x, x, out, |x, _| sine(x - x.floor())),
        }
    }

    pub fn wgsl(self, x: &str) -> String {
        match self {
            Self::Abs => format!("abs({x})"),
            Self::Floor => format!("floor({x})"),
            Self::Fract => format!("fract({x})"),
            Self::Sqrt => format!("sqrt(max({x}, 0.0))"),
            Self::Exp => format!("exp(min({x}, {HUGE:?}))"),
            Self::Log => format!("log(max({x}, {TINY:?}))"),
            Self::Sine => format!("noise_sine({x})"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Binary {
    Add,
    Multiply,
    Divide,
    Min,
    Max,
    Less,
    Atan2,
}

impl Binary {
    pub fn exact(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::Atan2 => libm::atan2(a + 0.0, b + 0.0),
        }
    }

    #[inline(always)]
    pub fn apply(self, a: &Row, b: &Row, out: &mut Row) {
        match self {
            Self::Add => each(a, b, out, |a, b| a + b),
            Self::Multiply => each(a, b, out, |a, b| a * b),
            Self::Divide => each(a, b, out, |a, b| if b == 0.0 { 0.0 } else { a / b }),
            Self::Min => each(a, b, out, at_most),
            Self::Max => each(a, b, out, at_least),
            Self::Less => each(a, b, out, |a, b| f32::from(a < b)),
            // Adding zero turns -0 into 0.
            Self::Atan2 => each(a, b, out, |a, b| libm::atan2f(a + 0.0, b + 0.0)),
        }
    }

    pub fn wgsl(self, a: &str, b: &str) -> String {
        match self {
            Self::Add => format!("{a} + {b}"),
            Self::Multiply => format!("{a} * {b}"),
            Self::Divide => format!("select({a} / {b}, 0.0, {b} == 0.0)"),
            Self::Min => format!("min({a}, {b})"),
            Self::Max => format!("max({a}, {b})"),
            Self::Less => format!("f32({a} < {b})"),
            Self::Atan2 => format!("noise_angle({a}, {b})"),
        }
    }
}

#[inline(always)]
fn each(a: &Row, b: &Row, out: &mut Row, op: impl Fn(f32, f32) -> f32) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = op(*a, *b);
    }
}
