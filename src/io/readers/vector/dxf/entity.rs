//! One entity of a drawing, and the points and polylines that it stands for.

use crate::io::common::text;
use crate::io::readers::vector::features::Part;
use crate::{Error, Result};
use glam::{DVec2, DVec3};
use std::f64::consts::TAU;

/// The straight pieces of a whole circle, and of a spline between two knots.
const CIRCLE: f64 = 64.0;
const SPAN: usize = 8;
const HIGHEST_DEGREE: usize = 11;
/// The most vertices of one entity, and the most numbers that so many can need.
const MAX_VERTICES: usize = 1 << 20;
const MAX_NUMBERS: usize = 8 * MAX_VERTICES;

// Flags in the group 70 of a polyline, and of its vertices.
const CLOSED: u32 = 1;
const SPATIAL: u32 = 8;
const MESHES: u32 = 16 | 64;
const FRAME: u32 = 16;
const OF_MESH: u32 = 64;
const OF_FACES: u32 = 128;

#[derive(Default)]
pub(super) struct Entity {
    pub kind: String,
    pub name: String,
    pub layer: String,
    /// Its groups that hold geometry, in order.
    numbers: Vec<(i32, f64)>,
}

/// Refuses an entity with too many vertices.
pub(super) fn check_vertices(count: usize) -> Result<()> {
    if count > MAX_VERTICES {
        return Err(Error::limit(format!("one entity has more vertices than the limit of {MAX_VERTICES}"))
            .help("break it into shorter ones, or simplify it"));
    }
    Ok(())
}

/// Points on the arc round `centre`, from the angle `start` through `sweep`.
fn arc(centre: DVec2, radius: f64, start: f64, sweep: f64) -> impl Iterator<Item = DVec2> {
    let pieces = (sweep.abs() / TAU * CIRCLE).ceil().clamp(1.0, CIRCLE);
    (0..=pieces as usize).map(move |k| centre + radius * DVec2::from_angle(start + sweep * k as f64 / pieces))
}

/// The line through `vertices`, each of which has the bulge of the piece after it: the tangent of a quarter of its turn.
/// It stops once it is too long for [`check_vertices`].
fn bulging(mut vertices: Vec<(DVec2, f64)>, closed: bool) -> Vec<DVec2> {
    vertices.extend(vertices.first().copied().filter(|_| closed));
    let mut line: Vec<DVec2> = vertices.iter().take(1).map(|(first, _)| *first).collect();
    for pair in vertices.windows(2) {
        let ((from, bulge), (to, _)) = (pair[0], pair[1]);
        if bulge.abs() > 1e-6 {
            let centre = from.midpoint(to) + (to - from).perp() * (1.0 - bulge * bulge) / (4.0 * bulge);
            line.extend(
                arc(centre, from.distance(centre), (from - centre).to_angle(), 4.0 * bulge.atan()).skip(1),
            );
            line.pop();
        }
        line.push(to);
        if line.len() > MAX_VERTICES {
            break;
        }
    }
    line
}

impl Entity {
    pub fn of_kind(kind: &[u8]) -> Self {
        Self { kind: String::from_utf8_lossy(kind).into_owned(), ..Self::default() }
    }

    /// Takes one group. Numbers are read only if they are `wanted`.
    pub fn set(&mut self, code: i32, value: &[u8], wanted: bool) -> Result<()> {
        match code {
            2 if self.name.is_empty() => self.name = text::decode(value).into_owned(),
            8 => self.layer = text::decode(value).into_owned(),
            // Any other kind that is this long, such as a mesh, is not read.
            _ if self.numbers.len() > MAX_NUMBERS => {
                if matches!(self.kind.as_str(), "LWPOLYLINE" | "SPLINE") {
                    return check_vertices(self.numbers.len());
                }
            }
            10..=51 | 67 | 70 | 71 | 210..=230 if wanted => {
                let number = fast_float2::parse(value)
                    .or_else(|_| fast_float2::parse(String::from_utf8_lossy(value).replace(',', ".")));
                let refuse = |_| {
                    Error::new(format!("{} is not a number", text::quote(value)))
                        .help("export the drawing again")
                };
                self.numbers.push((code, number.map_err(refuse)?));
            }
            _ => {}
        }
        Ok(())
    }

    fn all(&self, code: i32) -> impl Iterator<Item = f64> {
        self.numbers.iter().filter(move |(own, _)| *own == code).map(|(_, number)| *number)
    }

    pub fn number(&self, code: i32) -> f64 {
        self.all(code).next().unwrap_or(0.0)
    }

    fn has(&self, flags: u32) -> bool {
        self.number(70) as u32 & flags != 0
    }

    /// The points whose x have this `code`.
    fn points(&self, code: i32) -> impl Iterator<Item = DVec3> {
        let heights = self.all(code + 20).chain(std::iter::repeat(0.0));
        self.all(code).zip(self.all(code + 10)).zip(heights).map(|((x, y), z)| DVec3::new(x, y, z))
    }

