//! Launches `shaders/pins.wgsl`.

use super::field::Field;
use super::launch::{GROUP, OnGpu, Parameters, shader};
use crate::Result;
use crate::gpu::{Buffer, Shader, wgsl_struct};
use crate::surface::kernels::pins::{Pinning, Place};
use crate::surface::lattice::{Pin, Shape};
use bytemuck::bytes_of;

wgsl_struct! {
    /// A [`Pin`].
    struct PackedPin {
        node: [i32; 2],
        offset: [f32; 2],
        height: f32,
        stiffness: f32,
    }
}

wgsl_struct! {
    struct Aiming {
        /// 1 if x counts, else 0.
        weight: f32,
    }
}

wgsl_struct! {
    struct Placing {
        /// A [`Place`].
        what: u32,
    }
}

pub(super) const PINS: Shader = shader!(
    "pins",
    [PackedPin, Aiming, Placing],
    format_args!(
        "const PLACE_STIFFNESS = {}u; const PLACE_AIMS = {}u;",
        Place::Stiffness as u32,
        Place::Aims as u32
    )
);

/// Pins of one band, few enough for one dispatch.
pub(crate) struct Batch {
    row: usize,
    count: usize,
    pins: Buffer,
    aims: Buffer,
}

impl OnGpu<'_> {
    fn each_pin(&self, entry: &str, batches: &[Batch], parameters: Parameters, fields: &[(&str, &Field)]) {
        for Batch { row, count, pins, aims } in batches {
            let mut buffers = vec![("pins", pins), ("aims", aims)];
            buffers.extend(fields.iter().map(|(name, field)| (*name, field.buffer(*row))));
            self.each_item((&PINS, entry), parameters, (fields[0].1.frame(*row..0), *count), &buffers);
        }
    }
}

impl Pinning for OnGpu<'_> {
    type Pins = Vec<Batch>;

    fn pins(&self, shape: Shape, pins: Vec<Pin>) -> Result<Vec<Batch>> {
        let gpu = self.gpu;
        let rows = Field::band_rows(gpu, shape)? as i32;
        let most = (gpu.max_binding_bytes() / size_of::<PackedPin>())
            .min(GROUP * gpu.max_groups().min(65_535) as usize);
        let batch = |pins: &[Pin]| {
            let pack =
                |&Pin { node, offset, height, stiffness, .. }| PackedPin { node, offset, height, stiffness };
            let aims = gpu.upload(&pins.iter().map(|pin| pin.height).collect::<Vec<_>>())?;
            let packed = gpu.upload(&pins.iter().map(pack).collect::<Vec<_>>())?;
            Ok(Batch { row: pins[0].node[1] as usize, count: pins.len(), pins: packed, aims })
        };
        pins.chunk_by(|a, b| a.node[1] / rows == b.node[1] / rows)
            .flat_map(|band| band.chunks(most))
            .map(batch)
            .collect()
    }

    fn aim(&self, pins: &mut Vec<Batch>, surface: &Field, x: Option<&Field>) {
        let (aiming, fields) =
            (Aiming { weight: x.is_some().into() }, [("surface", surface), ("x", x.unwrap_or(surface))]);
        self.each_pin("aim", pins, &[("aiming", bytes_of(&aiming))], &fields);
    }

    fn read_aims(&self, sets: &[Vec<Batch>]) -> Result<Vec<f32>> {
        let parts: Vec<_> = sets.iter().flatten().map(|batch| (&batch.aims, 0..batch.aims.bytes())).collect();
        let mut aims = Vec::new();
        self.gpu.read_parts(&parts, |bytes| aims.extend_from_slice(bytemuck::cast_slice(bytes)))?;
        Ok(aims)
    }

    fn place(&self, out: &mut Field, pins: &Vec<Batch>, what: Place) {
        self.each_pin(
            "place",
            pins,
            &[("placing", bytes_of(&Placing { what: what as u32 }))],
            &[("out", out)],
        );
        out.exchange(self.gpu);
    }
}
