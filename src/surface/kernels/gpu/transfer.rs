//! Launches `shaders/transfer.wgsl` and `shaders/blur.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, WIDE, shader};
use crate::gpu::{Shader, wgsl_struct};
use crate::surface::kernels::transfer::Transfers;
use crate::surface::lattice::Transfer;
use bytemuck::bytes_of;

wgsl_struct! {
    /// A [`Transfer`].
    struct Coarsening {
        step: [i32; 2],
        shift: [i32; 2],
    }
}

wgsl_struct! {
    /// That of a blur, in cells squared.
    struct Covariance {
        variances: [f32; 2],
        xy: f32,
        spare: f32,
    }
}

pub(super) const TRANSFER: Shader = shader!("transfer", [Coarsening], "");
pub(super) const BLUR: Shader = shader!("blur", [Covariance], "");

impl From<Transfer> for Coarsening {
    fn from(Transfer { step, shift }: Transfer) -> Self {
        Self { step: step.map(|n| n as i32), shift: shift.map(|n| n as i32) }
    }
}

impl OnGpu<'_> {
    fn interpolate(&self, entry: &str, fields: &[(&str, &Field)], coarse: &Field, transfer: Transfer) {
        let (row, coarsening) =
            (|j: usize| j / transfer.step[1] + transfer.shift[1], Coarsening::from(transfer));
        // The two entries share their code, so the one that takes no springs binds a stand-in.
        let lists = [("springs", &self.nothing)];
        self.write(Launch {
            other: Some(("source", coarse, &row)),
            lists: if fields.iter().any(|(name, _)| *name == "springs") { &[] } else { &lists },
            span: [WIDE, transfer.step[1]],
            ..Launch::new(&TRANSFER, entry, &[("coarsening", bytes_of(&coarsening))], fields)
        });
    }
}

impl Transfers for OnGpu<'_> {
    fn prolong(&self, fine: &mut Field, coarse: &Field, transfer: Transfer) {
        self.interpolate("prolong", &[("fine", fine)], coarse, transfer);
    }

    fn correct(&self, fine: &mut Field, springs: &Field, coarse: &Field, transfer: Transfer) {
        self.interpolate("correct", &[("fine", fine), ("springs", springs)], coarse, transfer);
    }

    fn restrict(&self, coarse: &mut Field, fine: &Field, transfer: Transfer) {
        let (row, coarsening) = (|j: usize| j * transfer.step[1], Coarsening::from(transfer));
        self.write(Launch {
            other: Some(("source", fine, &row)),
            span: [1, 1],
            ..Launch::new(
                &TRANSFER,
                "restrict_red",
                &[("coarsening", bytes_of(&coarsening))],
                &[("out", coarse)],
            )
        });
    }

    fn blur(&self, out: &mut Field, x: &Field, [xx, yy, xy]: [f32; 3]) {
        let covariance = Covariance { variances: [xx, yy], xy, spare: 0.0 };
        self.write(Launch::new(
            &BLUR,
            "blur",
            &[("covariance", bytes_of(&covariance))],
            &[("out", out), ("x", x)],
        ));
    }
}