    /// Places in the entity's own plane at `elevation`, by the arbitrary axis algorithm.
    fn in_world(&self, places: impl IntoIterator<Item = DVec2>, elevation: f64) -> Part {
        let up =
            self.points(210).next().unwrap_or(DVec3::new(0.0, 0.0, self.number(230))).normalize_or(DVec3::Z);
        let east = if up.truncate().abs().max_element() < 1.0 / 64.0 { DVec3::Y } else { DVec3::Z }
            .cross(up)
            .normalize();
        places.into_iter().map(|at| (at.x * east + at.y * up.cross(east) + elevation * up).into()).collect()
    }

    pub fn parts(&self) -> Vec<Part> {
        let (first, corners) = (self.points(10).next().unwrap_or_default(), || {
            (10..14).flat_map(|code| self.points(code)).map(Into::into)
        });
        let round = |start: f64, sweep: f64| {
            self.in_world(arc(first.truncate(), self.number(40), start, sweep), first.z)
        };
        let mut parts = match self.kind.as_str() {
            "POINT" | "3DFACE" => corners().map(|corner| vec![corner]).collect(),
            "LINE" => vec![corners().collect()],
            // Surveyors' programs draw each shot as a block.
            "INSERT" if first.z != 0.0 => vec![self.in_world([first.truncate()], first.z)],
            "CIRCLE" => vec![round(0.0, TAU)],
            "ARC" => vec![round(
                self.number(50).to_radians(),
                (self.number(51) - self.number(50)).to_radians().rem_euclid(TAU),
            )],
            "LWPOLYLINE" => vec![self.in_world(bulging(self.bulges(), self.has(CLOSED)), self.number(38))],
            "SPLINE" => vec![self.spline().unwrap_or_else(|| self.points(11).map(Into::into).collect())],
            _ => Vec::new(),
        };
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// Its vertices, each with the bulge that follows it.
    fn bulges(&self) -> Vec<(DVec2, f64)> {
        let mut vertices: Vec<(DVec2, f64)> = Vec::new();
        for &(code, number) in &self.numbers {
            match (code, vertices.last_mut()) {
                (10, _) => vertices.push((DVec2::new(number, 0.0), 0.0)),
                (20, Some((at, _))) => at.y = number,
                (42, Some((_, bulge))) => *bulge = number,
                _ => {}
            }
        }
        vertices
    }

    /// The parts of a `POLYLINE` that has these `vertices`.
    pub fn polyline(&self, vertices: &[Self]) -> Vec<Part> {
        let drawn = vertices
            .iter()
            .filter(|vertex| !vertex.has(FRAME) && (vertex.has(OF_MESH) || !vertex.has(OF_FACES)));
        let mut line: Part = drawn.clone().flat_map(|vertex| vertex.points(10)).map(Into::into).collect();
        if self.has(MESHES) {
            return line.into_iter().map(|vertex| vec![vertex]).collect();
        }
        // Some writers leave the heights on the vertices of a flat polyline.
        if self.has(SPATIAL) || (self.number(30) == 0.0 && line.iter().any(|vertex| vertex[2] != 0.0)) {
            line.extend(line.first().copied().filter(|_| self.has(CLOSED)));
        } else {
            line = self
                .in_world(bulging(drawn.flat_map(Self::bulges).collect(), self.has(CLOSED)), self.number(30));
        }
        Vec::from_iter((!line.is_empty()).then_some(line))
    }

    /// Points on a rational B-spline, by de Boor's algorithm, if it has control points and knots.
    fn spline(&self) -> Option<Part> {
        let (degree, knots) = (self.number(71) as usize, Vec::from_iter(self.all(40)));
        let weights = self.all(41).chain(std::iter::repeat(1.0));
        let controls: Vec<_> =
            self.points(10).zip(weights).map(|(point, weight)| point.extend(1.0) * weight).collect();
        if !(1..=HIGHEST_DEGREE).contains(&degree)
            || controls.len() <= degree
            || knots.len() != controls.len() + degree + 1
        {
            return None;
        }
        // A contour must keep exactly its height.
        let level = self.all(30).all(|z| z == self.number(30)).then(|| self.number(30));
        let at = |span: usize, step: usize| {
            let t = knots[span] + (knots[span + 1] - knots[span]) * step as f64 / SPAN as f64;
            let mut points = controls[span - degree..=span].to_vec();
            for (round, k) in (1..=degree).flat_map(|round| (round..=degree).rev().map(move |k| (round, k))) {
                let (low, high) = (knots[span - degree + k], knots[span + 1 + k - round]);
                points[k] = points[k - 1].lerp(points[k], (t - low) / (high - low));
            }
            let point = points[degree].truncate() / points[degree].w;
            point.with_z(level.unwrap_or(point.z)).into()
        };
        let spans: Vec<usize> =
            (degree..controls.len()).filter(|span| knots[*span] < knots[span + 1]).collect();
        let end = at(*spans.last()?, SPAN);
        Some(spans.iter().flat_map(|span| (0..SPAN).map(|step| at(*span, step))).chain([end]).collect())
    }
}
