//! Run-time choice of the CPU's vector instructions.

/// Runs `kernel` compiled for the widest vectors that this CPU has.
///
/// Only inlined code gains: mark the closure, and all that it calls, `#[inline(always)]`. Rust never fuses or
/// reorders float operations, so the result has the same bits on every CPU.
// Without `inline`, every kernel lands in this module's codegen unit, which one thread then compiles.
#[multiversion::multiversion(
    targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq+avx512vbmi2+avx2+fma", "x86_64+avx2+fma"),
    attrs(inline)
)]
#[inline]
pub(crate) fn vectorised<R, F: FnOnce() -> R>(kernel: F) -> R {
    kernel()
}
