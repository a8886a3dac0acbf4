//! The names of columns and attributes, as people write them: in any letter case, and with units.
//!
//! A list of known names is a text of words, in order of preference.

use crate::io::common::text;

pub(crate) const HEIGHT: &str = "z elevation elev height altitude alt ele el elv h hgt zcoord zcoordinate coordz pointz posz \
                      zpos zvalue contour level höhe hoehe hohe hoogte altura altitud cota quota élévation 標高 高程 \
                      высота depth";
/// Words that keep their meaning in a longer name, such as `GPS latitude` or `elev_navd88`.
const TELLING: &str = "easting northing longitude lon latitude lat elevation elev altitude";

/// A column's name in lower case and without its unit, and the unit.
pub(crate) fn split_unit(name: &str) -> (String, String) {
    const UNITS: &str = "deg degrees dd rad radians";
    let name = name.to_lowercase();
    let (name, bracketed) = name.split_once(['(', '[']).unwrap_or((&name, ""));
    let words = |text| str::split(text, |c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut name: Vec<&str> = words(name).collect();
    let is_unit =
        |word: &&str| UNITS.split(' ').any(|unit| unit == *word) || crate::geo::unit_named(word).is_some();
    let suffix = if name.len() > 1 { name.pop_if(|word| is_unit(word)) } else { None };
    (name.concat(), suffix.or(words(bracketed).find(is_unit)).unwrap_or_default().to_owned())
}

/// The positions of the `names` that are among `known`, the best first.
pub(crate) fn matches(names: &[impl AsRef<str>], known: &str) -> Vec<usize> {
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
pub(crate) fn height_among(names: &[impl AsRef<str>]) -> Option<usize> {
    among(names, HEIGHT)
}

/// The best of `names` that is among the words of `known`.
pub(crate) fn among(names: &[impl AsRef<str>], known: &str) -> Option<usize> {
    matches(names, known).first().copied()
}

/// The position of the name that the user typed.
pub(crate) fn named(names: &[impl AsRef<str>], wanted: &str) -> Option<usize> {
    let names = || names.iter().map(AsRef::as_ref);
    let bare = Some(split_unit(wanted).0).filter(|bare| !bare.is_empty());
    (names().position(|name| name == wanted))
        .or_else(|| names().position(|name| name.to_lowercase() == wanted.to_lowercase()))
        .or_else(|| names().position(|name| Some(split_unit(name).0) == bare))
}

/// The length in metres of the unit that a name such as `elev_ft` states.
pub(crate) fn unit_of(name: &str) -> Option<f64> {
    crate::geo::unit_named(&split_unit(name).1)
}

/// `"a", "b", "c"`.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    let quoted = names.iter().take(24).map(|name| text::quote(name.as_ref().as_bytes()));
    quoted.collect::<Vec<_>>().join(", ")
}
