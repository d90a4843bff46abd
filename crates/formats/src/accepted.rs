//! What a file may have only if the caller has asked for it. A program that knows nothing of complementarity or of
//! special ordered sets would solve another model without them, and not notice.

use std::borrow::Cow;

use moi_model::{Model, Result, ensure};

use super::{Format, Warnings};

#[derive(Clone, Copy, Default)]
pub struct Accepted {
    pub complementarity: bool,
    pub sos: bool,
}

impl Accepted {
    pub fn check(self, model: &Model, warnings: &mut Warnings) -> Result<()> {
        ensure!(
            self.complementarity || model.complements.is_empty(),
            Unsupported,
            "the model has complementarity constraints; a program that heeds them sets the option \
             accept_complementarity"
        );
        ensure!(
            self.sos || model.listed_sets.is_empty(),
            Unsupported,
            "the model has special ordered sets (SOS); a program that heeds them sets the option accept_sos"
        );
        // Programs rely on finding these sets among the suffixes, without asking.
        if !self.sos && model.has_sos() {
            warnings.add(format_args!(
                "the special ordered sets (SOS) are no rows: they are in the suffix sosno, and MoiGetSos gives them"
            ));
        }
        Ok(())
    }

    /// A program that has not asked for sets may still have read some, as suffixes of a `.nl` file. It could not read
    /// back an MPS or OSiL file that had them, so there they are left out like any other suffix.
    pub fn leave_out_unasked_sets(
        self,
        model: &mut Cow<Model>,
        format: Format,
        warnings: &mut Warnings,
    ) {
        let keeps_suffixes = matches!(format, Format::Nl | Format::Buffer);
        if self.sos || keeps_suffixes || !model.listed_sets.is_empty() || !model.has_sos() {
            return;
        }
        model.to_mut().replace_sets(Vec::new());
        warnings.add(format_args!(
            "the special ordered sets (SOS) in the suffixes are left out; set the option accept_sos to keep them"
        ));
    }
}
