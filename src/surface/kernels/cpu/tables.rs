//! Making a field from a table. Twin: `shaders/lookup.wgsl`.

use super::fields::{Cpu, Field};
use crate::Result;
use crate::surface::kernels::tables::{Lookup, Tables};

impl Tables for Cpu {
    fn look_up(&self, lookup: &Lookup) -> Result<Field> {
        let mut field = Field::zeros(lookup.shape());
        field.each_row(&|j, colour, nodes| lookup.fill([colour.first(j), j], 2, nodes));
        Ok(field)
    }
}
