//! Writing a noise as WGSL.
//!
//! WGSL has no generics, so the shaders are templates: each noise gets its own copy, with `this_` replaced by its
//! name and its settings as constants. The driver then compiles only what that noise needs.

use super::field::{Basis, Field};
use super::lattice::{self, NoiseOctave, Table};
use super::profile::{Profile, Striped};
use super::{gardner, histogram, perlin, sparse, wiener};
use crate::hash;

const FIELD: &str = include_str!("../../shaders/noise/field.wgsl");
const PROFILE: &str = include_str!("../../shaders/noise/profile.wgsl");

/// An `f32` literal with the same bits.
pub(super) fn float(x: f32) -> String {
    format!("{x:?}f")
}

pub(super) fn vector(values: &[f32]) -> String {
    let parts: Vec<String> = values.iter().map(|x| float(*x)).collect();
    format!("vec{}f({})", values.len(), parts.join(", "))
}

fn integers([x, y, z]: [u32; 3]) -> String {
    format!("vec3u({x}u, {y}u, {z}u)")
}

fn constants(pairs: &[(&str, String)]) -> String {
    pairs.iter().map(|(name, value)| format!("const {name} = {value};\n")).collect()
}

/// A private array: indexing a `const` one makes some drivers copy it at each use.
fn array(name: &str, items: impl Iterator<Item = String>) -> String {
    format!(
        "var<private> {name} = array(\n{});\n",
        items.map(|item| format!("    {item},\n")).collect::<String>()
    )
}

/// `fn name(x) -> vec2f`, the twin of [`Table::at`].
fn table(name: &str, table: &Table) -> String {
    let rows = array("this_rows", table.0.iter().map(|row| vector(row)));
    (rows + include_str!("../../shaders/noise/table.wgsl")).replace("this_", &format!("{name}_"))
}

/// `fn this_shape(d) -> vec4f`.
fn profile(profile: &Profile) -> String {
    let polynomial = |terms: &[f32], stripes: [f32; 2]| {
        let steps = terms.iter().rev().map(|term| format!("    p = noise_horner(p, u, {});\n", float(*term)));
        let steps: String = steps.collect();
        format!("fn this_polynomial(u: f32) -> vec2f {{\n    var p = vec2f();\n{steps}    return p;\n}}\n")
            + &constants(&[("this_STRIPES", vector(&stripes))])
            + PROFILE
    };
    match profile {
        Profile::Short(shape) => polynomial(&shape.0, [0.0; 2]),
        Profile::Long(shape) => polynomial(&shape.0, [0.0; 2]),
        Profile::Striped(Striped(shape, stripes)) => polynomial(&shape.0, *stripes),
        Profile::Table(rows) => {
            table("this_radial", rows) + include_str!("../../shaders/noise/tabulated.wgsl")
        }
    }
}

impl Field {
    /// What the WGSL of all fields shares, except `hash::WGSL`, which it needs. Include both once.
    pub(crate) fn wgsl_library() -> String {
        constants(&[
            ("NOISE_SPREAD", integers(lattice::SPREAD)),
            ("NOISE_STIR", format!("{}u", lattice::STIR)),
            ("NOISE_FADE", vector(&lattice::FADE)),
            ("NOISE_SINE", vector(&lattice::SINE)),
            ("NOISE_INTERVALS", float(lattice::INTERVALS as f32)),
            ("NOISE_TAU", float(std::f32::consts::TAU)),
        ]) + &NoiseOctave::layout().declaration()
            + include_str!("../../shaders/noise/lattice.wgsl")
    }

    /// All that the WGSL of fields needs before it.
    pub(super) fn wgsl_prelude() -> String {
        [hash::WGSL, &Self::wgsl_library()].join("\n")
    }

    /// `fn name(point: vec3f, footprint: f32) -> vec4f`, the twin of [`at`](Self::at). It needs no bindings.
    pub(crate) fn wgsl(&self, name: &str) -> String {
        let case = |(k, octave): (usize, &NoiseOctave)| {
            let fields = [
                integers(octave.cell),
                format!("{}u", octave.key),
                vector(&octave.fraction),
                float(octave.amplitude),
                vector(&octave.scale),
                float(octave.frequency),
                vector(&octave.period),
            ];
            let give = format!("return NoiseOctave({}, 0u);", fields.join(", "));
            if k == 0 { give } else { format!("if k == {k}u {{ {give} }}\n    ") }
        };
        self.wgsl_with(name, &String::from_iter(self.octaves.iter().enumerate().rev().map(case)), None)
    }

