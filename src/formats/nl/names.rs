//! The `.col` and `.row` files beside a `.nl` file, which hold a name a line.

use std::io::ErrorKind;
use std::path::Path;

use crate::error::{Result, ensure, error};
use crate::formats::text;
use crate::model::Model;

pub fn read_names(model_path: &Path, model: &mut Model) -> Result<()> {
    let constraints = model.constraints();
    read_list(&model_path.with_extension("col"), model.variables(), 0, |index, name| {
        model.variable_names.set(index, name)
    })?;
    // The objectives follow the constraints, though not every writer lists them.
    read_list(&model_path.with_extension("row"), constraints, model.senses.len(), |index, name| {
        match index.checked_sub(constraints) {
            None => model.constraint_names.set(index, name),
            Some(objective) => model.objective_names.set(objective, name),
        }
    })
}

/// Reads `required` names and up to `optional` more, if the file exists.
fn read_list(
    path: &Path,
    required: usize,
    optional: usize,
    mut set: impl FnMut(usize, &str) -> Result<()>,
) -> Result<()> {
    let mut read = || {
        let bytes = match std::fs::read(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
            result => text::normalize(result.map_err(|cause| error!(File, "cannot be read: {cause}"))?)?,
        };
        if let Some(offset) = bytes.iter().position(|&byte| byte == 0) {
            return Err(error!(File, "line {}: a name has a NUL character", text::line_number(&bytes, offset)));
        }
        let text = text::decode(&bytes);
        let names: Vec<&str> = text.split(['\n', '\r']).map(str::trim).filter(|name| !name.is_empty()).collect();
        let found = names.len();
        ensure!(found >= required, File, "has {found} names, but the model beside it needs {required}");
        names.into_iter().take(required + optional).enumerate().try_for_each(|(index, name)| set(index, name))
    };
    read().map_err(|error| error.at(path.display()))
}
