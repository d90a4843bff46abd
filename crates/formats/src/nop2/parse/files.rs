//! What names another file. Each function starts after the keyword.

use moi_model::{Result, ensure};

use super::Nop2Parser;
use crate::nop2::syntax::{Form, NamedFile};

/// Reading a file takes about as much stack as so many levels of an expression.
const LEVELS_PER_FILE: usize = 2;

impl<'a> Nop2Parser<'a> {
    pub(super) fn named_file(&mut self) -> Result<NamedFile<'a>> {
        ensure!(
            !self.is("\""),
            File,
            "the file's name has no closing quote on this line"
        );
        let quoted = self.token.text.strip_prefix('"');
        let Some(name) = quoted.and_then(|rest| rest.strip_suffix('"')) else {
            return Err(self.unexpected("a file's name in double quotes"));
        };
        ensure!(!name.is_empty(), File, "the file's name is empty");
        self.advance()?;
        let depth = self.depth + LEVELS_PER_FILE;
        Ok(NamedFile { name, depth })
    }

    pub(super) fn file_call(&mut self) -> Result<Form<'a>> {
        let file = self.named_file()?;
        let has_no_arguments = self.is("(") && self.ahead::<1>()[0].text == ")";
        let arguments = if has_no_arguments {
            self.advance()?;
            self.advance()?;
            Vec::new()
        } else {
            self.arguments()?
        };
        Ok(Form::FileCall(file.into(), arguments))
    }
}
