//! The constraints' linear part: a compressed matrix, whose arrays are lists of elements or base64.

use base64::Engine;
use moi_model::{Result, ensure, error};

use super::{OsilReader, finite};
use crate::osil::xml::XmlElement;

impl OsilReader<'_> {
    pub(super) fn matrix(&mut self, section: &XmlElement) -> Result<()> {
        let (mut arrays, mut by_rows) = ([None, None, None], false);
        while let Some(element) = self.xml.child()? {
            let known = [("start", 0), ("rowIdx", 1), ("colIdx", 1), ("value", 2)]
                .into_iter()
                .find(|known| element.is(known.0));
            let (name, number) = known.ok_or_else(|| element.unsupported())?;
            by_rows |= name == "colIdx";
            ensure!(
                arrays[number].replace(self.array(number == 2)?).is_none(),
                File,
                "<{name}> repeats what was given before"
            );
        }
        let [starts, indices, values] = arrays.map(Option::unwrap_or_default);
        ensure!(
            indices.len() == values.len(),
            File,
            "the matrix has {} indices, but {} values",
            indices.len(),
            values.len()
        );
        self.check_count(section, "numberOfValues", values.len())?;
        let is_complete = starts.first().is_none_or(|&first| first == 0.0)
            && starts.last().unwrap_or(&0.0) == &(values.len() as f64);
        ensure!(
            is_complete && starts.is_sorted(),
            File,
            "<start> must rise from 0 to {}, the number of values",
            values.len()
        );
        let (variables, constraints) = (self.draft.variables(), self.constraints.len());
        self.draft.check_growth(values.len())?;
        for (major, range) in starts.windows(2).enumerate() {
            for at in range[0] as usize..range[1] as usize {
                let (row, variable) = if by_rows {
                    (major as f64, indices[at])
                } else {
                    (indices[at], major as f64)
                };
                let is_inside = (0.0..constraints as f64).contains(&row)
                    && (0.0..variables as f64).contains(&variable);
                ensure!(
                    is_inside,
                    File,
                    "value {at} is at ({row}, {variable}), outside the {constraints} by {variables} matrix"
                );
                self.draft.entries.push((
                    self.constraints[row as usize],
                    variable as u32,
                    values[at],
                ));
            }
        }
        Ok(())
    }

    /// Whole numbers are exact as doubles, so one type serves both kinds of array.
    pub(super) fn array(&mut self, is_real: bool) -> Result<Vec<f64>> {
        let mut items = Vec::new();
        while let Some(element) = self.xml.child()? {
            if element.is("base64BinaryData") {
                let size = element.attributes(["sizeOf"])?[0]
                    .integer()
                    .unwrap_or(if is_real { 8 } else { 4 });
                items.extend(binary(&self.xml.text()?, size, is_real)?);
            } else if element.is("el") {
                let [mult, increment] = element.attributes(["mult", "incr"])?;
                let (count, increment, first) = (
                    self.multiplicity(&mult, "")?,
                    increment.finite_or(0.0)?,
                    finite(&self.xml.text()?)?,
                );
                items.push(first);
                items.extend((1..count).map(|step| first + step as f64 * increment));
            } else {
                return Err(element.unsupported());
            }
        }
        let invalid = items
            .iter()
            .find(|item| !item.is_finite() || (!is_real && item.fract() != 0.0));
        invalid
            .map_or(Ok(()), |item| {
                Err(error!(File, "the array cannot have the item {item}"))
            })
            .map(|()| items)
    }
}

/// Little-endian numbers of `size` bytes.
fn binary(text: &str, size: i64, is_real: bool) -> Result<Vec<f64>> {
    let digits: Vec<u8> = text
        .bytes()
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    let bytes = base64::prelude::BASE64_STANDARD
        .decode(digits)
        .map_err(|cause| error!(File, "this is not base64: {cause}"))?;
    ensure!(
        (size == 4 || size == 8) && bytes.len() as i64 % size == 0,
        File,
        "{} bytes are no array of sizeOf {size}",
        bytes.len()
    );
    Ok(match (size, is_real) {
        (4, false) => bytes
            .as_chunks()
            .0
            .iter()
            .map(|&item| i32::from_le_bytes(item).into())
            .collect(),
        (4, true) => bytes
            .as_chunks()
            .0
            .iter()
            .map(|&item| f32::from_le_bytes(item).into())
            .collect(),
        (_, false) => bytes
            .as_chunks()
            .0
            .iter()
            .map(|&item| i64::from_le_bytes(item) as f64)
            .collect(),
        (_, true) => bytes
            .as_chunks()
            .0
            .iter()
            .map(|&item| f64::from_le_bytes(item))
            .collect(),
    })
}
