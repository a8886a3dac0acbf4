//! The USGS's DEMs in text, and Canada's CDED: a header of fixed columns, then a profile from the south for each column.

use super::content::Content;
use crate::geo::{Bounds, Crs, FOOT, Grid, Raster, US_FOOT};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::{Error, Result};
use std::io::Read;

const MAX_BYTES: u64 = 1 << 30;
const BLOCK: usize = 1024;
/// Where the profiles start, after each length of header that is in use.
const STARTS: [usize; 4] = [864, BLOCK, 893, 918];
const VOID: f64 = -32767.0;

/// Numbers in Fortran's notation, which need no blank between them.
struct Numbers<'a> {
    text: &'a [u8],
    at: usize,
}

impl Numbers<'_> {
    fn skip(&mut self, most: usize, is: impl Fn(&u8) -> bool) -> usize {
        let count = self.text.iter().skip(self.at).take(most).take_while(|byte| is(byte)).count();
        self.at += count;
        count
    }

    /// Passes over blanks and a sign, and gives where the number starts.
    fn begin(&mut self) -> usize {
        self.skip(usize::MAX, |byte| *byte <= b' ');
        let start = self.at;
        self.skip(1, |byte| b"+-".contains(byte));
        start
    }

    fn whole(&mut self) -> Option<f64> {
        let start = self.begin();
        self.skip(6 - (self.at - start), u8::is_ascii_digit);
        fast_float2::parse(self.text.get(start..self.at)?).ok()
    }

    fn real(&mut self) -> Option<f64> {
        let start = self.begin();
        self.skip(30, |byte| byte.is_ascii_digit() || *byte == b'.');
        if self.skip(1, |byte| b"DdEe".contains(byte)) > 0 {
            self.skip(1, |byte| b"+-".contains(byte));
            self.skip(3, u8::is_ascii_digit);
        }
        real(self.text.get(start..self.at)?)
    }

    /// The count of a profile's heights, the x and y of the first, and what is added to each.
    fn profile(&mut self) -> Option<(usize, [f64; 3])> {
        let [_, _, count, columns] = [self.whole()?, self.whole()?, self.whole()?, self.whole()?];
        let [x, y, base, _, _] = [self.real()?, self.real()?, self.real()?, self.real()?, self.real()?];
        (columns == 1.0 && count >= 0.0).then_some((count as usize, [x, y, base]))
    }
}

