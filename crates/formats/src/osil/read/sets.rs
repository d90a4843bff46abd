//! Special ordered sets. The schema lists a set's members in an array, `<variables>`. MINLPLib and SCIP give each as a
//! `<var>`. Neither has weights, so the members get 1, 2, 3 and so on.

use moi_model::{Result, Sos, SosType, ensure, error};

use super::OsilReader;
use crate::osil::xml::XmlElement;

impl OsilReader<'_> {
    pub(super) fn special_ordered_set(&mut self, element: &XmlElement) -> Result<usize> {
        // A convexity row is a hint for the solver. It is also there as a constraint.
        let [number, _] = element.attributes(["type", "convexityRowIdx"])?;
        let kind = SosType::from_number(number.integer()?).ok_or_else(|| {
            error!(
                Unsupported,
                "special ordered sets of type {} are not supported",
                number.text()
            )
        })?;
        let count = self.draft.variables();
        let mut variables = Vec::new();
        while let Some(child) = self.xml.item()? {
            if child.is("var") {
                variables.push(child.attributes(["idx"])?[0].index(count, "variables")?);
                self.xml.end()?;
            } else if child.is("variables") {
                for index in self.array(false)? {
                    ensure!(
                        (0.0..count as f64).contains(&index),
                        File,
                        "a set has the variable {index}, but there are {count}, numbered from 0"
                    );
                    variables.push(index as usize);
                }
            } else {
                return Err(child.unsupported());
            }
        }
        self.check_count(element, "numberOfVar", variables.len())?;
        let members = variables.into_iter().zip((1..).map(f64::from)).collect();
        let set = Sos::new(kind, members).map_err(|cause| error!(File, "<sos>: {cause}"))?;
        self.draft.model.listed_sets.push(set);
        Ok(1)
    }
}
