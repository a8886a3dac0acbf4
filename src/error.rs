//! The one error type: where, what, and how to go on.

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is wrong, whatever the data hold. The command exits with 2, and for every other kind with 1.
    Usage,
    /// The data are damaged, in no known format, or unfit for the job.
    #[default]
    Input,
    /// The system could not read or write a file, or refused another resource.
    Io,
    /// The job is larger than a stated limit, the memory or the disk allows.
    Limit,
    /// There is no GPU, or it failed or cannot do the job. The CPU backend may still do it.
    Gpu,
    /// The job was [cancelled](crate::Cancel).
    Cancelled,
}

/// Bad input or a failure. It displays as `file, place: message`; [`Error::advice`] gives the fix.
///
/// Its [`source`](std::error::Error::source), if it has one, is the [`io::Error`] behind it.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Default)]
struct Details {
    kind: ErrorKind,
    file: Option<PathBuf>,
    place: Option<String>,
    message: String,
    advice: Option<String>,
    /// Whether an input is sound, and only holds nothing.
    empty: bool,
    /// Nothing changes it, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<io::Error>>>,
}

impl Error {
    fn of_kind(kind: ErrorKind, message: &dyn fmt::Display) -> Self {
        Self(Box::new(Details { kind, message: message.to_string(), ..Details::default() }))
    }

    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self::of_kind(ErrorKind::Input, &message)
    }

    /// An input that holds no data, which others may make up for.
    pub(crate) fn empty(message: impl fmt::Display) -> Self {
        let mut error = Self::new(message);
        error.0.empty = true;
        error
    }

    pub(crate) fn is_empty_input(&self) -> bool {
        self.0.empty
    }

    #[cfg(not(all(feature = "netcdf", feature = "xlsx")))]
    pub(crate) fn without_feature(feature: &str) -> Self {
        Self::new("this build of orogen leaves that format out")
            .help(format!("build it with the feature {feature}"))
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::of_kind(ErrorKind::Usage, &message)
    }

    pub(crate) fn system(message: impl fmt::Display) -> Self {
        Self::of_kind(ErrorKind::Io, &message)
    }

    pub(crate) fn limit(message: impl fmt::Display) -> Self {
        Self::of_kind(ErrorKind::Limit, &message)
    }

    pub(crate) fn gpu(message: impl fmt::Display) -> Self {
        Self::of_kind(ErrorKind::Gpu, &message)
    }

    /// Fails unless `value`, if there is one, is `allowed` for the setting that `flag` names.
    pub(crate) fn unless<T: fmt::Debug>(
        flag: &str,
        value: Option<T>,
        allowed: impl Fn(&T) -> bool,
        advice: &str,
    ) -> Result<()> {
        value
            .filter(|value| !allowed(value))
            .map_or(Ok(()), |value| Err(Self::usage(format!("{flag} cannot be {value:?}")).help(advice)))
    }

    /// Fails if a flag that is given comes with any of the `others`. Each has its name, and whether it is given.
    pub(crate) fn if_together((flag, given): (&str, bool), others: &[(&str, bool)]) -> Result<()> {
        others.iter().find(|(_, other)| given && *other).map_or(Ok(()), |(other, _)| {
            Err(Self::usage(format!("{flag} cannot be used with {other}")).help("drop one of the two"))
        })
    }

    pub(crate) fn cancelled() -> Self {
        Self::of_kind(ErrorKind::Cancelled, &"the job was cancelled")
    }

    /// An error that says `message`, and has `source` behind it.
    pub(crate) fn caused(message: impl fmt::Display, source: io::Error) -> Self {
        // Decoders report damaged data as I/O errors of these kinds.
        let damaged = source.raw_os_error().is_none()
            && matches!(
                source.kind(),
                io::ErrorKind::InvalidData
                    | io::ErrorKind::InvalidInput
                    | io::ErrorKind::UnexpectedEof
                    | io::ErrorKind::Other
            );
        let mut error = Self::of_kind(if damaged { ErrorKind::Input } else { ErrorKind::Io }, &message);
        error.0.source = Some(Arc::new(AssertUnwindSafe(source)));
        error
    }

    pub(crate) fn cannot_read(source: io::Error) -> Self {
        Self::caused(format!("cannot read: {source}"), source)
    }

    pub(crate) fn cannot_write(source: io::Error) -> Self {
        Self::caused(format!("cannot write: {source}"), source)
    }

    /// Names the file, unless a deeper call has named one.
    pub(crate) fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.file.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    /// Names a file under `copy` as the one under `original` that it stands for.
    pub(crate) fn moved(mut self, copy: &Path, original: &Path) -> Self {
        self.0.file = self
            .0
            .file
            .take()
            .map(|file| file.strip_prefix(copy).map(|name| original.join(name)).unwrap_or(file));
        self
    }

    /// Names the place in the file, such as `line 3`.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.place = Some(place.to_string());
        self
    }

    /// Says how to go on.
    pub(crate) fn help(mut self, advice: impl fmt::Display) -> Self {
        self.0.advice = Some(advice.to_string());
        self
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What the user can do about it, when that is known.
    pub fn advice(&self) -> Option<&str> {
        self.0.advice.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.file, &self.0.place) {
            (Some(file), Some(place)) => write!(f, "{}, {place}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(place)) => write!(f, "{place}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| &source.0 as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::caused(error.to_string(), error)
    }
}
