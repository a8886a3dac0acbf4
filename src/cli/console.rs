//! The terminal: results on stdout; progress, warnings and errors on stderr; and signals to stop.

use crate::gpu::lock;
use crate::job::Outcome;
use crate::text::rounded;
use crate::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

static QUIET: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Sets up logging and Ctrl-C. `log::info!` lines show unless `quiet`.
pub(super) fn start(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
    let filter = if quiet { "off" } else { "orogen=info" };
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or(filter))
        .format(|out, record| {
            clear_bar();
            match record.level() {
                log::Level::Info => writeln!(out, "{}", record.args()),
                log::Level::Warn => writeln!(out, "warning: {}", record.args()),
                level => {
                    writeln!(out, "{} {}: {}", level.as_str().to_lowercase(), record.target(), record.args())
                }
            }
        })
        .try_init()
        .ok();
    catch_signals();
}

/// Has Ctrl-C, SIGTERM and SIGHUP remove the unfinished outputs. If that fails, the next run removes them.
fn catch_signals() {
    // SAFETY: it installs no function.
    #[cfg(unix)]
    let under_nohup = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    ctrlc::set_handler(|| {
        report(&Error::new("interrupted"));
        crate::io::common::atomic::abandon_and_exit(130)
    })
    .ok();
    #[cfg(unix)]
    if under_nohup {
        // SAFETY: as above.
        unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    }
}

fn clear_bar() {
    if let Some(bar) = lock(&BAR).take() {
        bar.finish_and_clear();
    }
}

/// Draws the running stage's bar. indicatif draws nothing unless stderr is a terminal.
pub(super) fn progress(stage: &str, share: f32) {
    if share >= 1.0 || QUIET.load(Ordering::Relaxed) {
        return clear_bar();
    }
    let mut slot = lock(&BAR);
    let bar = slot.get_or_insert_with(|| {
        let style = ProgressStyle::with_template("{msg:>10} {wide_bar} {percent:>3}% {elapsed}");
        ProgressBar::new(1000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
    });
    bar.set_message(stage.to_owned());
    bar.set_position((share * 1000.0) as u64);
}

/// Prints a result. A reader that has left, as `head` does, is no failure.
pub(super) fn print(text: impl std::fmt::Display) -> Result<()> {
    clear_bar();
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::from(error).at("standard output"))
        }
        _ => Ok(()),
    }
}

pub(super) fn report(error: &Error) {
    clear_bar();
    let advice = error.advice().map(|advice| format!("\nhelp: {advice}")).unwrap_or_default();
    writeln!(std::io::stderr(), "error: {error}{advice}").ok();
}

/// Prints what a job has to tell: a table of its scores, and how engines import its files.
pub(super) fn present(outcome: &Outcome) -> Result<()> {
    let row = |[method, cells @ ..]: [&str; 6]| {
        print(format_args!("{method:<8}{}", cells.map(|cell| format!("{cell:>12}")).concat()))
    };
    if !outcome.scores.is_empty() {
        row(["method", "held out", "RMSE", "MAE", "bias", "coverage"])?;
        for (method, scores) in &outcome.scores {
            let [rmse, mean, bias] = [scores.rmse, scores.mean_absolute_error, scores.bias].map(rounded);
            let coverage = scores.coverage.map_or("-".into(), |share| format!("{:.0}%", 100.0 * share));
            row([&method.to_string(), &scores.held_out.to_string(), &rmse, &mean, &bias, &coverage])?;
        }
        print("coverage is the share within 1.645 stated standard errors: ideally 90%")?;
    }
    outcome.imports.iter().try_for_each(|(path, import)| print(format_args!("{}: {import}", path.display())))
}
