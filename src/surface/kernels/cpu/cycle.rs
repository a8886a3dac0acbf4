//! A call costs the CPU nothing, so it runs every level of a V-cycle by the same kernels.

use super::fields::{Cpu, Field};
use crate::Result;
use crate::surface::kernels::cycle::Cycles;
use crate::surface::kernels::gibbs::Operator;
use crate::surface::lattice::Level;
use std::convert::Infallible;

impl Cycles for Cpu {
    type Fused = Infallible;

    fn fuse(&self, _: &[(Level, &Operator<Field>)]) -> Result<Option<(usize, Infallible)>> {
        Ok(None)
    }

    fn cycle(&self, fused: &Infallible, _: &Vec<f32>, _: &mut Field, _: &Field) {
        match *fused {}
    }
}
