//! `orogen view`.

use super::common::Common;
use super::terrain::Recipe;
use crate::io::common::names::has_ending;
use crate::job::{Input, Product};
use crate::view::{self, Subject};
use crate::{Backend, Error, Result};
use std::ffi::OsString;

const EXAMPLES: &str = "Examples:
  orogen view dem.tif
  orogen view scene.toml
  orogen view survey.csv --size 1025 --detail learned";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    recipe: Recipe,
}

/// Those of the `arguments` that say which terrain is meant.
fn words(arguments: &[OsString]) -> Vec<String> {
    let all = Vec::from_iter(
        arguments
            .iter()
            .map(|word| word.to_string_lossy().into_owned())
            .skip_while(|word| word != "view")
            .skip(1),
    );
    let has_value = |word: &str| ["--backend", "--adapter", "--threads"].contains(&word);
    let is_common = |k: &usize| {
        ["-q", "--quiet"].contains(&&*all[*k])
            || has_value(all[*k].split('=').next().unwrap_or_default())
            || (*k > 0 && has_value(&all[k - 1]))
    };
    (0..all.len()).filter(|k| !is_common(k)).map(|k| all[k].clone()).collect()
}

pub(super) fn run(args: &Args, common: &Common, arguments: &[OsString]) -> Result<()> {
    let (job, words) = (args.recipe.job()?, words(arguments));
    if job.files.iter().any(|(product, _)| *product == Product::Profile) {
        return Err(Error::usage("a window writes no --profile").help("use orogen terrain"));
    }
    let subject = match job.inputs.iter().filter_map(Input::path).find(|path| has_ending(path, "toml")) {
        Some(scene) if words.len() == 1 => Subject::File(scene.into()),
        Some(_) => {
            return Err(Error::usage("a scene takes no other input, and none of the flags of a terrain")
                .help("drop them"));
        }
        None => Subject::Job(job.into(), words),
    };
    if common.backend == Backend::Cpu {
        log::info!("--backend cpu makes the terrain; the window itself is drawn by a GPU adapter");
    }
    // With no adapter at all, the window's own error says what to do.
    let context = common.context().or_else(|error| {
        if error.kind() == crate::ErrorKind::Gpu { Ok(crate::Context::cpu()) } else { Err(error) }
    })?;
    view::open(subject, &context, common.adapter.as_deref())
}
