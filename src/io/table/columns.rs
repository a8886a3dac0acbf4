//! Which column is which, from a table's header.

use crate::geo::FOOT;
use crate::io::hints::Hints;
use crate::{Error, Result};

// Each list is in order of preference.
const X: &str = "x easting east eastings e xcoord xcoordinate coordx pointx posx xpos utmx xutm utme utmeast \
                 utmeasting rechtswert ost ostwert este est";
const Y: &str = "y northing north northings n ycoord ycoordinate coordy pointy posy ypos utmy yutm utmn \
                 utmnorth utmnorthing hochwert nord nordwert norte";
const LONGITUDE: &str =
    "longitude lon long lng londd decimallongitude longitud länge längengrad 経度 经度 долгота";
const LATITUDE: &str = "latitude lat latdd decimallatitude latitud breite breitengrad 緯度 纬度 широта";
const HEIGHT: &str = "z elevation elev height altitude alt ele el elv h hgt zcoord zcoordinate coordz pointz posz \
                      zpos zvalue contour level höhe hoehe hohe hoogte altura altitud cota quota élévation 標高 高程 \
                      высота depth";
const SIGMA: &str = "sigma sigmaz zsigma";
const RANGE: &str = "range distance dist r";
const AZIMUTH: &str = "azimuth az azi bearing";
const ELEVATION: &str = "elevation elevationangle elev el";
/// Words that keep their meaning in a longer name, such as `GPS latitude` or `elev_navd88`.
const TELLING: &str = "easting northing longitude lon latitude lat elevation elev altitude";
const ROW_NUMBER: &str = "id fid no nr index point name";

