//! `orogen completions`.

use super::Cli;
use super::console::print;
use crate::Result;
use clap::CommandFactory;

const EXAMPLES: &str = "Examples:
  orogen completions bash > ~/.local/share/bash-completion/completions/orogen
  orogen completions zsh > ~/.zfunc/_orogen
  orogen completions fish > ~/.config/fish/completions/orogen.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

pub(super) fn run(args: &Args) -> Result<()> {
    // Written straight to a closed pipe, the script would panic.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "orogen", &mut script);
    print(String::from_utf8_lossy(&script).trim_end())
}
