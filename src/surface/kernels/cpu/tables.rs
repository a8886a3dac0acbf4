//! The CPU reads a table where it lies.

use super::fields::Cpu;
use crate::surface::kernels::tables::Tables;

impl Tables for Cpu {}
