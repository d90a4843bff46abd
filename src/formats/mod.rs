//! Bytes to and from a model, a folder a format. Nothing here knows about evaluation.

#![forbid(unsafe_code)]

pub mod buffer;
mod files;
pub mod infix;
mod labels;
mod mps;
mod nl;
mod osil;
mod plain;
pub mod text;
mod tree;
mod warnings;

use std::path::Path;

pub use mps::Polynomial;
pub use warnings::Warnings;

use crate::error::{Result, ensure, error};
use crate::model::{Model, UserFunction};

/// The formats that can be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Nl,
    Mps,
    Xmps,
    Osil,
    Buffer,
}

impl Format {
    pub fn from_extension(path: &Path) -> Result<Self> {
        let extension = files::without_gz(path).extension().unwrap_or_default().to_ascii_lowercase();
        Ok(match extension.to_str() {
            Some("nl") => Self::Nl,
            Some("mps" | "qps") => Self::Mps,
            Some("xmps") => Self::Xmps,
            Some("osil" | "xml") => Self::Osil,
            Some("moi") => Self::Buffer,
            _ => {
                let known = ".nl, .mps, .xmps, .osil or .moi, and may have .gz after that";
                return Err(error!(Argument, "{}: the name must end in {known}", path.display()));
            }
        })
    }
}

/// Reads a model file. Its content decides the format, not its name.
pub fn read_file(path: &Path, library: &[UserFunction], warnings: &mut Warnings) -> Result<Model> {
    let read = |warnings| read_content(&files::unpack(files::read(path)?)?, library, warnings);
    let (mut model, format) = read(warnings).map_err(|error| error.at(path.display()))?;
    warnings.place(path.display());
    if format == Format::Nl {
        nl::read_names(&files::without_gz(path), &mut model)?;
    }
    Ok(model)
}

pub fn read_bytes(bytes: &[u8], library: &[UserFunction], warnings: &mut Warnings) -> Result<Model> {
    Ok(read_content(&files::unpack(bytes.into())?, library, warnings)?.0)
}

fn read_content(bytes: &[u8], library: &[UserFunction], warnings: &mut Warnings) -> Result<(Model, Format)> {
    ensure!(!bytes.trim_ascii().is_empty(), File, "the file is empty");
    let (mut model, format) = if nl::recognizes(bytes) {
        (nl::read(bytes, library)?, Format::Nl)
    } else if buffer::recognizes(bytes) {
        (buffer::read(bytes, library)?, Format::Buffer)
    } else if bytes.trim_ascii_start().starts_with(b"<") {
        (osil::read(&text::decode(bytes), warnings)?, Format::Osil)
    } else {
        (mps::read(bytes, warnings)?, Format::Xmps)
    };
    model.functions.graph.check_size()?;
    (model.has_linear_part, model.has_nonlinear_part) = (true, true);
    Ok((model, format))
}

/// What only some formats need to know.
pub struct WriteOptions<'l> {
    pub library: &'l [UserFunction],
    pub binary_nl: bool,
    /// The model's functions without expressions, where MPS is to have them so.
    pub polynomial: Option<Polynomial>,
}

pub fn write_file(path: &Path, model: &Model, options: &WriteOptions, warnings: &mut Warnings) -> Result<()> {
    let format = Format::from_extension(path)?;
    let plain =
        plain::for_format(model, format, options.library, warnings).map_err(|error| error.at(path.display()))?;
    let model = &*plain;
    let mut contents = || match format {
        Format::Buffer => Ok(vec![(path.into(), buffer::write(model, options.library)?)]),
        Format::Nl => {
            let [content, columns, rows] = nl::write(model, options.binary_nl, options.library, warnings)?;
            let beside = |extension| files::without_gz(path).with_extension(extension);
            Ok(vec![(beside("col"), columns), (beside("row"), rows), (path.into(), content)])
        }
        Format::Osil => Ok(vec![(path.into(), osil::write(model, warnings)?.into_bytes())]),
        _ => Ok(vec![(path.into(), mps::write(model, format, options.polynomial.as_ref(), warnings)?.into_bytes())]),
    };
    let contents: Result<Vec<_>> = contents();
    files::replace(contents.map_err(|error| error.at(path.display()))?)?;
    warnings.place(path.display());
    Ok(())
}
