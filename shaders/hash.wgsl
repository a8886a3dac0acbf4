// Integer hashes. Twin: `src/hash.rs`.

fn hash_mix(value: u32) -> u32 {
    var h = (value ^ (value >> 16u)) * 0x21f0aaadu;
    h = (h ^ (h >> 15u)) * 0x735a2d97u;
    return h ^ (h >> 15u);
}

fn hash_chain(key: u32, value: u32) -> u32 {
    return hash_mix(key ^ (value * 0x9e3779b9u));
}
