//! The scene as the viewer has changed it. What is drawn is read from the same table that is saved.

use super::recipe::{name, quoted};
use crate::render::settings::{Palette, Settings};
use crate::render::{CloudKind, Pose, Survey};
use crate::{Error, Result};
use std::path::Path;
use toml::{Table, Value};

pub(super) const SKIES: [CloudKind; 3] = [CloudKind::Cumulus, CloudKind::Stratus, CloudKind::Cirrus];
/// A level of water that no ground is under.
const DRY: f64 = -1e9;

/// All of a scene that the viewer can change.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Look {
    pub pose: Pose,
    pub size: [u32; 2],
    /// The azimuth and the elevation.
    pub sun: [f64; 2],
    pub clouds: Option<CloudKind>,
    pub cover: f64,
    pub water: Option<f64>,
    pub palette: Option<Palette>,
}

/// The scene as it was opened, and the defaults that must not follow the camera.
#[derive(Clone)]
pub(super) struct Document {
    pub table: Table,
    pub first: Look,
    exaggeration: f64,
    is_block: bool,
    bases: [f64; 3],
}

/// Sets a key of a section of `table`, or with no `value` removes it.
pub(super) fn set<V: Into<Value>>(table: &mut Table, [section, key]: [&str; 2], value: Option<V>) {
    if let Value::Table(section) = table.entry(section).or_insert(Table::new().into()) {
        match value {
            Some(value) => section.insert(key.into(), value.into()),
            None => section.remove(key),
        };
    }
}

pub(super) fn settings(table: &Table) -> Result<Settings> {
    table.clone().try_into().map_err(Error::new)
}

/// The scene of one raster.
pub(super) fn of_raster(path: &Path) -> Result<Table> {
    let mut table = Table::from_iter([("version".into(), 1.into())]);
    set(&mut table, ["terrain", "file"], Some(text(&std::path::absolute(path)?)?));
    Ok(table)
}

pub(super) fn text(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| {
        Error::new("a scene can name only files whose names are Unicode").in_file(path).help("rename it")
    })
}

impl Document {
    pub fn new(table: Table, settings: &Settings, survey: &Survey) -> Self {
        let (sky, water) = (
            &settings.sky,
            survey.heights().0.filter(|level| settings.water.level != Some(DRY) && level.is_finite()),
        );
        let first = Look {
            pose: survey.pose(),
            size: settings.picture.size.unwrap_or([1280, 720]),
            sun: [survey.sun()[0].rem_euclid(360.0), survey.sun()[1]],
            clouds: sky.clouds,
            cover: sky.cover.unwrap_or(0.4),
            water,
            palette: settings.terrain.palette,
        };
        let bases = SKIES
            .map(|kind| sky.base.filter(|_| sky.clouds == Some(kind)).unwrap_or(survey.cloud_base(kind)));
        Self { table, first, exaggeration: survey.exaggeration(), is_block: survey.is_block(), bases }
    }

    fn framing(&self, look: &Look) -> &'static str {
        if self.is_block && look.clouds.is_none() && look.pose.eye.is_none() { "block" } else { "landscape" }
    }

    fn base(&self, look: &Look) -> Option<f64> {
        SKIES.into_iter().zip(self.bases).find(|(kind, _)| look.clouds == Some(*kind)).map(|(_, base)| base)
    }

    fn water(&self, look: &Look) -> Option<f64> {
        // A sea that was found is found again, and then looks the same.
        let is_given = self.table.get("water").is_some_and(|water| water.get("level").is_some());
        (is_given || look.water != self.first.water).then(|| look.water.unwrap_or(DRY))
    }

    /// The scene with `look`.
    pub fn with(&self, look: &Look) -> Table {
        let (mut table, pose) = (self.table.clone(), look.pose);
        for section in ["camera", "animation"].into_iter().chain(look.clouds.is_none().then_some("sky")) {
            table.remove(section);
        }
        set(&mut table, ["camera", "position"], Some(pose.position.to_vec()));
        set(&mut table, ["picture", "size"], Some(look.size.to_vec()));
        set(&mut table, ["picture", "relief"], None::<bool>);
        let numbers = [
            (["camera", "heading"], Some(pose.heading)),
            (["camera", "pitch"], Some(pose.pitch)),
            (["camera", "fov"], Some(pose.fov)),
            (["camera", "eye"], pose.eye),
            (["sun", "azimuth"], Some(look.sun[0])),
            (["sun", "elevation"], Some(look.sun[1])),
            (["sky", "cover"], look.clouds.map(|_| look.cover)),
            (["sky", "base"], self.base(look)),
            (["water", "level"], self.water(look)),
            (["terrain", "exaggeration"], Some(self.exaggeration)),
        ];
        numbers.into_iter().for_each(|(key, number)| set(&mut table, key, number));
        set(&mut table, ["camera", "view"], Some(self.framing(look)));
        set(&mut table, ["sky", "clouds"], look.clouds.map(name));
        set(&mut table, ["terrain", "palette"], look.palette.map(name));
        for key in ["colours", "drape"].into_iter().filter(|_| look.palette != self.first.palette) {
            set(&mut table, ["terrain", key], None::<bool>);
        }
        table.retain(|_, value| value.as_table().is_none_or(|section| !section.is_empty()));
        table
    }

    /// The command that draws `look`, on the scene or raster that these `words` name.
    pub fn command(&self, words: &[String], look: &Look) -> String {
        let (Pose { position: [x, y, z], heading, pitch, fov, eye }, [width, height], [azimuth, elevation]) =
            (look.pose, look.size, look.sun);
        let optional = [
            ("eye", eye.map(|eye| eye.to_string())),
            ("clouds", look.clouds.map(name)),
            ("cover", look.clouds.map(|_| format!("{:.2}", look.cover))),
            ("cloud-base", self.base(look).map(|base| format!("{base:.2}"))),
            ("water", self.water(look).map(|level| format!("{level:.3}"))),
            ("palette", look.palette.map(name)),
        ];
        let more = String::from_iter(
            optional.into_iter().filter_map(|(flag, value)| Some(format!(" --{flag} {}", value?))),
        );
        format!(
            "orogen render {} --view {} --camera {x:.7},{y:.7},{z:.2} --heading {heading:.2} --pitch {pitch:.2} --fov {fov:.2} \
             --sun {azimuth:.1},{elevation:.1} --exaggeration {}{more} --size {width}x{height} -o view.png",
            quoted(words),
            self.framing(look),
            self.exaggeration
        )
    }
}
