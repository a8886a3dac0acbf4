//! The noises against their twins, and against theory.

mod language;
mod shapes;
mod statistics;
mod twins;
mod windows;

use super::{Histogram, Kernel, Kind, Noise};

const KINDS: [Kind; 5] = [Kind::Sparse, Kind::Wiener, Kind::Perlin, Kind::Weierstrass, Kind::Gardner];

fn cone() -> Kernel {
    Kernel::table(&[[0.0, 1.0], [1.0, 0.0]]).unwrap()
}

/// Noises that between them take every path through the code.
fn variety() -> Vec<Noise> {
    let sparse = || Noise::new(Kind::Sparse);
    let mut all = KINDS.map(|kind| Noise::new(kind).octaves(3).dimension(2.4).seed(7)).to_vec();
    all.extend([
        sparse().flat(true).kernel(Kernel::band_pass()),
        sparse().kernel(Kernel::oriented()).angle(30.0),
        sparse().kernel(cone()).density(2),
        sparse().stretch(3.0).angle(70.0).histogram(Histogram::uniform()),
        Noise { period: [2.0, 3.0, 4.0], ..sparse().density(200) },
        Noise::new(Kind::Wiener).support(3).flat(true),
        Noise { period: [3.0, 5.0, 0.0], ..Noise::new(Kind::Perlin).octaves(2) },
    ]);
    all
}

/// Seeded points in a cube of side `extent` about zero, with a footprint of 0.
fn scattered(count: u32, extent: f32) -> Vec<[f32; 4]> {
    let random =
        |k: u32, axis: u32| super::lattice::signed(crate::hash::chain(crate::hash::mix(k), axis)) * extent;
    (0..count).map(|k| [random(k, 1), random(k, 2), random(k, 3), 0.0]).collect()
}

/// The programs that ship with the crate.
const ASSETS: [&str; 5] = [
    include_str!("../../../assets/noise/wood.noise"),
    include_str!("../../../assets/noise/marble.noise"),
    include_str!("../../../assets/noise/coral.noise"),
    include_str!("../../../assets/noise/deform.noise"),
    include_str!("../../../assets/noise/flow.noise"),
];

fn compiled(text: &str) -> super::Program {
    super::Compiler::new().compile(text).unwrap_or_else(|error| panic!("{error} in {text}"))
}

fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}
