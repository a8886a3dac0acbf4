//! The TOML of a scene, and errors that name the line and the likely fix.

use crate::render::settings::Settings;
use crate::{Error, Result};
use toml::de::DeTable;

/// The newest format that this release reads.
const VERSION: u32 = 1;

pub(super) fn parse(bytes: &[u8]) -> Result<Settings> {
    // Only comments and file names can hold more than ASCII, so a wrong code page misreads no number.
    let (text, _, _) = encoding_rs::UTF_8.decode(bytes);
    let table = DeTable::parse(&text).map_err(|error| explain(&text, &error))?;
    // The version comes first: a newer scene's keys are not misspelt.
    let version =
        table.get_ref().get("version").map(|value| value.get_ref().as_integer().map(|v| v.as_str()));
    match version {
        None => {
            return Err(Error::new("the scene has no version")
                .help(format!("make its first line: version = {VERSION}")));
        }
        Some(Some(number)) if number.parse() != Ok(VERSION) => {
            return Err(Error::new(format!(
                "the scene has version {number}, and this orogen reads version {VERSION}"
            ))
            .help("use a newer orogen"));
        }
        Some(_) => {}
    }
    check_lengths(&text, table.get_ref())?;
    let settings: Settings = serde::Deserialize::deserialize(toml::de::Deserializer::from(table))
        .map_err(|error| explain(&text, &error))?;
    settings.check()?;
    Ok(settings)
}

/// The deserialiser would drop the numbers past the end of a fixed list without a word.
fn check_lengths(text: &str, table: &DeTable) -> Result<()> {
    for (key, value) in table {
        let (key, items) =
            (key.get_ref().as_ref(), value.get_ref().as_array().map_or(&[][..], |items| items));
        let (lists, length) = match key {
            "size" | "wind" => (std::slice::from_ref(value), 2),
            "position" | "target" | "range" => (std::slice::from_ref(value), 3),
            "points" | "blobs" => (items, 4),
            _ => (&[][..], 0),
        };
        if let Some(list) =
            lists.iter().find(|list| list.get_ref().as_array().is_some_and(|list| list.len() != length))
        {
            let error = Error::new(format!("a list in {key} has the wrong length"))
                .help(format!("give {length} numbers"));
            return Err(error.at(line(text, list.span().start)));
        }
        for inner in items.iter().chain([value]).filter_map(|item| item.get_ref().as_table()) {
            check_lengths(text, inner)?;
        }
    }
    Ok(())
}

fn line(text: &str, offset: usize) -> String {
    format!("line {}", 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count())
}

/// Names the line, and for an unknown key or word the known one that is most like it.
fn explain(text: &str, error: &toml::de::Error) -> Error {
    let message = error.message();
    let unknown =
        [("unknown field `", "key"), ("unknown variant `", "value")].into_iter().find_map(|(start, what)| {
            let (given, known) = message.strip_prefix(start)?.rsplit_once("`, expected ")?;
            let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
            let likeness = |word: &str| strsim::jaro_winkler(&given.to_lowercase(), word);
            let advice = match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
                Some(word) if likeness(word) > 0.8 => format!("did you mean {word:?}?"),
                _ => format!("use one of: {}", known.join(", ")),
            };
            Some(Error::new(format!("unknown {what} {given:?}")).help(advice))
        });
    let explained = unknown.unwrap_or_else(|| {
        Error::new(message.trim()).help("a scene is TOML, with the keys that docs/render.md lists")
    });
    match error.span() {
        Some(span) => explained.at(line(text, span.start)),
        None => explained,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Scene;

    fn refusal(text: &str) -> String {
        let error = parse(text.as_bytes()).unwrap_err();
        format!("{error}; {}", error.advice().unwrap())
    }

    #[test]
    fn a_misspelt_key_or_word_gets_its_line_and_the_right_one() {
        let expected = r#"line 3: unknown key "elevaton"; did you mean "elevation"?"#;
        assert_eq!(refusal("version = 1\n[sun]\nelevaton = 3"), expected);
        assert!(refusal("version = 1\n[[clouds]]\ncolor = '#ffffff'").ends_with(r#"mean "colour"?"#));
        assert!(refusal("version = 1\nsky.clouds = 'Cumulous'").ends_with(r#"mean "cumulus"?"#));
        assert!(refusal("version = 1\nair.xyz = 1").ends_with("use one of: haze, vacuum"));
    }

    #[test]
    fn the_version_is_needed_and_is_read_before_the_keys() {
        assert!(refusal("seed = 1").contains("version = 1"));
        assert!(refusal("version = 2\nnew = true").contains("newer orogen"));
    }

    #[test]
    fn bad_values_and_deep_nesting_are_refused() {
        assert!(refusal("version = 1\nsun.elevation = nan").contains("sun.elevation cannot be NaN"));
        assert!(refusal("version = 1\nwater.colour = '#+1ffff'").starts_with("line 2"));
        assert!(refusal("version = 1\n[[clouds]]\nrange = 1").starts_with("cloud 1: it has no points"));
        assert!(refusal("version = 1\ncamera.position = [1, 2, 3, 4]").starts_with("line 2"));
        assert!(refusal(&format!("version = 1\nseed = {}", "[".repeat(100_000))).starts_with("line 2"));
    }

    #[test]
    fn byte_order_marks_and_line_endings_change_nothing() {
        let text = "\u{feff}version = 1\r\n# Höhe\r\nseed = 7\r\n";
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &wide, b"version = 1\n# H\xf6he\nseed = 7"] {
            assert_eq!(parse(bytes).unwrap().seed, 7);
        }
    }

    #[test]
    fn a_mutated_scene_is_refused_or_draws_finite_light() {
        let seeds = [
            "version = 1\nsun = { azimuth = 200, elevation = 10.5 }\nwater.level = 2\n[[clouds]]\n\
             points = [[0, 0, 30, 1], [9, 2, 31, 0.5]]\nrange = [8, 5, 4]\nshading = 'solid'\nthreshold = 0.3",
            "version = 1\ncamera = { position = [0, -50, 40], target = [1, 1, 1], fov = 40, zoom = 2 }\nair.haze = 2\n\
             [terrain]\nexaggeration = 2\nsnow_line = 3\ncolours = [{ height = 0, colour = '#336633', trees = 0.5 }]",
        ];
        let grid = crate::geo::Grid::new(3, 3, [-40.0, 40.0], [40.0; 2]).unwrap();
        let terrain = crate::geo::Raster::new(grid, (0..9u8).map(f32::from).collect()).unwrap();
        crate::fuzz::run(&seeds, |bytes| {
            let Ok(settings) = parse(bytes) else { return };
            let scene =
                Scene { settings, terrain: Some(terrain.clone().into()), ..Scene::default() }.with_size(6, 4);
            if let Ok(picture) = scene.render(&crate::Context::cpu()) {
                assert!(picture.linear().iter().all(|light| light.is_finite()));
            }
        });
    }
}
