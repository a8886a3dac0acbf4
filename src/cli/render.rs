//! `orogen render`.

use super::Common;
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: &Args, _: &Common) -> Result<()> {
    Err(Error::usage("this command is not built yet"))
}
