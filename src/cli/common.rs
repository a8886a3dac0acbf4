//! The flags that every command takes.

use super::console;
use crate::{Backend, Context, Error, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub(super) struct Common {
    /// Where the kernels run
    #[arg(long, global = true, value_enum, default_value_t)]
    pub backend: Backend,
    /// Use the GPU whose name contains NAME (see `orogen adapters`)
    #[arg(long, global = true, value_name = "NAME")]
    pub adapter: Option<String>,
    /// CPU threads [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print results and errors only
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

impl Common {
    pub fn start_threads(&self) -> Result<()> {
        let threads = self.threads.map_or(0, usize::from);
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().map_err(|error| {
            Error::system(format!("cannot start the worker threads: {error}"))
                .help("ask for fewer with --threads")
        })
    }

    /// Opens the backend, with a progress bar.
    pub fn context(&self) -> Result<Context> {
        self.open(&Context::new)
    }

    /// The same, by `open`, which takes the backend and the adapter that the flags name.
    pub fn open(&self, open: &dyn Fn(Backend, Option<&str>) -> Result<Context>) -> Result<Context> {
        Ok(self.open_quietly(open)?.on_progress(console::progress))
    }

    /// The same, with no progress bar.
    pub fn open_quietly(&self, open: &dyn Fn(Backend, Option<&str>) -> Result<Context>) -> Result<Context> {
        if self.backend == Backend::Cpu && self.adapter.is_some() {
            return Err(
                Error::usage("--adapter names a GPU, but --backend is cpu").help("drop one of the two")
            );
        }
        open(self.backend, self.adapter.as_deref())
    }
}
