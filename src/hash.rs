//! Integer hashes: the only random numbers that repeat across adapters. Twin: `shaders/hash.wgsl`.

/// The WGSL twin, for shaders to include.
pub(crate) const WGSL: &str = include_str!("../shaders/hash.wgsl");

/// A bijection on 32 bits in which every input bit flips every output bit half of the time.
#[inline(always)]
pub(crate) fn mix(mut h: u32) -> u32 {
    h = (h ^ (h >> 16)).wrapping_mul(0x21f0_aaad);
    h = (h ^ (h >> 15)).wrapping_mul(0x735a_2d97);
    h ^ (h >> 15)
}

/// Folds `value` into the hash `key`.
#[inline(always)]
pub(crate) fn chain(key: u32, value: u32) -> u32 {
    mix(key ^ value.wrapping_mul(0x9e37_79b9))
}

/// The key of a user's seed.
pub(crate) fn seed_key(seed: u64) -> u32 {
    chain(chain(0x6f72_6f67, seed as u32), (seed >> 32) as u32)
}
