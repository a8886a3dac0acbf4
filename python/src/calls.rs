//! Running the library's work for Python: without the GIL, stopped by Ctrl-C, and with its errors and warnings as Python's.

use orogen::Cancel;
use pyo3::exceptions::{PyException, PyUserWarning};
use pyo3::prelude::*;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

pyo3::create_exception!(orogen, Error, PyException, "Bad input or a failure. It has the command's message.");
pyo3::create_exception!(orogen, Warning, PyUserWarning, "What the command would warn of.");

/// How often signals are looked for.
const PATIENCE: Duration = Duration::from_millis(50);

/// What has been logged, and not yet told: whether each line is a warning, and its text.
struct Heard(Mutex<Vec<(bool, String)>>);
static HEARD: Heard = Heard(Mutex::new(Vec::new()));

impl log::Log for Heard {
    fn enabled(&self, about: &log::Metadata) -> bool {
        about.target().starts_with("orogen")
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push((record.level() <= log::Level::Warn, record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

pub fn raised(error: orogen::Error) -> PyErr {
    Error::new_err(format!(
        "{error}{}",
        error.advice().map(|advice| format!("\nhelp: {advice}")).unwrap_or_default()
    ))
}

fn tell(py: Python) -> PyResult<()> {
    let lines = std::mem::take(&mut *HEARD.0.lock().unwrap_or_else(PoisonError::into_inner));
    lines.into_iter().try_for_each(|(is_warning, text)| {
        match is_warning {
            true => py.import("warnings")?.call_method1("warn", (text, py.get_type::<Warning>(), 2)),
            false => py
                .import("logging")?
                .call_method1("getLogger", ("orogen",))?
                .call_method1("info", ("%s", text)),
        }
        .map(drop)
    })
}

/// Does `work` on a thread of its own, while this one waits for it or for a signal.
pub fn run<T: Send>(py: Python, work: impl FnOnce(&Cancel) -> orogen::Result<T> + Send) -> PyResult<T> {
    static LISTENING: Once = Once::new();
    LISTENING
        .call_once(|| log::set_logger(&HEARD).map_or((), |()| log::set_max_level(log::LevelFilter::Info)));
    let cancel = &Cancel::default();
    let done = py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, result) = channel();
            let worker = std::thread::Builder::new()
                .stack_size(8 << 20)
                .spawn_scoped(scope, move || sender.send(work(cancel)).is_ok())?;
            loop {
                match result.recv_timeout(PATIENCE) {
                    Ok(done) => return done.map_err(raised),
                    Err(RecvTimeoutError::Timeout) => {
                        if let Err(signal) = Python::attach(|py| py.check_signals()) {
                            cancel.cancel();
                            return worker
                                .join()
                                .map_or(Err(Error::new_err("orogen failed as it stopped")), |_| Err(signal));
                        }
                    }
                    Err(RecvTimeoutError::Disconnected) => {
                        let panic = worker.join().err();
                        let text = panic.as_ref().and_then(|panic| {
                            panic
                                .downcast_ref::<String>()
                                .map(String::as_str)
                                .or(panic.downcast_ref().copied())
                        });
                        return Err(Error::new_err(format!(
                            "a fault in orogen itself: {}",
                            text.unwrap_or("it has no message")
                        )));
                    }
                }
            }
        })
    });
    tell(py).and(done)
}
