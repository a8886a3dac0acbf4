//! Between pins and fields. Twin: `shaders/pins.wgsl`.

use super::fields::{Cpu, Field};
use crate::Result;
use crate::surface::kernels::pins::{Pinning, Place};
use crate::surface::kernels::transfer::cubic;
use crate::surface::lattice::{Pin, Shape};
use rayon::prelude::*;

pub(crate) struct Pins {
    pins: Vec<Pin>,
    aims: Vec<f32>,
}

/// The first of four nodes along one axis, and their weights at `offset` from `node`.
fn taps(node: i32, offset: f32, count: usize) -> (isize, [f32; 4]) {
    let m = (node - i32::from(offset < 0.0)).min(count as i32 - 2).max(0);
    let t = if count == 1 { 0.0 } else { (node - m) as f32 + offset };
    (m as isize - 1, cubic(m as usize, t, count))
}

impl Pinning for Cpu {
    type Pins = Pins;

    fn pins(&self, _: Shape, pins: Vec<Pin>) -> Result<Pins> {
        Ok(Pins { aims: pins.iter().map(|pin| pin.height).collect(), pins })
    }

    fn read_aims(&self, sets: &[Pins]) -> Result<Vec<f32>> {
        Ok(sets.iter().flat_map(|pins| &pins.aims).copied().collect())
    }

    fn aim(&self, Pins { pins, aims }: &mut Pins, surface: &Field, x: Option<&Field>) {
        aims.par_iter_mut().zip(&*pins).with_min_len(1024).for_each(|(aim, pin)| {
            let [i, j] = pin.node.map(|n| n as isize);
            let (centre, mut rise) = (surface.at(i, j), 0.0);
            if pin.offset != [0.0; 2] {
                let [(left, across), (top, down)] =
                    [0, 1].map(|k| taps(pin.node[k], pin.offset[k], surface.shape.0[k]));
                for (j, b) in (top..).zip(down) {
                    rise +=
                        b * (left..).zip(across).map(|(i, a)| a * (surface.at(i, j) - centre)).sum::<f32>();
                }
            }
            *aim = pin.height + (x.map_or(0.0, |x| x.at(i, j)) - centre) - rise;
        });
    }

    fn place(&self, out: &mut Field, Pins { pins, aims }: &Pins, what: Place) {
        for (pin, aim) in pins.iter().zip(aims) {
            let value = match (what, pin.stiffness < 0.0) {
                (Place::Stiffness, _) => pin.stiffness,
                (Place::Aims, true) => *aim,
                (Place::Forces, false) => pin.stiffness * aim,
                _ => continue,
            };
            out.set(pin.node[0] as usize, pin.node[1] as usize, value);
        }
    }
}
