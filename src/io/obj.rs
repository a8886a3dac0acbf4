//! Reading an OBJ file, to move its vertices and write it back.

use super::common::{atomic, file};
use super::writers::obj::coordinates;
use crate::geo::mesh::area_vector;
use crate::{Error, Result};
use glam::DVec3;
use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

/// The largest file that is read, in bytes.
const MAX_BYTES: u64 = 1 << 31;

/// An OBJ file whose vertices can be moved. Its polygons, texture coordinates, groups and materials stay as they are.
pub(crate) struct Document {
    pub positions: Vec<[f64; 3]>,
    lines: Vec<Line>,
}

enum Line {
    /// The weight or colour that follows a position.
    Vertex(String),
    Face(Vec<Corner>),
    /// Bytes, since names and comments come in any code page.
    Other(Vec<u8>),
}

/// Indices from 0.
#[derive(Clone, Copy)]
struct Corner {
    position: usize,
    texture: Option<usize>,
    normal: Option<usize>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        file::read_bytes(path, MAX_BYTES).and_then(|bytes| Self::parse(&bytes)).map_err(|e| e.in_file(path))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let text = encoding_rs::Encoding::for_bom(bytes).map(|(encoding, _)| encoding.decode(bytes).0);
        let bytes = text.as_deref().map_or(bytes, str::as_bytes);
        let mut document = Self { positions: Vec::new(), lines: Vec::new() };
        let (mut counts, mut joined) = ([0; 3], Vec::new());
        let end = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
        for (index, line) in bytes.trim_ascii_end().split(|byte| *byte == end).chain([&[][..]]).enumerate() {
            joined.extend_from_slice(line.trim_ascii_end());
            match joined.as_mut_slice() {
                [] => {}
                [first, .., last @ b'\\'] if *first != b'#' => *last = b' ',
                _ => {
                    let line = std::mem::take(&mut joined);
                    document
                        .take(line, &mut counts)
                        .map_err(|error| error.at(format!("line {}", index + 1)))?;
                }
            }
        }
        if document.positions.is_empty() {
            return Err(Error::new("there are no vertices in it")
                .help("give a Wavefront OBJ file, with lines `v x y z`"));
        }
        Ok(document)
    }

    /// Adds one statement. `counts` are the numbers of positions, texture coordinates and normals so far.
    fn take(&mut self, line: Vec<u8>, counts: &mut [usize; 3]) -> Result<()> {
        let text = String::from_utf8_lossy(&line).into_owned();
        let mut words = text.split('#').next().unwrap_or_default().split_whitespace();
        match words.next() {
            Some("v") => {
                let mut number = || words.next()?.parse().ok().filter(|x: &f64| x.abs() <= 1e15);
                let (Some(x), Some(y), Some(z)) = (number(), number(), number()) else {
                    return Err(Error::new("a vertex needs three finite numbers")
                        .help("write `v x y z`, with decimal points"));
                };
                self.positions.push([x, y, z]);
                self.lines.push(Line::Vertex(words.flat_map(|word| [" ", word]).collect()));
                counts[0] += 1;
            }
            // Moving the vertices makes the normals wrong, so they are made anew.
            Some("vn") => counts[2] += 1,
            Some("f") => {
                let corners = words.map(|word| corner(word, counts)).collect::<Result<Vec<_>>>()?;
                if corners.len() < 3 {
                    return Err(Error::new("a face needs at least three corners"));
                }
                self.lines.push(Line::Face(corners));
            }
            first => {
                counts[1] += usize::from(first == Some("vt"));
                self.lines.push(Line::Other(line));
            }
        }
        Ok(())
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        // Corners that shared a position and a normal share the new normal, so hard edges stay hard.
        let (mut numbers, mut normals) = (HashMap::new(), Vec::new());
        for line in &self.lines {
            let Line::Face(corners) = line else { continue };
            let area = area_vector(corners.iter().map(|corner| self.positions[corner.position]));
            for corner in corners.iter().filter(|corner| corner.normal.is_some()) {
                let number = *numbers.entry((corner.position, corner.normal)).or_insert(normals.len());
                normals.resize(normals.len().max(number + 1), DVec3::ZERO);
                normals[number] += area;
            }
        }
        atomic::write(path, |out| {
            let mut positions = self.positions.iter();
            for line in &self.lines {
                match line {
                    Line::Vertex(rest) => {
                        positions.next().map_or(Ok(()), |at| write!(out, "v {}{rest}", coordinates(*at)))?
                    }
                    Line::Other(bytes) => out.write_all(bytes)?,
                    Line::Face(corners) => {
                        for normal in normals.drain(..).map(|normal| normal.normalize_or(DVec3::Z)) {
                            writeln!(out, "vn {:.5} {:.5} {:.5}", normal.x, normal.y, normal.z)?;
                        }
                        write!(out, "f")?;
                        for corner in corners {
                            let normal = numbers.get(&(corner.position, corner.normal)).copied();
                            let indices = [Some(corner.position), corner.texture, normal];
                            let words =
                                indices.map(|index| index.map(|k| (k + 1).to_string()).unwrap_or_default());
                            write!(out, " {}", words.join("/").trim_end_matches('/'))?;
                        }
                    }
                }
                writeln!(out)?;
            }
            Ok(())
        })
    }
}

