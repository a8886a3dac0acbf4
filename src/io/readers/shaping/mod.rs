//! Lines, slopes and regions, from features or from tables, in a grid's coordinates.

mod footprints;
mod frame;
mod shapes;

use super::content::Notes;
use crate::geo::shaping::{Line, Region, Regions};
use crate::geo::{Bounds, Grid};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::common::limits::HUGE;
use crate::{Error, Result};
pub(crate) use footprints::footprints;
use frame::{Frame, unit};
use shapes::Shape;
pub(crate) use shapes::lines_with_heights;

// The names of columns and attributes, each list in order of preference.
const SLOPE: [&str; 2] = ["dzdx slopex gradx gx p", "dzdy slopey grady gy q"];
const REGION: [&str; 2] = ["dimension fractaldimension dim d", "roughness rough r"];

/// An area with its own detail. Where it is silent, the terrain's own settings hold.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Area {
    /// The closed rings of a polygon, or one ring of one point, which then owns what is nearest to it.
    pub rings: Vec<Vec<[f64; 2]>>,
    /// The fractal dimension of its detail, between 2 and 3.
    pub dimension: Option<f64>,
    /// Multiplies its detail.
    pub roughness: Option<f64>,
}

/// Reads polylines. A polygon gives its rings. `role` is what they are, and the layer to prefer in a GeoPackage.
pub(crate) fn lines(input: &Input<Vec<Line>>, role: &str, hints: &Hints, grid: &Grid) -> Result<Vec<Line>> {
    let (path, shape) = (&input.name(role), |line: &Line| (vec![line.clone()], [None; 2]));
    read((input, shape), role, None, hints, grid, |shapes, frame| {
        if role == "creases" && shapes.iter().any(|shape| shape.has_heights) {
            log::warn!(
                "{}: --creases ignores the heights of its lines; --breaklines uses them",
                path.display()
            );
        }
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
pub(crate) fn slopes(input: &Input<Vec<[f64; 4]>>, hints: &Hints, grid: &Grid) -> Result<Vec<[f64; 4]>> {
    let (path, shape) =
        (&input.name("slopes"), |&[x, y, p, q]: &[f64; 4]| (vec![vec![[x, y]]], [Some(p), Some(q)]));
    read((input, shape), "slopes", Some(SLOPE), hints, grid, |shapes, frame| {
        let (mut slopes, mut skipped) = (Vec::new(), Vec::new());
        for Shape { place, parts, values, .. } in shapes {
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
pub(crate) fn regions(input: &Input<Vec<Area>>, hints: &Hints, grid: &Grid) -> Result<Regions> {
    let (path, shape) =
        (&input.name("regions"), |area: &Area| (area.rings.clone(), [area.dimension, area.roughness]));
    read((input, shape), "regions", Some(REGION), hints, grid, |shapes, frame| {
        if shapes.iter().all(|shape| shape.values == [None; 2]) {
            return Err(Error::new("no region has a dimension or a roughness").help("give each one or both"));
        }
        let (mut areas, mut centres) = (Vec::new(), Vec::new());
        for Shape { place, parts, values, .. } in shapes {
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

/// Hands the input's shapes to `build`. `shape` gives the parts and the values of one that is in memory.
fn read<S, T>(
    (input, shape): (&Input<Vec<S>>, impl Fn(&S) -> (Vec<Line>, [Option<f64>; 2])),
    role: &str,
    values: Option<[&str; 2]>,
    hints: &Hints,
    grid: &Grid,
    build: impl FnOnce(Vec<Shape>, Frame) -> Result<T>,
) -> Result<T> {
    let in_memory = |(number, item): (usize, &S)| {
        let (place, (parts, values)) = (format!("number {number}"), shape(item));
        if parts.is_empty()
            || parts.iter().any(|part| part.is_empty() || !part.as_flattened().iter().all(|v| v.abs() < HUGE))
        {
            return Err(Error::new("it is empty, or not finite")
                .at(place)
                .help("give each part finite x and y"));
        }
        Ok(Shape { place, parts, values, has_heights: false })
    };
    let found = match input {
        Input::File(path) => shapes::read(path, role, values, hints),
        Input::Memory(items) => {
            (1..).zip(items).map(in_memory).collect::<Result<_>>().map(|all| (all, Notes::default()))
        }
    };
    let result = found.and_then(|(shapes, notes)| {
        let bounds = Bounds::of(shapes.iter().flat_map(|shape| shape.parts.iter().flatten().copied()));
        if bounds.is_empty() {
            return Err(Error::new(format!("the file holds no {role}")).help("export it again"));
        }
        build(shapes, Frame::new(notes, bounds, hints, grid)?)
    });
    result.map_err(|error| error.in_file(input.name(role)))
}
