//! Which column is which, from a table's header.

use crate::geo::Crs;
use crate::io::common::hints::Hints;
use crate::io::readers::names::{HEIGHT, among, listed, matches, named, split_unit, unit_of};
use crate::{Error, Result};

// Each list is in order of preference.
const X: &str = "x easting east eastings e xcoord xcoordinate coordx pointx posx xpos utmx xutm utme utmeast \
                 utmeasting rechtswert ost ostwert este est";
const Y: &str = "y northing north northings n ycoord ycoordinate coordy pointy posy ypos utmy yutm utmn \
                 utmnorth utmnorthing hochwert nord nordwert norte";
const LONGITUDE: &str =
    "longitude lon long lng londd decimallongitude longitud länge längengrad 経度 经度 долгота";
const LATITUDE: &str = "latitude lat latdd decimallatitude latitud breite breitengrad 緯度 纬度 широта";
const SIGMA: &str = "sigma sigmaz zsigma";
const RANGE: &str = "range distance dist r";
const AZIMUTH: &str = "azimuth az azi bearing";
const ELEVATION: &str = "elevation elevationangle elev el";
const ROW_NUMBER: &str = "id fid no nr index point name";

/// The columns of x and y, and whether they are named as longitude and latitude.
pub(super) fn place(names: &[String]) -> Option<([usize; 2], bool)> {
    let pair = |x, y, degrees| Some(([among(names, x)?, among(names, y)?], degrees));
    pair(X, Y, false).or(pair(LONGITUDE, LATITUDE, true)).filter(|([x, y], _)| x != y)
}

/// Whether `names` are those of x, y and height, among others.
pub(crate) fn has_points(names: &[String]) -> bool {
    place(names).is_some() && among(names, HEIGHT).is_some()
}

/// Where a table keeps its values.
#[derive(Debug, Clone, Default)]
pub(super) struct Columns {
    /// x, y, height and perhaps sigma; in a scan, range, azimuth and elevation come first.
    pub used: Vec<usize>,
    pub scan: bool,
    /// Whether a scan's angles are in radians, if their names say.
    pub radians: Option<bool>,
    /// Whether x and y are named as longitude and latitude.
    pub degrees: bool,
    pub height_unit: Option<f64>,
    /// What multiplies x, y, height and sigma, if their names give them other units than the rest.
    pub factors: Option<[f64; 4]>,
    /// The system of plain coordinates that are all in one unit other than the metre.
    pub local: Option<Crs>,
    pub warnings: Vec<String>,
}

/// Whether a row reads as a header: it names two coordinates, or a column that the user asked for.
pub(super) fn is_header(names: &[String], hints: &Hints) -> bool {
    let has = |known| !matches(names, known).is_empty();
    let mut asked = hints.columns.iter().filter(|column| column.parse::<usize>().is_err());
    names.len() >= 3
        && ([(X, Y), (LONGITUDE, LATITUDE), (RANGE, AZIMUTH)].iter().any(|(a, b)| has(a) && has(b))
            || asked.any(|column| named(names, column).is_some()))
}

impl Columns {
    /// `names` is empty if there is no header. `numeric` lists the columns that hold numbers, of `width`.
    pub fn choose(names: &[String], numeric: &[usize], width: usize, hints: &Hints) -> Result<Self> {
        let mut columns = Self { scan: hints.scan, ..Self::default() };
        if !hints.columns.is_empty() {
            columns.used = hints.columns.iter().map(|c| asked(names, width, c)).collect::<Result<_>>()?;
        } else if names.is_empty() {
            columns.used = numeric.iter().copied().take(3).collect();
            if numeric.len() > 3 {
                columns.warnings.push(format!(
                    "there is no header, so the first three of {} columns of numbers are taken as x, y and \
                     height; --columns chooses others",
                    numeric.len()
                ));
            }
        } else {
            columns.find(names, numeric)?;
        }
        if columns.used.len() < 3 {
            return Err(
                Error::new("fewer than three columns hold numbers").help("a table needs x, y and height")
            );
        }
        if (1..columns.used.len()).any(|k| columns.used[..k].contains(&columns.used[k])) {
            return Err(
                Error::usage("--columns names one column twice").help("name x, y and height, in that order")
            );
        }
        if columns.used.len() == 3 {
            let sigma = matches(names, SIGMA).into_iter().find(|k| !columns.used.contains(k));
            columns.used.extend(sigma);
        }
        columns.interpret(names, hints);
        Ok(columns)
    }