/// Reads `v`, `v/vt`, `v//vn` or `v/vt/vn`. Indices count from 1, or back from -1.
fn corner(word: &str, counts: &[usize; 3]) -> Result<Corner> {
    let wrong = || {
        Error::new(format!("the corner `{word:.40}` names no vertex, texture coordinate or normal above it"))
            .help(format!(
                "there are {} `v`, {} `vt` and {} `vn` lines so far",
                counts[0], counts[1], counts[2]
            ))
    };
    let mut parts = word.splitn(3, '/');
    let mut index = |count: usize| match parts.next().filter(|part| !part.is_empty()).map(str::parse::<isize>)
    {
        None => Ok(None),
        Some(Ok(number)) if (1..=count).contains(&number.unsigned_abs()) => {
            Ok(Some(if number > 0 { number as usize - 1 } else { count - number.unsigned_abs() }))
        }
        Some(_) => Err(wrong()),
    };
    Ok(Corner {
        position: index(counts[0])?.ok_or_else(wrong)?,
        texture: index(counts[1])?,
        normal: index(counts[2])?,
    })
}

#[cfg(test)]
mod tests {
    use super::Document;

    const QUAD: &str = "mtllib a.mtl\nv 0 0 0 1 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvn 0 0 1\nusemtl red\n\
                        f 1/1/1 2//1 \\\n-2/1 -1\n";

    #[test]
    fn moving_vertices_keeps_all_else_and_renews_the_normals() {
        let mut document = Document::parse(QUAD.replace('\n', "\r\n").as_bytes()).unwrap();
        document.positions.iter_mut().for_each(|position| position.rotate_right(1));
        let folder = tempfile::tempdir().unwrap();
        document.write(&folder.path().join("a.obj")).unwrap();
        let normal = "vn 1.00000 0.00000 0.00000\n";
        let expected = format!(
            "mtllib a.mtl\nv 0 0 0 1 0 0\nv 0 1 0\nv 0 1 1\nv 0 0 1\nvt 0 0\nusemtl red\n{normal}{normal}f 1/1/1 2//2 3/1 4\n"
        );
        assert_eq!(std::fs::read_to_string(folder.path().join("a.obj")).unwrap(), expected);
    }

    proptest::proptest! {
        #![proptest_config(crate::fuzz::seeded())]

        #[test]
        fn any_vertices_read_back(eighths: [[i16; 3]; 5], backwards: bool) {
            let positions = eighths.map(|position| position.map(|n| f64::from(n) / 8.0));
            let text = positions.map(|[x, y, z]| format!("v {x} {y} {z}\n")).concat();
            let face = if backwards { "f -5 -3 -1\n" } else { "f 1 3 5\n" };
            let file = tempfile::NamedTempFile::new().unwrap();
            Document::parse((text + face).as_bytes()).unwrap().write(file.path()).unwrap();
            proptest::prop_assert_eq!(Document::read(file.path()).unwrap().positions, positions);
            proptest::prop_assert!(std::fs::read_to_string(file.path()).unwrap().ends_with("f 1 3 5\n"));
        }
    }

    #[test]
    fn damaged_files_never_panic() {
        crate::fuzz::run(&[QUAD], |bytes| drop(Document::parse(bytes)));
    }
}
