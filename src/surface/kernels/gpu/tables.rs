//! Launches `shaders/lookup.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::Result;
use crate::gpu::{Shader, wgsl_struct};
use crate::surface::kernels::fields::Fields;
use crate::surface::kernels::tables::{Lookup, Tables};
use bytemuck::bytes_of;

wgsl_struct! {
    struct TablePlace {
        before: u32,
        share: f32,
    }
}

wgsl_struct! {
    struct Reading {
        width: u32,
        gain: f32,
    }
}

pub(super) const LOOKUP: Shader = shader!("lookup", [TablePlace, Reading], "");

impl Tables for OnGpu<'_> {
    fn look_up(&self, lookup: &Lookup) -> Result<Field> {
        if size_of_val(&lookup.values[..]) > self.gpu.max_binding_bytes() {
            return self.upload(lookup.shape(), &lookup.rows());
        }
        let places =
            lookup.places.iter().flatten().map(|&(at, share)| TablePlace { before: at as u32, share });
        let (table, places) = (lookup.values.on(self.gpu)?, self.gpu.upload(&Vec::from_iter(places))?);
        let (out, reading) =
            (self.zeros(lookup.shape())?, Reading { width: lookup.width as u32, gain: lookup.gain });
        self.write(Launch {
            lists: &[("table", &table), ("places", &places)],
            span: [1, 1],
            ..Launch::new(&LOOKUP, "look_up", &[("reading", bytes_of(&reading))], &[("out", &out)])
        });
        Ok(out)
    }
}
