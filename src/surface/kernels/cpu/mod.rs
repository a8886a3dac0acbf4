//! The kernels on the CPU: rows in parallel, each vectorised. The bits do not depend on the thread count.

mod blur;
mod erosion;
mod field;
mod gibbs;
mod pins;
mod sparse;
mod transfer;
mod vector;

use super::sparse::{Row, Tap, pack};
use super::{Blend, Colour, Entry, Kernels, Noise, Operator, Pass, Pin, Place, Shape, Transfer};
use crate::Result;
use field::Field;
use pins::Pins;

pub(in crate::surface) struct Cpu;

impl Kernels for Cpu {
    type Field = Field;
    type Pins = Pins;
    type List = Vec<f32>;
    type Sparse = (Vec<Row>, Vec<Tap>);

    fn zeros(&self, shape: Shape) -> Result<Field> {
        Ok(Field::zeros(shape))
    }

    fn upload(&self, shape: Shape, values: &[f32]) -> Result<Field> {
        Ok(Field::from_rows(shape, values))
    }

    fn download(&self, field: &Field) -> Result<Vec<f32>> {
        Ok(field.to_rows())
    }

    fn list(&self, values: &[f32]) -> Result<Vec<f32>> {
        Ok(values.to_vec())
    }

    fn read_list(&self, list: &Vec<f32>) -> Result<Vec<f32>> {
        Ok(list.clone())
    }

    fn relax(
        &self,
        x: &mut Field,
        a: &Operator<Field>,
        rhs: Option<&Field>,
        colour: Colour,
        noise: Option<&Noise<Field>>,
    ) {
        gibbs::relax(x, a, rhs, colour, noise);
    }

    fn start(&self, x: &mut Field, a: &Operator<Field>, rhs: &Field) {
        gibbs::start(x, a, rhs);
    }

    fn residual(&self, out: &mut Field, a: &Operator<Field>, x: &Field, rhs: Option<&Field>, colour: Colour) {
        gibbs::residual(out, a, x, rhs, colour);
    }

    fn prolong(&self, fine: &mut Field, coarse: &Field, transfer: Transfer) {
        transfer::prolong(fine, coarse, transfer);
    }

    fn correct(&self, fine: &mut Field, springs: &Field, coarse: &Field, transfer: Transfer) {
        transfer::correct(fine, springs, coarse, transfer);
    }

    fn restrict(&self, coarse: &mut Field, fine: &Field, transfer: Transfer) {
        transfer::restrict(coarse, fine, transfer);
    }

    fn multiply(&self, out: &mut Field, matrix: &Vec<f32>, x: &Field) {
        vector::multiply(out, matrix, x);
    }

    fn blur(&self, out: &mut Field, x: &Field, spread: [f32; 3]) {
        blur::blur(out, x, spread);
    }

    fn add(&self, out: &mut Field, x: &Field, shift: [i32; 2], gain: f32) {
        vector::add(out, x, shift, gain);
    }

    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        erosion::erode(out, pass, super::erosion::nearness(cell), inputs);
    }

    fn sparse(&self, _: [Shape; 2], entries: &[Entry]) -> Result<Self::Sparse> {
        Ok(pack(entries))
    }

    fn apply(
        &self,
        out: &mut Field,
        matrix: &Self::Sparse,
        source: Option<&Field>,
        rhs: Option<&Field>,
        blend: Blend,
    ) {
        sparse::apply(out, matrix, source, rhs, blend);
    }

    fn dot(&self, scalars: &mut Vec<f32>, slot: usize, rz: usize, a: &Field, b: &Field) {
        vector::dot(scalars, slot, rz, a, b);
    }

    fn advance(&self, scalars: &Vec<f32>, rz: usize, x_r: [&mut Field; 2], p_q: [&Field; 2]) {
        vector::advance(scalars, rz, x_r, p_q);
    }

    fn turn(&self, scalars: &Vec<f32>, rz: usize, p: &mut Field, z: &Field) {
        vector::turn(scalars, rz, p, z);
    }

    fn accumulate(&self, mean: &mut Field, squares: &mut Field, x: &Field, count: u32) {
        vector::accumulate(mean, squares, x, count);
    }

    fn pins(&self, _: Shape, pins: Vec<Pin>) -> Result<Pins> {
        Ok(Pins { aims: pins.iter().map(|pin| pin.height).collect(), pins })
    }

    fn aim(&self, pins: &mut Pins, surface: &Field, x: Option<&Field>) {
        pins::aim(pins, surface, x);
    }

    fn read_aims(&self, sets: &[Pins]) -> Result<Vec<f32>> {
        Ok(sets.iter().flat_map(|pins| &pins.aims).copied().collect())
    }

    fn place(&self, out: &mut Field, pins: &Pins, what: Place) {
        pins::place(out, pins, what);
    }
}
