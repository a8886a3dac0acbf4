//! Scene files, and the files that a rendered picture is saved as.

mod output;

pub(crate) use output::{check_depth, check_picture, write_depth};

use crate::render::Scene;
use crate::render::settings::Settings;
use crate::{Error, Result};
use std::io::Read;
use std::path::Path;

/// The newest format that this release reads.
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 32 << 20;

impl Scene {
    /// Reads a TOML scene, with the terrain and the draped picture that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(read_settings(path.as_ref())?)
    }

    /// Reads the files that `settings` name.
    pub(crate) fn load(settings: Settings) -> Result<Self> {
        let drape = settings.terrain.drape.as_deref().map(super::picture::read).transpose()?;
        let terrain = settings.terrain.file.as_ref().map(super::read_raster).transpose()?;
        Ok(Self { settings, terrain, drape })
    }
}

/// The checked settings in a scene file. The files that it names are taken from its folder.
pub(crate) fn read_settings(path: &Path) -> Result<Settings> {
    let read = || {
        let mut bytes = Vec::new();
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)).map_err(
            |error| Error::new(format!("cannot read: {}", error.kind())).help("check the file's name"),
        )?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Error::new("the scene is over 32 MiB").help("give its clouds fewer points"));
        }
        parse(&bytes)
    };
    let mut settings = read().map_err(|error| error.in_file(path))?;
    for file in [&mut settings.terrain.file, &mut settings.terrain.drape].into_iter().flatten() {
        *file = path.with_file_name("").join(&file);
    }
    Ok(settings)
}

fn parse(bytes: &[u8]) -> Result<Settings> {
    // Only comments and file names can hold more than ASCII, so a wrong code page misreads no number.
    let (text, _, _) = encoding_rs::UTF_8.decode(bytes);
    let table = toml::de::DeTable::parse(&text).map_err(|error| explain(&text, &error))?;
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
    let settings: Settings = serde::Deserialize::deserialize(toml::de::Deserializer::from(table))
        .map_err(|error| explain(&text, &error))?;
    settings.check()?;
    Ok(settings)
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
        Some(span) => explained
            .at(format!("line {}", 1 + text.bytes().take(span.start).filter(|b| *b == b'\n').count())),
        None => explained,
    }
}
