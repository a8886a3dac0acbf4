//! Pads, roads, lakes and boundaries, in a grid's coordinates.

use super::frame::Frame;
use super::shapes::{LINE, Shapes, by_line, notes_of, open};
use crate::geo::shaping::Footprint;
use crate::geo::{Bounds, Grid};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::common::limits::HUGE;
use crate::io::readers::archive;
use crate::io::readers::content::Notes;
use crate::io::readers::names::{HEIGHT, among, height_among};
use crate::io::readers::table::{Places, Row};
use crate::io::readers::vector::features::Features;
use crate::{Error, Result};
use std::path::Path;

const WIDTH: &str = "width widthm roadwidth w";
/// The width of a road that states none, in metres: two lanes.
const USUAL_WIDTH: f64 = 7.0;

fn in_file(path: &Path, role: &str, hints: &Hints) -> Result<(Vec<Footprint>, Notes)> {
    archive::unpacked(path, &mut |path| match open(path, role, hints)? {
        Shapes::Features(Features { names, mut features, tracks, points }, notes) => {
            features.extend(
                tracks
                    .into_iter()
                    .chain(points.into_iter().map(|point| vec![point]))
                    .map(|part| (vec![part], Vec::new())),
            );
            let columns = [height_among(&names), among(&names, WIDTH)];
            let footprint = |(mut parts, numbers): (Vec<Vec<_>>, Vec<(usize, f64)>)| {
                let [elevation, width] = columns.map(|column| {
                    numbers.iter().find(|(k, v)| Some(*k) == column && !v.is_nan()).map(|(_, v)| *v)
                });
                parts.retain(|part| !part.is_empty());
                // Programs write a Z of 0 for none.
                if !parts.iter().flatten().any(|at: &[f64; 3]| at[2].abs() > 0.0) {
                    parts.iter_mut().flatten().for_each(|at| at[2] = f64::NAN);
                }
                (!parts.is_empty()).then_some(Footprint { parts, elevation, width })
            };
            Ok((features.into_iter().filter_map(footprint).collect(), notes))
        }
        Shapes::Table(mut block) => {
            let table = Places::parse(&mut block, &[LINE, HEIGHT, WIDTH], hints)?;
            let vertex = |row: &&Row| {
                table.place(row).and_then(|[x, y]| Ok([x, y, table.number(row, 3)?.unwrap_or(f64::NAN)]))
            };
            let footprint = |rows: &Vec<&Row>| {
                Ok(Footprint {
                    parts: vec![rows.iter().map(vertex).collect::<Result<_>>()?],
                    elevation: None,
                    width: table.number(rows[0], 4)?,
                })
            };
            Ok((by_line(&table, 2).iter().map(footprint).collect::<Result<_>>()?, notes_of(&table, path)))
        }
    })
}

fn check(footprint: &Footprint, takes_lines: bool) -> Result<()> {
    let is_sound = |&[x, y, z]: &[f64; 3]| x.abs() < HUGE && y.abs() < HUGE && (z.is_nan() || z.abs() < 1e12);
    if !footprint.parts.iter().flatten().all(is_sound)
        || footprint.elevation.is_some_and(|z| z.is_nan() || z.abs() >= 1e12)
    {
        return Err(Error::new("a coordinate or its elevation is missing or out of range").help("correct it"));
    }
    if footprint.parts.is_empty() || footprint.parts.iter().any(|part| part.len() < 2) {
        return Err(Error::new("this is a single point")
            .help("give polygons or lines; in a table, give the rows of each one id"));
    }
    if !takes_lines && !footprint.is_closed() {
        return Err(
            Error::new("this is an open line, and a polygon is needed").help("close it, or remove it")
        );
    }
    match footprint.width.filter(|width| takes_lines && !(*width > 0.0 && *width <= 1e6)) {
        Some(width) => {
            Err(Error::new(format!("a road cannot be {width} wide")).help("give its width in metres"))
        }
        None => Ok(()),
    }
}

/// Reads polygons, and if it `takes_lines`, roads, which all get a width.
pub(crate) fn footprints(
    input: &Input<Vec<Footprint>>,
    (role, takes_lines): (&str, bool),
    hints: &Hints,
    grid: &Grid,
) -> Result<Vec<Footprint>> {
    let (name, bounds) = (input.name(role), |footprint: &Footprint| {
        Bounds::of(footprint.parts.iter().flatten().map(|&[x, y, _]| [x, y]))
    });
    let read = || {
        let (mut all, notes) = match input {
            Input::File(path) => in_file(path, role, hints)?,
            Input::Memory(all) => (all.clone(), Notes::default()),
        };
        if all.is_empty() {
            return Err(Error::new("the file holds no polygons or lines").help("export it again"));
        }
        (1..).zip(&all).try_for_each(|(number, footprint)| {
            check(footprint, takes_lines).map_err(|error| error.at(format!("feature {number}")))
        })?;
        let frame = Frame::new(
            notes,
            Bounds::of(all.iter().flat_map(|footprint| bounds(footprint).corners())),
            hints,
            grid,
        )?;
        let bare = all.iter().filter(|own| own.width.is_none() && !own.is_closed()).count();
        if bare > 0 {
            log::warn!("{}: {bare} of its roads have no `width`, and get {USUAL_WIDTH} m", name.display());
        }
        for footprint in &mut all {
            footprint.width =
                footprint.width.or((!footprint.is_closed()).then_some(USUAL_WIDTH)).filter(|_| takes_lines);
            footprint.parts =
                footprint.parts.iter().map(|part| carried(&frame, part)).collect::<Result<_>>()?;
        }
        frame.warn_if_outside(&name, all.iter().map(bounds));
        Ok(all)
    };
    read().map_err(|error: Error| error.in_file(&name))
}

/// `part` in the grid's coordinates. The vertices that a curved segment gains get heights between its ends'.
fn carried(frame: &Frame, part: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
    let mut all = Vec::new();
    for [a, b] in part.array_windows() {
        let line = frame.line(&[[a[0], a[1]], [b[0], b[1]]])?;
        let height = |k: usize| match k as f64 / (line.len() - 1) as f64 {
            0.0 => a[2],
            1.0 => b[2],
            share => a[2] + (b[2] - a[2]) * share,
        };
        all.extend(line.iter().enumerate().skip(all.len().min(1)).map(|(k, &[x, y])| [x, y, height(k)]));
    }
    Ok(all)
}
