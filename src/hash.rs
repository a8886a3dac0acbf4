//! Integer hashes: the only random numbers that repeat across adapters. Twin: `shaders/hash.wgsl`.

use crate::simd::{Simd, Words};

const MIX: [u32; 2] = [0x21f0_aaad, 0x735a_2d97];
const GOLDEN: u32 = 0x9e37_79b9;

/// The WGSL twin, for shaders to include.
pub(crate) const WGSL: &str = include_str!("../shaders/hash.wgsl");

/// A bijection on 32 bits in which every input bit flips every output bit half of the time.
#[inline(always)]
pub(crate) fn mix(mut h: u32) -> u32 {
    h = (h ^ (h >> 16)).wrapping_mul(MIX[0]);
    h = (h ^ (h >> 15)).wrapping_mul(MIX[1]);
    h ^ (h >> 15)
}

/// Folds `value` into the hash `key`.
#[inline(always)]
pub(crate) fn chain(key: u32, value: u32) -> u32 {
    mix(key ^ value.wrapping_mul(GOLDEN))
}

/// [`chain`] in each lane.
#[inline(always)]
pub(crate) fn chain_each<S: Simd>(key: u32, values: Words<S>) -> Words<S> {
    let h = (values * GOLDEN) ^ key;
    let h = (h ^ (h >> 16)) * MIX[0];
    let h = (h ^ (h >> 15)) * MIX[1];
    h ^ (h >> 15)
}

/// The key of a user's seed.
pub(crate) fn seed_key(seed: u64) -> u32 {
    chain(chain(0x6f72_6f67, seed as u32), (seed >> 32) as u32)
}
