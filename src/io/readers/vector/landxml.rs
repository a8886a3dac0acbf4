//! LandXML: one surface's points and breaklines, or with no surface, the survey's points. Northings come first.

use super::features::{Features, Part};
use super::xml::{self, Element};
use crate::geo::{Crs, unit_named};
use crate::io::common::hints::Hints;
use crate::io::readers::content::Notes;
use crate::io::readers::names::{listed, named};
use crate::{Error, Result};
use std::io::Read;

#[derive(Default)]
struct Surface {
    /// The vertices of its triangles.
    vertices: Part,
    breaklines: Vec<Part>,
    /// What those were made from.
    points: Part,
    contours: Vec<Part>,
}

/// The places in the text of `element`. If they have a `level`, each is two numbers, and else three.
fn places(element: &Element, level: Option<f64>) -> Result<Part> {
    let (numbers, each) = (element.numbers()?, if level.is_some() { 2 } else { 3 });
    if numbers.len() % each != 0 {
        return Err(Error::new(format!("a {} must hold {each} numbers for each place", element.name))
            .help("correct it, or export the file again"));
    }
    Ok(numbers.chunks(each).map(|place| [place[1], place[0], level.unwrap_or_else(|| place[2])]).collect())
}

/// The one of `surfaces` that is `wanted`, or the only one.
fn choose(mut surfaces: Vec<(String, Surface)>, wanted: Option<&str>) -> Result<Option<Surface>> {
    let names: Vec<&String> = surfaces.iter().map(|(name, _)| name).collect();
    let refuse =
        |what: String| Error::new(format!("{what} {}", listed(&names))).help("choose with --layer NAME");
    let number = match wanted {
        Some(wanted) => {
            named(&names, wanted).ok_or_else(|| refuse(format!("no surface {wanted:?} among")))?
        }
        None if names.len() > 1 => return Err(refuse("there are several surfaces:".into())),
        None => 0,
    };
    Ok((!surfaces.is_empty()).then(|| surfaces.swap_remove(number).1))
}

pub(crate) fn features(source: impl Read, hints: &Hints) -> Result<(Features, Notes)> {
    let (mut surfaces, mut surface, mut survey) = (Vec::new(), Surface::default(), Part::new());
    let (mut notes, mut unit) = (Notes { heeded: vec!["--layer"], ..Notes::default() }, None);
    xml::walk(source, &mut |element, round| {
        let parent = round.last();
        match (element.name.as_str(), parent.map_or("", |parent| &parent.name)) {
            ("Surface", _) => surfaces.push((
                element.attribute("name").unwrap_or_default().to_owned(),
                std::mem::take(&mut surface),
            )),
            ("P", "Pnts") => surface.vertices.extend(places(element, None)?),
            ("PntList3D", "Breakline") => surface.breaklines.push(places(element, None)?),
            ("PntList3D", "DataPoints") => surface.points.extend(places(element, None)?),
            ("PntList2D", "Contour") => {
                let level =
                    xml::number(parent.and_then(|contour| contour.attribute("elev")).unwrap_or("nan"))?;
                surface.contours.push(places(element, Some(level))?);
            }
            ("CgPoint", _) => {
                survey.extend(places(element, (element.numbers()?.len() == 2).then_some(f64::NAN))?)
            }
            ("Metric" | "Imperial", "Units") => {
                unit = element.attribute("linearUnit").and_then(unit_named);
                notes.height_unit = element.attribute("elevationUnit").and_then(unit_named).or(unit);
            }
            ("CoordinateSystem", _) => {
                notes.crs = ["epsgCode", "ogcWktCode"]
                    .iter()
                    .find_map(|key| element.attribute(key)?.parse::<Crs>().ok());
            }
            _ => {}
        }
        Ok(())
    })?;
    let Surface { vertices, mut breaklines, points, contours } =
        choose(surfaces, hints.layer.as_deref())?.unwrap_or_default();
    breaklines.extend(contours.into_iter().filter(|_| vertices.is_empty()));
    let mut points = [vertices, points].into_iter().find(|own| !own.is_empty()).unwrap_or(survey);
    let own = Hints { crs: notes.crs.clone().map(Some).or(hints.crs.clone()), ..Hints::default() };
    let (factor, local) =
        unit.map_or((1.0, None), |unit| own.convert_plane(unit, notes.height_unit == Some(unit)));
    points
        .iter_mut()
        .chain(breaklines.iter_mut().flatten())
        .for_each(|[x, y, _]| (*x, *y) = (*x * factor, *y * factor));
    let mut features = Features { points, ..Features::default() };
    breaklines.into_iter().for_each(|line| features.add(vec![line], std::iter::empty()));
    Ok((features, Notes { crs: notes.crs.or(local), ..notes }))
}
