//! Sampling triangles on a grid.

use super::frame::{Datum, Frame};
use super::heights::Painter;
use super::net::{NO_PARENT, Stage};
use super::sites::{Faces, Site, Sites};
use crate::Result;
use crate::context::Progress;
use crate::geo::Grid;
use glam::{DVec2, DVec3};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;

/// How far outside a triangle a sample may lie through rounding, in cells.
const SLACK: f64 = 1e-7;

/// Writes the plane of a triangle, whose corners are column, row and height, to the samples under it.
pub(super) fn paint(grid: &Grid, corners: [DVec3; 3], values: &mut [f32]) {
    let [a, b, c] = corners.map(DVec3::truncate);
    let first = (a.min(b).min(c) - SLACK).ceil().max(DVec2::ZERO).as_uvec2();
    let end =
        (a.max(b).max(c) + SLACK + 1.0).min(DVec2::new(grid.width as f64, grid.height as f64)).as_uvec2();
    let (sides, twice) = ([(b, c), (c, a), (a, b)], (b - a).perp_dot(c - a));
    let slack = sides.map(|(p, q)| SLACK * (q - p).abs().max_element());
    for j in first.y..end.y {
        for i in first.x..end.x {
            let at = DVec2::new(i.into(), j.into());
            let weights = sides.map(|(p, q)| (q - p).perp_dot(at - p) * twice.signum());
            if (0..3).all(|k| weights[k] >= -slack[k]) {
                let weights = DVec3::from(weights).max(DVec3::ZERO);
                let z = weights.dot(corners.map(|corner| corner.z).into()) / weights.element_sum();
                if z.is_finite() {
                    values[j as usize * grid.width + i as usize] = z as f32;
                }
            }
        }
    }
}

/// The height of the triangles at each sample.
pub(super) fn sample(frame: &Frame, sites: &Sites, faces: &Faces) -> Vec<f32> {
    let mut values = vec![f32::NAN; frame.grid.cells()];
    let corners: Vec<_> = sites.all.iter().map(|site| frame.to_cell(site.at).extend(site.z)).collect();
    faces
        .triangles
        .iter()
        .for_each(|triangle| paint(frame.grid, triangle.map(|k| corners[k as usize]), &mut values));
    values
}

/// Gives the samples that are data their own heights, which one on a tear may lack, and marks them.
pub(super) fn exact(frame: &Frame, data: &[Datum], values: &mut [f32]) -> Vec<bool> {
    let mut marks = vec![false; values.len()];
    for Datum { given: [x, y, z], .. } in
        data.iter().filter(|d| (d.at / frame.cell).round() * frame.cell == d.at)
    {
        frame.grid.index_at([*x, *y]).into_iter().for_each(|k| (values[k], marks[k]) = (*z as f32, true));
    }
    marks
}

/// Draws `cells` as further points of the same fractal. Flat triangles would make the shortest lags too smooth.
pub(super) fn roughen(
    frame: &Frame,
    painter: &Painter,
    mut sites: Sites,
    mut cells: Vec<usize>,
    random: &mut StdRng,
    values: &mut [f32],
    progress: Progress,
) -> Result<()> {
    let place = |k: usize| frame.place(frame.grid.position(k));
    // One that lies on a line has no side.
    cells.retain(|k| sites.barriers.near(place(*k), frame.line_width()).is_empty());
    cells.shuffle(random);
    let (start, before) = (sites.starts.len() - 1, sites.all.len());
    sites.all.extend(cells.iter().map(|k| Site::new(place(*k), f64::NAN)));
    sites.starts.extend(before as u32 + 1..=sites.all.len() as u32);
    let (mut first, end) = (start, start + cells.len());
    while first < end {
        let stage =
            Stage { first, parents: vec![[NO_PARENT; 3]; first.min(end - first)], census: Vec::new() };
        painter
            .draw(&mut sites, &stage, random, &|done| progress((done - start) as f32 / cells.len() as f32))?;
        first += stage.parents.len();
    }
    cells.iter().zip(&sites.all[before..]).for_each(|(k, site)| values[*k] = site.z as f32);
    Ok(())
}
