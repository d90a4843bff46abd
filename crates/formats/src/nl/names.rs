//! The `.col` and `.row` files beside a `.nl` file, which hold a name a line.

use std::path::Path;

use moi_model::limits::Limits;
use moi_model::memory::check_room;
use moi_model::{Model, Position, Result, decode, ensure, error};

use crate::encoding::without_utf16;
use crate::{files, text};

/// The text is decoded, which may double it, and then copied into the model's names.
const BYTES_PER_BYTE: usize = 6;

/// A name's slice and its place in the model count as so many more bytes of the file.
const NAME_OVERHEAD: usize = 10;

pub fn read_names(model_path: &Path, model: &mut Model, limits: &Limits) -> Result<()> {
    let constraints = model.constraints();
    read_list(
        &model_path.with_extension("col"),
        limits,
        model.variables(),
        0,
        |index, name| model.variable_names.set(index, name),
    )?;
    // The objectives follow the constraints, though not every writer lists them.
    read_list(
        &model_path.with_extension("row"),
        limits,
        constraints,
        model.senses.len(),
        |index, name| match index.checked_sub(constraints) {
            None => model.constraint_names.set(index, name),
            Some(objective) => model.objective_names.set(objective, name),
        },
    )
}

/// Reads `required` names and up to `optional` more, if the file exists. An empty file means no names.
fn read_list(
    path: &Path,
    limits: &Limits,
    required: usize,
    optional: usize,
    mut set: impl FnMut(usize, &str) -> Result<()>,
) -> Result<()> {
    // Nobody asked for this file, so a pipe of its name must not make us wait.
    if !path.is_file() {
        return Ok(());
    }
    let mut read = || {
        let bytes = without_utf16(files::read(path, limits)?)?;
        check_room(
            bytes.len() + NAME_OVERHEAD * (required + optional),
            BYTES_PER_BYTE,
        )?;
        if let Some(offset) = bytes.iter().position(|&byte| byte == 0) {
            let line = Position::Line(text::line_number(&bytes, offset));
            return Err(error!(File, "a name has a NUL character").at_position(line));
        }
        let text = decode(&bytes);
        let names: Vec<&str> = text
            .split(['\n', '\r'])
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .take(required + optional)
            .collect();
        let found = names.len();
        ensure!(
            found >= required || found == 0,
            File,
            "has {found} names, but the model beside it needs {required}"
        );
        names
            .into_iter()
            .enumerate()
            .try_for_each(|(index, name)| set(index, name))
    };
    read().map_err(|error| error.in_file(path))
}
