//! The ten lines of counts that open a `.nl` file.

use std::ops::Range;

use moi_model::limits::MAX_COUNT;
use moi_model::{Result, VarType, ensure, error};

use super::source::{Source, cut_short};
use super::text::Text;
use crate::foreign::INDICATOR_ADVICE;

const MP_MARK: &[u8] = b"algcons";

pub enum Encoding {
    Text,
    Binary {
        big_endian: bool,
        short_operators: bool,
    },
}

pub struct Header {
    pub encoding: Encoding,
    pub variables: usize,
    pub constraints: usize,
    pub objectives: usize,
    /// The number of complementarity constraints.
    pub pairs: usize,
    pub defined_variables: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
    /// Whether the comments are those of the writer in AMPL's MP library, which SCIP uses.
    pub is_by_mp: bool,
    /// The format marks the type of a variable by its place in the order.
    pub discrete: Vec<(Range<usize>, VarType)>,
}

impl Header {
    pub fn read(text: &mut Text, file: &[u8]) -> Result<Self> {
        let format = text.required_key()?.to_ascii_lowercase();
        ensure!(
            format != b'h',
            Unsupported,
            "the binary form with 64-bit indices (\"h\") is not supported"
        );
        text.skip_line()?;

        // Each item takes at least a byte, so a short file cannot make us allocate much.
        let check = |count: usize, things: &str| {
            ensure!(
                count <= file.len(),
                File,
                "the file is cut short: it is too small to hold {count} {things}"
            );
            ensure!(
                count <= MAX_COUNT,
                Limit,
                "there are more than {MAX_COUNT} {things}"
            );
            Ok(count)
        };
        let [variables, constraints, objectives, _, _, logical] = counts(text, 3)?;
        check(variables, "variables")?;
        check(constraints, "constraints")?;
        check(objectives, "objectives")?;
        ensure!(
            logical == 0,
            Unsupported,
            "logical constraints are not supported; {INDICATOR_ADVICE}"
        );
        let [_, _, linear_pairs, nonlinear_pairs] = counts(text, 2)?;
        let [_, _] = counts(text, 2)?;
        let [in_constraints, in_objectives, in_both] = counts(text, 2)?;
        let [_, _, arithmetic] = counts(text, 2)?;
        let encoding = match (format, arithmetic) {
            (b'g', _) => Encoding::Text,
            (_, 0..=2) => Encoding::Binary {
                big_endian: arithmetic == 2 || arithmetic == 0 && cfg!(target_endian = "big"),
                short_operators: format == b'z',
            },
            _ => {
                return Err(error!(
                    Unsupported,
                    "numbers of arithmetic kind {arithmetic} are not IEEE doubles"
                ));
            }
        };

        let [
            binary,
            integer,
            integer_in_both,
            integer_in_constraints,
            integer_in_objectives,
        ] = counts(text, 2)?;
        let last = |count: usize, end: usize, kind| match end.checked_sub(count) {
            Some(start) if count == 0 || end <= variables => {
                Ok((start.min(variables)..end.min(variables), kind))
            }
            _ => Err(error!(
                File,
                "the counts of discrete variables do not fit the counts of variables"
            )),
        };
        let discrete = vec![
            last(integer_in_both, in_both, VarType::Integer)?,
            last(integer_in_constraints, in_constraints, VarType::Integer)?,
            last(
                integer_in_objectives,
                in_objectives.max(in_constraints),
                VarType::Integer,
            )?,
            last(integer, variables, VarType::Integer)?,
            last(binary, variables.saturating_sub(integer), VarType::Binary)?,
        ];

        let [jacobian_entries, gradient_entries] = counts(text, 2)?;
        let [_, _] = counts(text, 2)?;
        let defined_variables = check(counts::<5>(text, 3)?.iter().sum(), "defined variables")?;
        Ok(Self {
            encoding,
            variables,
            constraints,
            objectives,
            pairs: linear_pairs + nonlinear_pairs,
            defined_variables,
            jacobian_entries,
            gradient_entries,
            is_by_mp: file[..text.offset()]
                .windows(MP_MARK.len())
                .any(|word| word == MP_MARK),
            discrete,
        })
    }
}

/// A line of counts. Older writers stop after the `required` ones, and newer ones add more.
fn counts<const N: usize>(text: &mut Text, required: usize) -> Result<[usize; N]> {
    let mut counts = [0; N];
    for (index, count) in counts.iter_mut().enumerate() {
        let Some(value) = text.optional_integer()? else {
            if index < required && text.remaining() == 0 {
                return Err(cut_short());
            }
            ensure!(
                index >= required,
                File,
                "expected {required} counts on this header line, found {index}"
            );
            break;
        };
        ensure!(value >= 0, File, "the count {value} is negative");
        ensure!(
            value <= i32::MAX.into(),
            Limit,
            "the count {value} is more than {}",
            i32::MAX
        );
        *count = value as usize;
    }
    text.skip_line()?;
    Ok(counts)
}
