//! Models from and to files.

use libc::{c_char, c_int, c_void, size_t};

use super::arguments::{self, index, input, single, write_count};
use super::guard::{MoiEnv, with_model, with_problem, with_state, with_text};

/// Replaces the model by that of a file: AMPL's .nl, MPS, xMPS, OSiL, NOP-2 or .moi, with or without gzip. The
/// content decides the format. A .nl file gets its names from the .row and .col files beside it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiReadFile(env: *mut MoiEnv, path: *const c_char) -> c_int {
    with_problem(env, |problem| {
        problem.read_file(arguments::path("path", path)?)
    })
}

/// MoiReadFile for the content of a file, which is size bytes long.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiReadMemory(
    env: *mut MoiEnv,
    content: *const c_void,
    size: size_t,
) -> c_int {
    with_problem(env, |problem| {
        problem.read_bytes(input("content", content.cast(), size)?)
    })
}

/// Lets the "input" and "call" of NOP-2 files open the files in this folder and below it. At first they are refused.
/// folder may be NULL, or empty, to refuse them again. The paths in a model from memory, or from outside the folder,
/// are relative to the folder. Absolute paths are refused, and so are ".." and symbolic links that lead out. A file may
/// be gzipped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetInputFolder(env: *mut MoiEnv, folder: *const c_char) -> c_int {
    with_problem(env, |problem| {
        if folder.is_null() || *folder == 0 {
            return problem.set_input_folder(None);
        }
        problem.set_input_folder(Some(&arguments::path("folder", folder)?))
    })
}

/// Writes the model. The extension decides the format: .nl (with .row and .col beside it), .mps, .xmps, .osil or
/// .moi, and perhaps .gz after it. A file that is already there stays as it is if this fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiWriteFile(env: *mut MoiEnv, path: *const c_char) -> c_int {
    with_model(env, |problem| {
        problem.write_file(arguments::path("path", path)?)
    })
}

/// The whole model as compact bytes with a checksum, which MoiReadMemory takes on any machine and in any later release.
/// They are those of a .moi file, and are valid until the next MoiWriteMemory on env, or its MoiFree. User functions
/// are kept by name, so the reader has to register them first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiWriteMemory(
    env: *mut MoiEnv,
    content: *mut *const c_void,
    size: *mut size_t,
) -> c_int {
    with_state(env, |state| {
        state.problem.check_loaded()?;
        let (content, size) = (single("content", content)?, single("size", size)?);
        state.buffer = state.problem.to_bytes()?;
        (*content, *size) = (state.buffer.as_ptr().cast(), state.buffer.len());
        Ok(())
    })
}

/// The number of warnings of the last read, write or import: what it ignored, changed or left out. Those of
/// MoiAddRow, MoiSetRow and MoiSetRowText are added to them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetWarningCount(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_problem(env, |problem| {
        write_count("count", count, problem.warnings().len())
    })
}

/// A warning, counted from index_base. The text is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetWarning(
    env: *mut MoiEnv,
    warning: c_int,
    text: *mut *const c_char,
) -> c_int {
    with_text(env, text, |problem| {
        Ok(
            problem.warnings()[index(problem, "warning", warning, problem.warnings().len())?]
                .clone(),
        )
    })
}
