//! AutoCAD's DXF, in text: the points, lines and faces in model space that have heights.

mod entity;

use super::features::{Features, Part};
use crate::io::common::limits;
use crate::io::common::text::{self, Blocks};
use crate::io::readers::content::Notes;
use crate::io::readers::names::listed;
use crate::{Error, Result};
use entity::{Entity, check_vertices};
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

/// The most vertices of one drawing, once its curves are made of straight pieces.
const MAX_VERTICES: usize = 1 << 24;

/// Whether a text starts as a drawing does: with a section, after any comments.
pub(crate) fn is_drawing(head: &[u8]) -> bool {
    let lines: Vec<&[u8]> = head
        .split(|byte| matches!(byte, b'\n' | b'\r'))
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
        .collect();
    matches!(lines.first(), Some(&(b"0" | b"999")))
        && lines.windows(2).any(|pair| pair == [&b"0"[..], b"SECTION"])
}

/// The parts on one layer, end to end, so that a lone point takes no more room than a line's vertex.
#[derive(Default)]
struct Layer {
    vertices: Vec<[f64; 3]>,
    lengths: Vec<u32>,
}

impl Layer {
    fn add(&mut self, part: Part) -> Result<()> {
        limits::reserve(&mut self.vertices, part.len())?;
        limits::reserve(&mut self.lengths, 1)?;
        self.lengths.push(part.len() as u32);
        self.vertices.extend(part);
        Ok(())
    }

    fn parts(&self) -> impl Iterator<Item = &[[f64; 3]]> {
        let mut rest = &self.vertices[..];
        self.lengths.iter().filter_map(move |length| rest.split_off(..*length as usize))
    }

    fn is_raised(&self) -> bool {
        self.vertices.iter().any(|vertex| vertex[2] != 0.0)
    }
}

/// What has been found so far.
#[derive(Default)]
struct Drawing {
    layers: BTreeMap<String, Layer>,
    vertices: usize,
    in_entities: bool,
    /// The `POLYLINE` whose vertices are being read, with them.
    open: Option<(Entity, Vec<Entity>)>,
    /// The kinds that may hold ground, and are not read.
    unread: BTreeSet<String>,
    ended: bool,
}

impl Drawing {
    fn add(&mut self, entity: Entity) -> Result<()> {
        let (layer, parts) = match (entity.kind.as_str(), &mut self.open) {
            ("SECTION" | "ENDSEC", _) => {
                self.ended |= self.in_entities;
                self.in_entities = entity.name == "ENTITIES";
                return Ok(());
            }
            _ if !self.in_entities || entity.number(67) == 1.0 => return Ok(()),
            ("POLYLINE", open) => {
                *open = Some((entity, Vec::new()));
                return Ok(());
            }
            ("VERTEX", Some((_, vertices))) => {
                vertices.push(entity);
                return check_vertices(vertices.len());
            }
            ("SEQEND", open) => open
                .take()
                .map(|(line, vertices)| (line.layer.clone(), line.polyline(&vertices)))
                .unwrap_or_default(),
            (kind @ ("MESH" | "ELLIPSE" | "3DSOLID" | "ACAD_PROXY_ENTITY" | "AECC_TIN_SURFACE"), _) => {
                self.unread.insert(kind.into());
                return Ok(());
            }
            _ => (entity.layer.clone(), entity.parts()),
        };
        let count = parts.iter().map(Vec::len).sum();
        check_vertices(count)?;
        self.vertices += count;
        if self.vertices > MAX_VERTICES {
            return Err(Error::limit(format!("there are more vertices than the limit of {MAX_VERTICES}"))
                .help("split the drawing"));
        }
        if !parts.is_empty() {
            let layer = self.layers.entry(layer).or_default();
            parts.into_iter().try_for_each(|part| layer.add(part))?;
        }
        Ok(())
    }

    fn read(source: impl Read) -> Result<Self> {
        let (mut drawing, mut entity, mut code) = (Self::default(), Entity::default(), None);
        let (mut blocks, mut line) = (Blocks::new(source), 1);
        while let Some(block) = blocks.next(line)? {
            for value in text::lines(block).map(<[u8]>::trim_ascii) {
                let done = match code.take() {
                    Some(0) if value == b"EOF" => return drawing.add(entity).map(|()| drawing),
                    Some(0) => drawing.add(std::mem::replace(&mut entity, Entity::of_kind(value))),
                    Some(code) => entity.set(code, value, drawing.in_entities),
                    None => {
                        code = str::from_utf8(value).ok().and_then(|code| code.parse::<i32>().ok());
                        let refuse = || {
                            Error::new(format!("{} is not a group code", text::quote(value)))
                                .help("export the drawing again")
                        };
                        code.map(drop).ok_or_else(refuse)
                    }
                };
                done.map_err(|error| error.at(format!("line {line}")))?;
                line += 1;
            }
        }
        drawing.add(entity).map(|()| drawing)
    }
}

/// The features on the layers that are `wanted`, between commas; by default on those that have any height.
pub(crate) fn features(source: impl Read, wanted: Option<&str>) -> Result<(Features, Notes)> {
    let Drawing { mut layers, unread, ended, .. } = Drawing::read(source)?;
    if !ended {
        return Err(Error::new("the drawing ends before its entities do")
            .help("it is truncated: copy or export it again"));
    }
    let (mut notes, names) =
        (Notes { heeded: vec!["--layer"], ..Notes::default() }, Vec::from_iter(layers.keys().cloned()));
    if let Some(wanted) = wanted {
        let is = |name: &str, wanted: &str| name.to_lowercase() == wanted.trim().to_lowercase();
        if let Some(missing) = wanted.split(',').find(|wanted| !names.iter().any(|name| is(name, wanted))) {
            return Err(Error::new(format!("no layer {missing:?} among {}", listed(&names)))
                .help("choose with --layer NAME,NAME"));
        }
        layers.retain(|name, _| wanted.split(',').any(|wanted| is(name, wanted)));
    } else if layers.values().any(Layer::is_raised) {
        layers.retain(|_, layer| layer.is_raised());
        let used = listed(&Vec::from_iter(layers.keys()));
        notes.warnings.extend((names.len() > 1).then(|| {
            format!("of its {} layers, those with heights are read: {used}; --layer chooses", names.len())
        }));
    }
    notes.warnings.extend(
        unread
            .iter()
            .map(|kind| format!("its {kind} entities are not read; explode them, or export LandXML")),
    );
    let mut features = Features::default();
    for layer in layers.into_values() {
        for part in layer.parts() {
            match part {
                [point] => features.points.push(*point),
                line => features.add(vec![line.to_vec()], std::iter::empty()),
            }
        }
    }
    // Faces share their corners.
    let mut seen = std::collections::HashSet::new();
    features.points.retain(|point| seen.insert(point.map(f64::to_bits)));
    Ok((features, notes))
}
