//! The library's own format: a whole model as bytes, the same on every machine. `docs/formats.md` has its frame.
//!
//! The model's parts follow each other as in `write`. Whole numbers are in LEB128; a double is its eight bytes,
//! reversed and taken as such a number. Operators keep their codes, and user functions their names. Zeros may follow
//! the packed model, to keep within the limit on expansion.
//!
//! Version 2 adds the operators from code 124 on, strings as arguments, expectations, a random variable that was set to
//! exactly its starting value, complementarity and special ordered sets (after the parts of version 1), and optional
//! parts at the end, each after its tag. Tag 1 marks the weights of objectives. Version 3 adds tag 2, for the
//! expressions that have numbers or names.

mod read;
mod write;

use std::io::Write;

use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};
use moi_model::limits::Limits;
use moi_model::memory::check_room;
use moi_model::{
    Error, Model, Result, Sense, SosType, SuffixTarget, UserFunction, VarType, ensure, error,
};

use crate::{Context, READ_BYTES_PER_BYTE, files};

/// The first byte is no text, and the line breaks show a transfer that has changed them.
const MAGIC: &[u8; 8] = b"\x89MOI\r\n\x1a\n";

/// A model is written in the oldest version that holds it, so that older releases can read it.
const NEWEST_VERSION: u32 = 3;

/// The code of each is its place here.
const SENSES: [Sense; 2] = [Sense::Minimize, Sense::Maximize];
const TYPES: [VarType; 5] = [
    VarType::Continuous,
    VarType::Integer,
    VarType::Binary,
    VarType::SemiContinuous,
    VarType::SemiInteger,
];
const SOS_TYPES: [SosType; 2] = [SosType::One, SosType::Two];
const TARGETS: [SuffixTarget; 4] = [
    SuffixTarget::Variables,
    SuffixTarget::Constraints,
    SuffixTarget::Objectives,
    SuffixTarget::Problem,
];

/// The kinds of parameter are 0 for a plain one, 1 for a random one and 2 for a random integer. A random variable counts
/// as set if it is not at its start. From version 2 on, this is added to the kind of one that was set to just that value.
const SET_TO_START: usize = 2;

/// The kinds of operand.
const NONE: usize = 0;
const VARIABLE: usize = 1;
const NODE: usize = 2;
const CONSTANT: usize = 3;
const UNCERTAIN: usize = 4;
/// From version 2 on, and only as an argument of a call.
const STRING: usize = 5;

/// A version 2 model may end in optional parts. Each starts with its tag.
const OBJECTIVE_WEIGHTS_TAG: usize = 1;
const EXPRESSIONS_TAG: usize = 2;

pub fn recognizes(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..4])
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

pub fn write(model: &Model, library: &[UserFunction]) -> Result<Vec<u8>> {
    let (version, content) = write::content(model, library)?;
    let mut encoder = DeflateEncoder::new(
        [&MAGIC[..], &version.to_le_bytes()].concat(),
        Compression::new(2),
    );
    let packed = encoder.write_all(&content).and_then(|()| encoder.finish());
    let mut bytes = packed.map_err(|cause| error!(Limit, "the model cannot be packed: {cause}"))?;
    // A very regular model packs as well as a bomb does, and every reader has to take it.
    while Limits::default()
        .check_expansion(bytes.len(), content.len())
        .is_err()
    {
        bytes.resize(bytes.len() + bytes.len() / 8, 0);
    }
    bytes.extend(checksum(&bytes));
    Ok(bytes)
}

#[inline(never)]
pub fn read(bytes: &[u8], context: Context) -> Result<Model> {
    let checked = bytes
        .split_last_chunk()
        .filter(|(body, sum)| checksum(body) == **sum);
    let parts = checked.and_then(|(body, _)| body.strip_prefix(MAGIC)?.split_first_chunk());
    let (version, packed) = parts.ok_or_else(|| {
        error!(
            File,
            "the buffer is damaged or cut short: its checksum is wrong"
        )
    })?;
    let version = u32::from_le_bytes(*version);
    ensure!(
        (1..=NEWEST_VERSION).contains(&version),
        Unsupported,
        "the buffer has version {version}, and this release reads up to {NEWEST_VERSION}"
    );
    let damaged = |cause| Error::from_io("the buffer cannot be unpacked", cause);
    let check = |_: &_, len| context.limits.check_unpacked(bytes.len(), len);
    let content = files::read_all(&mut DeflateDecoder::new(packed), 0, damaged, check)?;
    check_room(content.len(), READ_BYTES_PER_BYTE)
        .and_then(|()| read::model(&content, version, context))
}