/// A column's name in lower case and without its unit, and the unit.
fn split_unit(name: &str) -> (String, String) {
    const UNITS: &str = "m meter meters metre metres ft feet usft ftus deg degrees dd rad radians";
    let name = name.to_lowercase();
    let (name, bracketed) = name.split_once(['(', '[']).unwrap_or((&name, ""));
    let words = |text| str::split(text, |c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut name: Vec<&str> = words(name).collect();
    let is_unit = |word: &&str| UNITS.split(' ').any(|unit| unit == *word);
    let suffix = if name.len() > 1 { name.pop_if(|word| is_unit(word)) } else { None };
    (name.concat(), suffix.or(words(bracketed).find(is_unit)).unwrap_or_default().to_owned())
}

/// The positions of the `names` that are among `known`, the best first.
fn matches(names: &[impl AsRef<str>], known: &str) -> Vec<usize> {
    let bare: Vec<String> = names.iter().map(|name| split_unit(name.as_ref()).0).collect();
    let places = |word| bare.iter().enumerate().filter(move |(_, name)| *name == word).map(|(k, _)| k);
    let mut found: Vec<usize> = known.split_whitespace().flat_map(places).collect();
    if found.is_empty() {
        let telling =
            |word: &str| [known, TELLING].iter().all(|list| list.split(' ').any(|known| known == word));
        let has_word = |name: &str| name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(telling);
        found.extend(names.iter().position(|name| has_word(name.as_ref())));
    }
    found
}

/// The one of `names` that most likely holds heights.
pub(in crate::io) fn height_among(names: &[impl AsRef<str>]) -> Option<usize> {
    among(names, HEIGHT)
}

/// The best of `names` that is among the words of `known`.
pub(in crate::io) fn among(names: &[impl AsRef<str>], known: &str) -> Option<usize> {
    matches(names, known).first().copied()
}

/// The columns of x and y, and whether they are named as longitude and latitude.
pub(super) fn place(names: &[String]) -> Option<([usize; 2], bool)> {
    let pair = |x, y, degrees| Some(([among(names, x)?, among(names, y)?], degrees));
    pair(X, Y, false).or(pair(LONGITUDE, LATITUDE, true)).filter(|([x, y], _)| x != y)
}

/// The length in metres of the unit that a name such as `elev_ft` states.
pub(in crate::io) fn unit_of(name: &str) -> Option<f64> {
    match split_unit(name).1.as_str() {
        "ft" | "feet" => Some(FOOT),
        "usft" | "ftus" => Some(crate::geo::US_FOOT),
        unit => unit.starts_with('m').then_some(1.0),
    }
}

/// `"a", "b", "c"`.
pub(in crate::io) fn listed(names: &[impl AsRef<str>]) -> String {
    let quoted = names.iter().take(24).map(|name| crate::io::text::quote(name.as_ref().as_bytes()));
    quoted.collect::<Vec<_>>().join(", ")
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

/// The position of the name that the user typed.
pub(in crate::io) fn named(names: &[impl AsRef<str>], wanted: &str) -> Option<usize> {
    let names = || names.iter().map(AsRef::as_ref);
    let bare = Some(split_unit(wanted).0).filter(|bare| !bare.is_empty());
    (names().position(|name| name == wanted))
        .or_else(|| names().position(|name| name.to_lowercase() == wanted.to_lowercase()))
        .or_else(|| names().position(|name| Some(split_unit(name).0) == bare))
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
        let [x, y, z] = [0, 1, 2].map(|k| names.get(columns.used[k]).map_or("", String::as_str));
        let is = |name: &str, known| !matches(&[name], known).is_empty();
        columns.scan |= is(x, RANGE) && is(y, AZIMUTH);
        columns.degrees = is(x, LONGITUDE) && is(y, LATITUDE);
        columns.height_unit = unit_of(if columns.scan { x } else { z });
        columns.radians = Some(split_unit(y).1).filter(|unit| !unit.is_empty()).map(|u| u.starts_with("rad"));
        if is(x, LATITUDE) && is(y, LONGITUDE) {
            columns.warnings.push(format!("{x:?} is taken as x and {y:?} as y: --columns lists x first"));
        }
        if is(z, "depth") && hints.height_scale.is_none() {
            columns
                .warnings
                .push(format!("{z:?} is taken as height; if it grows downwards, add --z-scale -1"));
        }
        Ok(columns)
    }

    fn find(&mut self, names: &[String], numeric: &[usize]) -> Result<()> {
        let first = |known| matches(names, known).first().copied();
        let pair = |x, y| first(x).zip(first(y));
        let place = pair(X, Y).or(pair(LONGITUDE, LATITUDE));
        if let (None, Some((range, azimuth)), Some(up)) = (place, pair(RANGE, AZIMUTH), first(ELEVATION)) {
            self.used = vec![range, azimuth, up];
            return Ok(());
        }
        let (heights, spare) =
            (matches(names, HEIGHT), [matches(names, SIGMA), matches(names, ROW_NUMBER)].concat());
        let mut others: Vec<usize> = numeric.iter().copied().filter(|k| *k < names.len()).collect();
        others.retain(|k| !spare.contains(k) && !names[*k].is_empty() && heights.first() != Some(k));
        others.retain(|k| place.is_none_or(|(x, y)| *k != x && *k != y));
        let unknown = [Y, LATITUDE].iter().all(|y| first(y).is_none_or(|k| others.get(1) == Some(&k)))
            && [X, LONGITUDE].iter().all(|x| first(x).is_none_or(|k| others.first() == Some(&k)));
        self.used = match (place, heights.first(), &others[..]) {
            (Some((x, y)), Some(&z), _) => vec![x, y, z],
            (Some((x, y)), None, &[z]) if names.len() == 3 => vec![x, y, z],
            (None, Some(&z), &[x, y]) | (None, None, &[x, y, z]) if unknown && names.len() == 3 => {
                let taken = listed(&[x, y, z].map(|k| &names[k]));
                self.warnings.push(format!("{taken} are taken as x, y and height; --columns chooses others"));
                vec![x, y, z]
            }
            _ => {
                let what = if place.is_some() { "height column" } else { "x and y columns" };
                let guess =
                    place.iter().flat_map(|(x, y)| [x, y]).chain(&others).take(3 - heights.len().min(1));
                let guess: Vec<&str> = guess.chain(heights.first()).map(|k| names[*k].as_str()).collect();
                let plain = |c: char| c.is_alphanumeric() || "_-.,".contains(c);
                let example = Some(guess.join(",")).filter(|all| guess.len() == 3 && all.chars().all(plain));
                return Err(Error::new(format!("no {what} among {}", listed(names))).help(format!(
                    "name the columns with --columns {}",
                    example.as_deref().unwrap_or("X,Y,Z")
                )));
            }
        };
        if let [best, next, ..] = heights[..] {
            let (best, next) = (&names[best], &names[next]);
            self.warnings.push(format!("heights come from {best:?}, not {next:?}; --columns chooses"));
        }
        Ok(())
    }
}

fn asked(names: &[String], width: usize, column: &str) -> Result<usize> {
    let numbered = column.parse::<usize>().ok().filter(|k| (1..=width).contains(k)).map(|k| k - 1);
    named(names, column).or(numbered).ok_or_else(|| {
        let among = if names.is_empty() { format!("{width} with no header") } else { listed(names) };
        Error::new(format!("no column {column:?} among {among}"))
            .help("give --columns the names, or their numbers from 1, such as 2,3,4")
    })
}