fn real(text: &[u8]) -> Option<f64> {
    str::from_utf8(text)
        .ok()?
        .trim()
        .replace(['D', 'd'], "e")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// The standard's record A.
struct Header {
    /// 0 for longitude and latitude, 1 for UTM, and 2 for a state plane.
    system: f64,
    zone: f64,
    /// 1 for feet, 2 for metres, and 3 for seconds of arc.
    units: [f64; 2],
    bounds: Bounds,
    steps: [f64; 3],
    columns: usize,
    datum: &'static str,
    start: usize,
}

impl Header {
    fn parse(text: &[u8]) -> Option<Self> {
        let field = |at: usize, length: usize| real(text.get(at..at + length)?);
        let code = |at: usize| field(at, 6).filter(|code| (0.0..=3.0).contains(code));
        let corner = |k: usize| Some([field(546 + 48 * k, 24)?, field(570 + 48 * k, 24)?]);
        let is_profile = |at: &usize| {
            let mut numbers = Numbers { text, at: *at };
            numbers.whole().zip(numbers.whole()).is_some_and(|(row, column)| row.max(column) <= 1.0)
                && Numbers { text, at: *at }.profile().is_some()
        };
        let (system, units, start) =
            (code(156)?, [code(528)?, code(534)?], STARTS.into_iter().find(is_profile)?);
        let datum = field(890, 2).filter(|_| start > 892).unwrap_or(1.0);
        Some(Self {
            system,
            zone: field(162, 6).unwrap_or(0.0),
            units,
            bounds: Bounds::of([corner(0)?, corner(1)?, corner(2)?, corner(3)?]),
            steps: [field(816, 12)?, field(828, 12)?, field(840, 12)?],
            columns: field(858, 6)? as usize,
            datum: ["NAD27", "WGS72", "WGS84", "NAD83"].get((datum as usize).max(1) - 1).unwrap_or(&""),
            start,
        })
    }

    /// The grid in the file's units, with rows from the south, as GDAL lays it: on a map, they are at whole steps.
    fn grid(&self, first_x: f64) -> Result<Grid> {
        let ([dx, dy, _], Bounds { min: [_, mut south], max: [_, mut north] }) = (self.steps, self.bounds);
        if self.system != 0.0 {
            (south, north) = ((south / dy).floor() * dy, (north / dy).ceil() * dy);
        }
        let rows = ((north - south) / dy + 1.5) as usize;
        limits::check_size(self.columns, rows)?;
        Ok(Grid::new(self.columns, rows, [first_x, south + (rows - 1) as f64 * dy], [dx, dy])?.flipped())
    }

    fn place(&self, grid: Grid) -> Grid {
        let unit = if self.system == 0.0 { 3600.0 } else { 1.0 };
        let [origin, column_step, row_step] =
            [grid.origin, grid.column_step, grid.row_step].map(|pair| pair.map(|v| v / unit));
        let is_known = self.system == 0.0 || (self.system == 1.0 && self.units[0] == 2.0);
        let crs = Crs::on_named_datum(self.datum, (self.system == 1.0).then_some(self.zone as i32))
            .filter(|_| is_known);
        Grid { origin, column_step, row_step, crs, ..grid }
    }
}

pub(super) fn is_dem(head: &[u8]) -> bool {
    Header::parse(head).is_some()
}

pub(super) fn read(source: impl Read, size: u64, hints: &Hints) -> Result<Content> {
    let text = limits::read_all(source, size, MAX_BYTES, "a USGS DEM")?;
    let damaged = || Error::new("the USGS DEM is truncated or damaged").help("fetch the file again");
    let header = Header::parse(&text).ok_or_else(damaged)?;
    let first = Numbers { text: &text, at: header.start }.profile().ok_or_else(damaged)?.1;
    let grid = header.grid(first[0])?;
    if grid.cells() > text.len() {
        return Err(limits::cut_short(
            format!("{} x {} heights", grid.width, grid.height),
            format!("{} bytes", text.len()),
        ));
    }
    let is_blocked =
        header.start == BLOCK && memchr::memchr(b'\n', &text[..text.len().min(4 * BLOCK)]).is_none();
    let (mut values, mut numbers) =
        (limits::filled(f32::NAN, grid.cells())?, Numbers { text: &text, at: header.start });
    for column in 0..grid.width {
        let blame = || damaged().at(format!("profile {}", column + 1));
        let (count, [x, y, offset]) = numbers.profile().ok_or_else(blame)?;
        let band = Band { scale: header.steps[2], offset, nodata: Some(VOID), unit: None }.hinted(hints);
        let south = (grid.to_cell([x, y])[1] + 0.5).floor();
        for row in (0..count).map(|k| south + k as f64) {
            let height = band.height(numbers.whole().ok_or_else(blame)?);
            if (0.0..grid.height as f64).contains(&row) {
                values[row as usize * grid.width + column] = height;
            }
        }
        numbers.at = if is_blocked { numbers.at.next_multiple_of(BLOCK) } else { numbers.at };
    }
    let foot = if header.units[0] == 1.0 { US_FOOT } else { FOOT };
    let mut content = Content::from(Raster::new(header.place(grid), values)?)
        .with_unit(Some(if header.units[1] == 1.0 { foot } else { 1.0 }));
    if content.notes.crs.is_none() && hints.crs.is_none() {
        content.notes.warnings.push(format!(
            "its zone, {}, or its datum is not known; give its system with --crs",
            header.zone
        ));
    }
    Ok(content)
}
