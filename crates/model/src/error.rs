//! The one error type of the library.

use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use crate::Row;
use crate::op::Op;

/// What went wrong, as far as a caller can act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(clippy), non_exhaustive)]
pub enum ErrorKind {
    /// An argument is missing, has the wrong length or is out of range.
    Argument,
    /// The arrays, the text or the data do not describe a valid model.
    Model,
    /// A file cannot be read or written, or is malformed.
    File,
    /// The request is valid, but needs a feature that is missing or has not been switched on.
    Unsupported,
    /// The model or a result is too large for a limit that `Problem::limit` names,
    /// or for the memory.
    Limit,
    /// A result is not finite at this point. Other points may be fine.
    Evaluation,
    /// No model has been built or loaded.
    ///
    /// A new problem acts as a model without variables or constraints. Most calls whose arguments
    /// suit that empty model succeed, but evaluating, solving, saving or deriving a model does not.
    NoModel,
}

/// A failure. Act on its [`kind`](Error::kind), and show its message, which names the place.
///
/// The other methods give that place as data. Each returns `None` if the failure has no such thing.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Failure>);

/// It is boxed so that the `Result` of an evaluation fits in registers.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
struct Failure {
    kind: ErrorKind,
    message: String,
    row: Option<Row>,
    operator: Option<Op>,
    path: Option<PathBuf>,
    position: Option<Position>,
    #[source]
    io_error: Option<SharedIoError>,
}

/// Lets an [`Error`] be cloned. It is no error itself, so that `source` gives the `io::Error` inside it.
#[derive(Clone, Debug)]
struct SharedIoError(Arc<io::Error>);

impl Deref for SharedIoError {
    type Target = io::Error;

    fn deref(&self) -> &io::Error {
        &self.0
    }
}

// Nothing changes the error once it is shared, so a panic cannot leave it half changed.
impl UnwindSafe for SharedIoError {}
impl RefUnwindSafe for SharedIoError {}

/// A place in a file or in a formula. Lines and columns count from 1, and bytes from 0.
#[derive(Clone, Copy, Debug)]
pub enum Position {
    Line(usize),
    Column(usize),
    LineAndColumn(usize, usize),
    Byte(usize),
    UnpackedByte(usize),
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Line(line) => write!(formatter, "line {line}"),
            Self::Column(column) => write!(formatter, "column {column}"),
            Self::LineAndColumn(line, column) => write!(formatter, "line {line}, column {column}"),
            Self::Byte(byte) => write!(formatter, "byte {byte}"),
            Self::UnpackedByte(byte) => write!(formatter, "byte {byte} of the unpacked buffer"),
        }
    }
}

impl Error {
    /// The kind of failure.
    #[inline]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The row that could not be evaluated or loaded. It is numbered from 0, whatever the message says.
    pub fn row(&self) -> Option<Row> {
        self.0.row
    }

    /// The operator that has no finite value or derivative, or that a format cannot express.
    pub fn operator(&self) -> Option<Op> {
        self.0.operator
    }

    /// The file at fault. Where one file leads to another, it is the last, as are the line and the column.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line of a text file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        match self.0.position? {
            Position::Line(line) | Position::LineAndColumn(line, _) => Some(line),
            _ => None,
        }
    }

    /// The character in that line or in a formula, counted from 1.
    pub fn column(&self) -> Option<usize> {
        match self.0.position? {
            Position::Column(column) | Position::LineAndColumn(_, column) => Some(column),
            _ => None,
        }
    }

    /// How many bytes of a binary file had been read, after any unpacking.
    pub fn byte_offset(&self) -> Option<usize> {
        match self.0.position? {
            Position::Byte(offset) | Position::UnpackedByte(offset) => Some(offset),
            _ => None,
        }
    }

    /// Why a file could not be opened, read, unpacked or written. This is also the error's `source`.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io_error.as_deref()
    }
}

/// An error is made where the fault is, and each caller on the way out adds the place that it knows.
#[doc(hidden)]
impl Error {
    #[cold]
    #[inline(never)]
    pub fn new(kind: ErrorKind, message: fmt::Arguments) -> Self {
        Self(Box::new(Failure {
            kind,
            message: message.to_string(),
            row: None,
            operator: None,
            path: None,
            position: None,
            io_error: None,
        }))
    }

    /// `what` says what has failed, such as "cannot be read".
    pub fn from_io(what: &str, cause: io::Error) -> Self {
        let mut error = Self::new(ErrorKind::File, format_args!("{what}: {cause}"));
        error.0.io_error = Some(SharedIoError(Arc::new(cause)));
        error
    }

    /// Puts a place in front of the message.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {self}");
        self
    }

    pub fn at_position(mut self, position: Position) -> Self {
        // If the error has a file already, this position is in another one, which has led there.
        if self.0.path.is_none() {
            self.0.position.get_or_insert(position);
        }
        self.at(position)
    }

    pub fn in_file(self, path: &Path) -> Self {
        self.with_path(path).at(path.display())
    }

    pub fn with_path(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.into());
        self
    }

    pub fn with_row(mut self, row: Row) -> Self {
        self.0.row = Some(row);
        self
    }

    pub fn with_operator(mut self, operator: Op) -> Self {
        self.0.operator = Some(operator);
        self
    }

    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }
}

/// The result of every call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// `None` in place of an error of this kind.
#[inline]
pub fn tolerate<T>(kind: ErrorKind, result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| {
        if error.kind() == kind {
            Ok(None)
        } else {
            Err(error)
        }
    })
}

/// Builds an [`Error`] from a kind and a format string.
#[macro_export]
macro_rules! error {
    ($kind:ident, $($format:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format_args!($($format)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error!($($error)+));
        }
    };
}
