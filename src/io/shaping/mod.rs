//! Lines, slopes and regions, from features or from tables, in a grid's coordinates.

mod frame;
mod shapes;

use super::hints::Hints;
use crate::geo::shaping::{Line, Region, Regions};
use crate::geo::{Bounds, Grid};
use crate::{Error, Result};
use frame::{Frame, unit};
use shapes::Shape;
use std::path::Path;

// The names of columns and attributes, each list in order of preference.
const SLOPE: [&str; 2] = ["dzdx slopex gradx gx p", "dzdy slopey grady gy q"];
const REGION: [&str; 2] = ["dimension fractaldimension dim d", "roughness rough r"];

/// Reads polylines. A polygon gives its rings. `role` is what they are, and the layer to prefer in a GeoPackage.
pub(crate) fn lines(path: &Path, role: &str, hints: &Hints, grid: &Grid) -> Result<Vec<Line>> {
    read(path, role, None, hints, grid, |shapes, frame| {
        let mut lines = Vec::new();
        for shape in shapes {
            for mut part in shape.parts {
                part.dedup();
                if part.len() < 2 {
                    return Err(Error::new(format!("{role} are lines, and this is a single point"))
                        .at(shape.place)
                        .help("in a table, give the rows of each line one id, or part lines by blank rows"));
                }
                lines.push(frame.line(&part).map_err(|error| error.at(&shape.place))?);
            }
        }
        frame.warn_if_outside(path, lines.iter().map(|line| Bounds::of(line.iter().copied())));
        Ok(lines)
    })
}

/// Reads x, y, dz/dx and dz/dy.
pub(crate) fn slopes(path: &Path, hints: &Hints, grid: &Grid) -> Result<Vec<[f64; 4]>> {
    read(path, "slopes", Some(SLOPE), hints, grid, |shapes, frame| {
        let (mut slopes, mut skipped) = (Vec::new(), Vec::new());
        for Shape { place, parts, values } in shapes {
            let slope = values[0].zip(values[1]).filter(|(p, q)| !hints.is_void(*p) && !hints.is_void(*q));
            let Some((p, q)) = slope else {
                skipped.push(place);
                continue;
            };
            for at in parts.into_iter().flatten() {
                slopes.push(frame.slope(at, [p, q]).map_err(|error| error.at(&place))?);
            }
        }
        if slopes.is_empty() {
            return Err(Error::new("no point has both a dzdx and a dzdy").help("give x, y, dzdx and dzdy"));
        }
        if let Some(first) = skipped.first() {
            log::warn!(
                "{}: skipped {} with a missing slope, first at {first}",
                path.display(),
                skipped.len()
            );
        }
        frame.warn_if_outside(path, slopes.iter().map(|[x, y, ..]| Bounds::of([[*x, *y]])));
        Ok(slopes)
    })
}

/// Reads polygons, or points that own their Voronoi cells.
pub(crate) fn regions(path: &Path, hints: &Hints, grid: &Grid) -> Result<Regions> {
    read(path, "regions", Some(REGION), hints, grid, |shapes, frame| {
        if shapes.iter().all(|shape| shape.values == [None; 2]) {
            return Err(Error::new("no region has a dimension or a roughness").help("give each one or both"));
        }
        let (mut areas, mut centres) = (Vec::new(), Vec::new());
        for Shape { place, parts, values } in shapes {
            let blame = |error: Error| error.at(&place);
            let region = Region::new(values[0], values[1]).map_err(blame)?;
            let parts: Vec<Line> =
                parts.iter().map(|part| frame.line(part)).collect::<Result<_>>().map_err(blame)?;
            if areas.is_empty() && parts.iter().all(|part| part.len() == 1) {
                centres.extend(parts.iter().map(|part| (part[0], region)));
            } else if centres.is_empty()
                && parts.iter().all(|part| part.len() > 3 && part.first() == part.last())
            {
                areas.push((parts, region));
            } else {
                return Err(blame(Error::new("regions must be all closed polygons, or all points"))
                    .help("close this shape, or remove it"));
            }
        }
        if areas.is_empty() {
            frame.warn_if_outside(path, centres.iter().map(|(at, _)| Bounds::of([*at])));
            return Regions::centres(centres, unit(grid.crs(), grid.bounds().centre()).into());
        }
        frame.warn_if_outside(path, areas.iter().map(|(rings, _)| Bounds::of(rings.concat())));
        Ok(Regions::polygons(areas))
    })
}

/// Hands the file's shapes to `build`.
fn read<T>(
    path: &Path,
    role: &str,
    values: Option<[&str; 2]>,
    hints: &Hints,
    grid: &Grid,
    build: impl FnOnce(Vec<Shape>, Frame) -> Result<T>,
) -> Result<T> {
    let result = shapes::read(path, role, values, hints).and_then(|(shapes, notes)| {
        let bounds = Bounds::of(shapes.iter().flat_map(|shape| shape.parts.iter().flatten().copied()));
        if bounds.is_empty() {
            return Err(Error::new(format!("the file holds no {role}")).help("export it again"));
        }
        build(shapes, Frame::new(notes, bounds, hints, grid)?)
    });
    result.map_err(|error| error.in_file(path))
}