    /// As [`wgsl`](Self::wgsl), where the statement `octave` returns octave `k`. With a `memo`, which is the number of
    /// its first octave in a program, the costly terms are worked out over several dispatches.
    pub(super) fn wgsl_with(&self, name: &str, octave: &str, memo: Option<usize>) -> String {
        let basis = match &self.basis {
            Basis::Sparse(noise) => {
                constants(&[
                    ("this_DENSITY", format!("{}u", noise.density)),
                    ("this_DEPTH", format!("{}i", noise.depth())),
                    ("this_GAINS", vector(&noise.gains)),
                    ("this_ONE", format!("{}u", sparse::ONE)),
                    ("this_PLACE", format!("{}u", sparse::PLACE)),
                ]) + &profile(&noise.profile)
                    + include_str!("../../shaders/noise/sparse.wgsl")
            }
            Basis::Wiener(noise) => {
                constants(&[
                    ("this_SUPPORT", format!("{}i", noise.support)),
                    ("this_LAYERS", format!("{}i", noise.layers())),
                    ("this_WEIGHT_VARIANCE", float(wiener::WEIGHT_VARIANCE)),
                ]) + &profile(&noise.profile)
                    + include_str!("../../shaders/noise/wiener.wgsl")
            }
            Basis::Perlin => {
                constants(&[("this_SLICE", vector(&perlin::SLICE))])
                    + include_str!("../../shaders/noise/perlin.wgsl")
            }
            Basis::Weierstrass(noise) => {
                constants(&[
                    ("this_WAVES", format!("{}u", noise.waves.len())),
                    ("this_GAIN", float(noise.gain())),
                ]) + &array("this_waves", noise.waves.iter().map(|wave| vector(&wave.turns)))
                    + include_str!("../../shaders/noise/weierstrass.wgsl")
            }
            Basis::Gardner => {
                constants(&[
                    ("this_SWAY_RATE", float(gardner::SWAY_RATE)),
                    ("this_SWAY", vector(&gardner::SWAY)),
                    ("this_GAIN", float(gardner::GAIN)),
                ]) + include_str!("../../shaders/noise/gardner.wgsl")
            }
        };
        let total = match self.basis {
            Basis::Gardner => {
                "this_product(this_sum(turned, footprint, 0u), this_sum(turned, footprint, 1u))"
            }
            _ => "this_sum(turned, footprint, 0u)",
        };
        let (map, result) = match &self.histogram {
            Some(rows) => (
                table("this_map", rows),
                format!(
                    "noise_reshape(sum, this_map_at(sum.w * {0} + 0.5), {0})",
                    float(0.5 / histogram::REACH)
                ),
            ),
            None => (String::new(), "sum".into()),
        };
        let settings = constants(&[
            ("this_OCTAVES", format!("{}u", self.layers.len())),
            ("this_TURN", vector(&self.turn.map(|x| x as f32))),
            ("this_TILED", self.octaves.iter().any(|octave| octave.period != [0.0; 3]).to_string()),
        ]);
        let kept = match memo.filter(|_| !matches!(self.basis, Basis::Gardner)) {
            Some(first) => {
                constants(&[("this_FIRST", format!("{first}u"))])
                    + include_str!("../../shaders/noise/memo.wgsl")
            }
            None => "fn this_kept(k: u32, cells: NoiseCells, series: u32) -> vec4f {\n    \
                     return this_term(cells, series);\n}\n"
                .into(),
        };
        let glue = format!(
            "{kept}\nfn this_octave(k: u32) -> NoiseOctave {{\n    {octave}\n}}\n\n\
             fn this_total(turned: vec3f, footprint: f32) -> vec4f {{\n    \
             let sum = {total};\n    return {result};\n}}\n"
        );
        [settings, basis, map, glue, FIELD.into()]
            .join("\n")
            .replace("this_", &format!("{name}_"))
            .replace("fn this(", &format!("fn {name}("))
    }
}