    /// Takes what the names of the used columns say: of a scan, of degrees, of units, and of likely mistakes.
    fn interpret(&mut self, names: &[String], hints: &Hints) {
        let [x, y, z] = [0, 1, 2].map(|k| names.get(self.used[k]).map_or("", String::as_str));
        let is = |name: &str, known| !matches(&[name], known).is_empty();
        self.scan |= is(x, RANGE) && is(y, AZIMUTH);
        self.degrees = is(x, LONGITUDE) && is(y, LATITUDE);
        self.height_unit = unit_of(if self.scan { x } else { z });
        let plane = unit_of(x).filter(|unit| unit_of(y) == Some(*unit) && !self.scan);
        let (across, local) =
            plane.map_or((1.0, None), |unit| hints.convert_plane(unit, self.height_unit == Some(unit)));
        let sigma = self
            .used
            .get(3)
            .and_then(|k| unit_of(names.get(*k)?))
            .map_or(1.0, |unit| unit / self.height_unit.unwrap_or(1.0));
        // A scan's range gives all three coordinates, and its scanner and errors are in metres.
        let range = self.height_unit.take_if(|unit| self.scan && crate::geo::is_multiple_of_metre(*unit));
        self.factors =
            Some(range.map_or([across, across, 1.0, sigma], |unit| [unit, 1.0, 1.0, sigma * unit]))
                .filter(|own| *own != [1.0; 4]);
        self.local = local;
        self.radians = Some(split_unit(y).1).filter(|unit| !unit.is_empty()).map(|u| u.starts_with("rad"));
        if is(x, LATITUDE) && is(y, LONGITUDE) {
            self.warnings.push(format!("{x:?} is taken as x and {y:?} as y: --columns lists x first"));
        }
        if is(z, "depth") && hints.height_scale.is_none() {
            self.warnings.push(format!("{z:?} is taken as height; if it grows downwards, add --z-scale -1"));
        }
    }

    /// Chooses the columns by their names.
    fn find(&mut self, names: &[String], numeric: &[usize]) -> Result<()> {
        let first = |known| among(names, known);
        let pair = |x, y| first(x).zip(first(y));
        let place = pair(X, Y).or(pair(LONGITUDE, LATITUDE));
        if let (None, Some((range, azimuth)), Some(up)) = (place, pair(RANGE, AZIMUTH), first(ELEVATION)) {
            self.used = vec![range, azimuth, up];
            return Ok(());
        }
        let heights = matches(names, HEIGHT);
        let spare = [matches(names, SIGMA), matches(names, ROW_NUMBER)].concat();
        // The columns of numbers whose names say nothing.
        let mut others: Vec<usize> = numeric.iter().copied().filter(|k| *k < names.len()).collect();
        others.retain(|k| !spare.contains(k) && !names[*k].is_empty() && heights.first() != Some(k));
        others.retain(|k| place.is_none_or(|(x, y)| *k != x && *k != y));
        // Whether a lone name for x or y stands where the usual order would put it.
        let in_order = [Y, LATITUDE].iter().all(|y| first(y).is_none_or(|k| others.get(1) == Some(&k)))
            && [X, LONGITUDE].iter().all(|x| first(x).is_none_or(|k| others.first() == Some(&k)));
        self.used = match (place, heights.first(), &others[..]) {
            (Some((x, y)), Some(&z), _) => vec![x, y, z],
            (Some((x, y)), None, &[z]) if names.len() == 3 => vec![x, y, z],
            (None, Some(&z), &[x, y]) | (None, None, &[x, y, z]) if in_order && names.len() == 3 => {
                let taken = listed(&[x, y, z].map(|k| &names[k]));
                self.warnings.push(format!("{taken} are taken as x, y and height; --columns chooses others"));
                vec![x, y, z]
            }
            _ => return Err(not_found(names, place, heights.first(), &others)),
        };
        if let [best, next, ..] = heights[..] {
            let (best, next) = (&names[best], &names[next]);
            self.warnings.push(format!("heights come from {best:?}, not {next:?}; --columns chooses"));
        }
        Ok(())
    }
}

/// The error for a header that lacks a column, with a guess at the flag that would name them.
fn not_found(
    names: &[String],
    place: Option<(usize, usize)>,
    height: Option<&usize>,
    others: &[usize],
) -> Error {
    let what = if place.is_some() { "height column" } else { "x and y columns" };
    let guess =
        place.iter().flat_map(|(x, y)| [x, y]).chain(others).take(if height.is_some() { 2 } else { 3 });
    let guess: Vec<&str> = guess.chain(height).map(|k| names[*k].as_str()).collect();
    let plain = |c: char| c.is_alphanumeric() || "_-.,".contains(c);
    let example = Some(guess.join(",")).filter(|all| guess.len() == 3 && all.chars().all(plain));
    Error::new(format!("no {what} among {}", listed(names)))
        .help(format!("name the columns with --columns {}", example.as_deref().unwrap_or("X,Y,Z")))
}

fn asked(names: &[String], width: usize, column: &str) -> Result<usize> {
    let numbered = column.parse::<usize>().ok().filter(|k| (1..=width).contains(k)).map(|k| k - 1);
    named(names, column).or(numbered).ok_or_else(|| {
        let among = if names.is_empty() { format!("{width} with no header") } else { listed(names) };
        Error::new(format!("no column {column:?} among {among}"))
            .help("give --columns the names, or their numbers from 1, such as 2,3,4")
    })
}
