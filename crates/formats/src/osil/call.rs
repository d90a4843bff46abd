//! `<userF>`, which calls a registered function, and the `<string>` elements among its arguments.

use std::ffi::CString;

use moi_model::{Graph, Operand, Result, UserFunction, ensure, error};

use super::xml::XmlElement;

/// The number in the library of the function that a `<userF>` names.
pub fn function(element: &XmlElement, library: &[UserFunction]) -> Result<usize> {
    let [name] = element.attributes(["name"])?;
    let name = name.text().trim();
    ensure!(!name.is_empty(), File, "<userF> has no name");
    UserFunction::find(library, name).map_err(|cause| {
        error!(
            Unsupported,
            "<userF>: {cause}. Definitions in <userFunctions> are not supported"
        )
    })
}

pub fn string(element: &XmlElement, graph: &mut Graph) -> Result<Operand> {
    let [value, random, realtime] = element.attributes(["value", "random", "realtime"])?;
    ensure!(
        random.is_off() && realtime.is_off(),
        Unsupported,
        "random and real-time strings are not supported"
    );
    ensure!(value.value.is_some(), File, "<string> has no value");
    let string =
        CString::new(value.text()).map_err(|_| error!(File, "a string has a NUL in it"))?;
    Ok(graph.push_string(string.into()))
}
