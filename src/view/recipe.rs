//! The settings of a terrain that the viewer can change, and the command that has them.

use crate::job::{DetailKind, Job, Method, Setting};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Recipe {
    pub seed: u64,
    pub method: Method,
    pub detail: DetailKind,
    /// `None` if it is a raster.
    pub roughness: Option<f64>,
    pub erosion: f64,
    /// `None` if the grid is chosen another way.
    pub scale: Option<usize>,
}

/// A value's name, as flags and scenes have it.
pub(super) fn name(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

/// `words` on a line that a POSIX shell parts into them again.
pub(super) fn quoted(words: &[String]) -> String {
    let is_plain =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./,:=+".contains(c));
    let quote = |word: &String| {
        if is_plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    Vec::from_iter(words.iter().map(quote)).join(" ")
}

impl Recipe {
    pub fn of(job: &Job) -> Self {
        let (surface, grid) = (&job.surface, &job.grid);
        Self {
            seed: surface.seed,
            method: surface.method,
            detail: surface.detail,
            roughness: match surface.roughness {
                Some(Setting::Map(_)) => None,
                Some(Setting::Number(roughness)) => Some(roughness),
                None => Some(1.0),
            },
            erosion: surface.erosion,
            scale: (grid.width.is_none() && grid.cell.is_none()).then(|| grid.scale.unwrap_or(1)),
        }
    }

    /// Without what its method would refuse.
    pub fn sound(self) -> Self {
        let (is_gibbs, is_random) =
            (self.method == Method::Gibbs, matches!(self.method, Method::Gibbs | Method::Tin));
        Self {
            seed: if is_random { self.seed } else { 0 },
            detail: if is_gibbs { self.detail } else { DetailKind::Fractal },
            roughness: if is_random { self.roughness } else { Some(1.0) },
            erosion: if is_gibbs && self.roughness != Some(0.0) { self.erosion } else { 0.0 },
            ..self
        }
    }

    pub fn applied(self, mut job: Job) -> Job {
        let (Self { seed, method, detail, roughness, erosion, scale }, surface) =
            (self.sound(), &mut job.surface);
        (surface.seed, surface.method, surface.detail, surface.erosion) = (seed, method, detail, erosion);
        if let Some(roughness) = roughness {
            surface.roughness = (roughness != 1.0).then_some(Setting::Number(roughness));
        }
        job.grid.scale = scale.filter(|scale| *scale > 1);
        job
    }

    /// The command of the arguments `words`, with these settings in place of theirs.
    pub fn command(self, words: &[String]) -> String {
        let Self { seed, method, detail, roughness, erosion, scale } = self.sound();
        let flags = [
            ("--seed", Some(seed.to_string()), "0"),
            ("--method", Some(name(method)), "gibbs"),
            ("--detail", Some(name(detail)), "fractal"),
            ("--roughness", roughness.map(|roughness| roughness.to_string()), "1"),
            ("--erosion", Some(erosion.to_string()), "0"),
            ("--scale", scale.map(|scale| scale.to_string()), "1"),
        ];
        let is_ours = |word: &str| flags.iter().any(|(flag, value, _)| value.is_some() && *flag == word);
        let is_kept = |k: &usize| {
            !(is_ours(words[*k].split('=').next().unwrap_or_default()) || (*k > 0 && is_ours(&words[k - 1])))
        };
        let kept = (0..words.len()).filter(is_kept).map(|k| words[k].clone());
        let changed = flags.iter().filter_map(|(flag, value, usual)| {
            Some([flag.to_string(), value.clone().filter(|value| value != usual)?])
        });
        let outputs = ["-o", "terrain.tif", "--flow", "flow.tif", "--wear", "wear.tif"]
            .into_iter()
            .take(if erosion > 0.0 { 6 } else { 2 });
        quoted(&Vec::from_iter(
            ["orogen".into(), "terrain".into()]
                .into_iter()
                .chain(kept)
                .chain(changed.flatten())
                .chain(outputs.map(String::from)),
        ))
    }
}
