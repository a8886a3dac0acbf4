//! The CPU's vector instructions, chosen at run time.
//!
//! Only inlined code gains: mark all that a kernel calls `#[inline(always)]`. No kernel fuses or reorders float
//! operations, so results have the same bits on every CPU.

pub(crate) use fearless_simd::prelude::*;
pub(crate) use fearless_simd::{f32x16 as Floats, i32x16 as Ints, mask32x16 as Mask, u32x16 as Words};
use std::ops::{Add, Mul, Sub};

/// The numbers in one of those vectors: a cache line, and the widest register.
pub(crate) const LANES: usize = 16;
pub(crate) type Lanes = [f32; LANES];

/// Runs `$body` compiled for the widest vectors that this CPU has. `$simd` is the token that makes them.
macro_rules! with_simd {
    (|$simd:pat_param| $body:expr) => {{
        let level = fearless_simd::Level::new();
        #[cfg(target_arch = "x86_64")]
        let result = if let Some(token) = level.as_avx512() {
            $crate::simd::with_simd!(token, $simd, $body)
        } else if let Some(token) = level.as_avx2() {
            $crate::simd::with_simd!(token, $simd, $body)
        } else {
            let token = level.as_sse2().expect("every x86-64 has SSE2");
            $crate::simd::with_simd!(token, $simd, $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $body);
        result
    }};
    ($token:ident, $simd:pat_param, $body:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $body)
    }};
}
pub(crate) use with_simd;

/// Runs `kernel`, whose plain loops the compiler vectorises for this CPU. That suits long loops: it unrolls
/// short ones first, and then does badly.
// Without `inline`, every kernel lands in this module's codegen unit, which one thread then compiles.
#[inline]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    with_simd!(|_| kernel())
}

/// A number or a vector of them, so that one formula serves both.
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f32, Output = Self>
    + Mul<f32, Output = Self>
{
}

impl Real for f32 {}
impl<S: Simd> Real for Floats<S> {}

/// The numbers from `at` on.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> Floats<S> {
    Floats::from_slice(simd, &values[at..at + LANES])
}

/// 0, 1, 2 and so on.
#[inline(always)]
pub(crate) fn counting<S: Simd>(simd: S) -> Ints<S> {
    Ints::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

/// `value` where `mask` is set, else 0.
#[inline(always)]
pub(crate) fn only<S: Simd>(mask: Mask<S>, value: Floats<S>) -> Floats<S> {
    mask.select(value, Floats::splat(value.simd, 0.0))
}
