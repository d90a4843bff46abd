//! Bytes to and from a model, a folder a format. Nothing here knows about evaluation.

#![forbid(unsafe_code)]

mod accepted;
pub mod buffer;
mod domain;
mod draft;
mod encoding;
mod exponents;
mod files;
mod folder;
mod foreign;
pub mod infix;
mod labels;
mod mps;
mod nl;
mod nop2;
pub mod numbers;
mod osil;
mod plain;
mod readers;
pub mod sol;
mod text;
mod tree;
mod warnings;

use std::path::Path;

pub use accepted::Accepted;
pub use draft::FileDraft;
pub use folder::InputFolder;
pub use mps::Polynomial;
pub use warnings::Warnings;

use moi_model::limits::Limits;
use moi_model::memory::{check_room, copied};
use moi_model::{Model, Result, UserFunction, decode, ensure, error};

/// A few bytes of a file can be a node with its arguments, or a linear entry that is kept as a triplet until the end.
const READ_BYTES_PER_BYTE: usize = 16;
/// The readers of `.nl`, MPS and OSiL probe for the model as it grows. This pays for the rest, such as long names.
const SPARE_BYTES_PER_BYTE: usize = 4;

/// A line of a stack machine or a linear entry, and its record in the text, without the names in it.
const MPS_BYTES_PER_LINE: usize = 128;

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
        let extension = files::without_gz(path)
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase();
        Ok(match extension.to_str() {
            Some("nl") => Self::Nl,
            Some("mps" | "qps") => Self::Mps,
            Some("xmps") => Self::Xmps,
            Some("osil" | "xml") => Self::Osil,
            Some("moi") => Self::Buffer,
            Some(other @ ("lp" | "qplib")) => {
                let name = other.to_ascii_uppercase();
                let refusal = error!(
                    Argument,
                    "libmoi writes no {name} files; write .mps instead"
                );
                return Err(refusal.in_file(path));
            }
            _ => {
                let known = ".nl, .mps, .xmps, .osil or .moi, and may have .gz after that";
                return Err(error!(Argument, "the name must end in {known}").in_file(path));
            }
        })
    }
}

/// What readers and writers need of the environment.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub library: &'a [UserFunction],
    pub limits: &'a Limits,
}

/// Reads a model file. Its content decides the format, not its name.
pub fn read_file(
    path: &Path,
    context: Context,
    accepted: Accepted,
    folder: Option<&InputFolder>,
    warnings: &mut Warnings,
) -> Result<Model> {
    let read = files::read(path, context.limits)
        .and_then(|bytes| read_content(bytes, Some(path), context, accepted, folder, warnings));
    let (mut model, is_nl) = read.map_err(|error| error.in_file(path))?;
    warnings.place(path.display());
    if is_nl {
        nl::read_names(&files::without_gz(path), &mut model, context.limits)?;
    }
    Ok(model)
}

pub fn read_bytes(
    bytes: &[u8],
    context: Context,
    accepted: Accepted,
    folder: Option<&InputFolder>,
    warnings: &mut Warnings,
) -> Result<Model> {
    context.limits.check_file(bytes.len() as u64)?;
    let own = copied(bytes)?;
    Ok(read_content(own, None, context, accepted, folder, warnings)?.0)
}

/// Also returns whether it is a `.nl` file.
fn read_content(
    bytes: Vec<u8>,
    path: Option<&Path>,
    context: Context,
    accepted: Accepted,
    folder: Option<&InputFolder>,
    warnings: &mut Warnings,
) -> Result<(Model, bool)> {
    let bytes = &files::unpack(bytes, context.limits)?[..];
    ensure!(!bytes.trim_ascii().is_empty(), File, "the file is empty");
    let probe = |factor| check_room(bytes.len(), factor);
    let is_nop2 = nop2::recognizes(bytes);
    let is_nl = !is_nop2 && nl::recognizes(bytes);
    let read = if is_nop2 {
        probe(READ_BYTES_PER_BYTE)?;
        nop2::read(&decode(bytes), path, folder, context.limits, warnings)
    } else if is_nl {
        probe(SPARE_BYTES_PER_BYTE)?;
        nl::read(bytes, context)
    } else if buffer::recognizes(bytes) {
        buffer::read(bytes, context)
    } else if bytes.trim_ascii_start().starts_with(b"<") {
        probe(SPARE_BYTES_PER_BYTE)?;
        osil::read(&decode(bytes), context, warnings)
    } else {
        probe(SPARE_BYTES_PER_BYTE)?;
        mps::read(bytes, warnings)
    };
    let mut model = read.map_err(|error| foreign::explain(bytes, error))?;
    model.functions.graph.check_size()?;
    context
        .limits
        .check_size(model.variables(), model.constraints())?;
    accepted.check(&model, warnings)?;
    (model.has_linear_part, model.has_nonlinear_part) = (true, true);
    Ok((model, is_nl))
}

/// What only some formats need to know.
pub struct WriteOptions {
    pub accepted: Accepted,
    pub binary_nl: bool,
    /// The model's functions without expressions, where MPS is to have them so.
    pub polynomial: Option<Polynomial>,
}

pub fn write_file(
    path: &Path,
    model: &Model,
    context: Context,
    options: &WriteOptions,
    warnings: &mut Warnings,
) -> Result<()> {
    let format = Format::from_extension(path)?;
    let mut plain = plain::for_format(model, format, context.library, warnings)
        .map_err(|error| error.in_file(path))?;
    options
        .accepted
        .leave_out_unasked_sets(&mut plain, format, warnings);
    let model = &*plain;
    let mut contents = || match format {
        Format::Buffer => Ok(vec![(path.into(), buffer::write(model, context.library)?)]),
        Format::Nl => {
            let [content, columns, rows] = nl::write(model, options.binary_nl, context, warnings)?;
            let beside = |extension| files::without_gz(path).with_extension(extension);
            Ok(vec![
                (beside("col"), columns),
                (beside("row"), rows),
                (path.into(), content),
            ])
        }
        Format::Osil => Ok(vec![(
            path.into(),
            osil::write(model, context, warnings)?.into_bytes(),
        )]),
        Format::Mps | Format::Xmps => {
            // Each entry and each line repeats names.
            let longest = model.variable_names.longest() + model.constraint_names.longest();
            model
                .functions
                .check_machines(context.limits, MPS_BYTES_PER_LINE + 2 * longest)?;
            Ok(vec![(
                path.into(),
                mps::write(model, format, options.polynomial.as_ref(), warnings)?.into_bytes(),
            )])
        }
    };
    let contents: Result<Vec<_>> = contents();
    files::replace(contents.map_err(|error| error.in_file(path))?)?;
    warnings.place(path.display());
    Ok(())
}
