//! The sections of an OSiL file.

mod matrix;
mod sets;

use moi_model::limits::Budget;
use moi_model::{
    DEFAULT_WEIGHT, INFO_KEYS, Model, ModelDraft, Operand, Position, Result, Sense, UserFunction,
    VarType, ensure, error,
};

use super::expression::ExpressionReader;
use super::xml::{Attribute, Ignored, Xml, XmlElement};
use super::{DUAL_START, SEMI, START, TYPES};
use crate::domain::restore_semi;
use crate::numbers::parse_number;
use crate::{Context, Warnings};

/// The most that one copy by `mult` makes is a variable or a row, with its bounds, its start and a short name.
const BYTES_PER_REPEAT: usize = 80;

/// A node with two arguments and a constant, in arrays that grow by doubling.
const BYTES_PER_NODE: usize = 48;

struct OsilReader<'a> {
    xml: Xml<'a>,
    warnings: &'a mut Warnings,
    draft: ModelDraft,
    /// The draft's numbers of the rows.
    objectives: Vec<u32>,
    constraints: Vec<u32>,
    repeats: Budget,
    /// Pays for the nodes that statistics and distributions stand for.
    nodes: Budget,
    library: &'a [UserFunction],
}

#[inline(never)]
pub fn read(text: &str, context: Context, warnings: &mut Warnings) -> Result<Model> {
    let (library, limits) = (context.library, context.limits);
    let ignored = Ignored::default();
    let (objectives, constraints) = Default::default();
    let mut reader = OsilReader {
        xml: Xml::new(text, &ignored),
        warnings,
        draft: ModelDraft::default(),
        objectives,
        constraints,
        repeats: limits.budget(text.len(), BYTES_PER_REPEAT),
        nodes: limits.budget(text.len(), BYTES_PER_NODE),
        library,
    };
    reader
        .document()
        .map_err(|error| error.at_position(Position::Line(reader.xml.line())))?;
    ignored
        .borrow()
        .iter()
        .for_each(|thing| reader.warnings.add(format_args!("{thing} is ignored")));
    let mut model = reader.draft.finish()?;
    if model.has_objective_weights() {
        reader.warnings.add(format_args!(
            "the weights of objectives apply only in their weighted sum; see MoiCombineObjectives, or moi's --weighted-sum"
        ));
    }
    for instruction in &reader.xml.instructions {
        let mut words = instruction.split_ascii_whitespace();
        let (target, values) = match words.next() {
            Some(START) => (START, &mut model.start),
            Some(DUAL_START) => (DUAL_START, &mut model.dual_start),
            Some(SEMI) => {
                let index = words.next().and_then(|word| word.parse().ok());
                if let Some(variable) = index.filter(|&index| index < model.variables()) {
                    restore_semi(&mut model, variable);
                }
                continue;
            }
            _ => continue,
        };
        while let Some(index) = words.next() {
            let place = index
                .parse()
                .ok()
                .and_then(|index: usize| values.get_mut(index));
            let entry = place.zip(
                words
                    .next()
                    .and_then(|value| parse_number(value).ok())
                    .filter(|value| value.is_finite()),
            );
            entry
                .map(|(place, value)| *place = value)
                .ok_or_else(|| error!(File, "<?{target}?> has a bad entry at index {index}"))?;
        }
    }
    Ok(model)
}

impl OsilReader<'_> {
    fn document(&mut self) -> Result<()> {
        let root = self
            .xml
            .child()?
            .ok_or_else(|| error!(File, "there is no root element"))?;
        ensure!(
            root.is("osil"),
            File,
            "the root element is <{}>, not <osil>",
            root.name()
        );
        let mut has_data = false;
        while let Some(element) = self.xml.item()? {
            if element.is("instanceHeader") {
                self.header()?;
            } else if element.is("instanceData") && !std::mem::replace(&mut has_data, true) {
                self.data()?;
            } else {
                return Err(element.unsupported());
            }
        }
        ensure!(has_data, File, "there is no <instanceData>");
        self.xml.finish()
    }

    fn header(&mut self) -> Result<()> {
        while let Some(element) = self.xml.item()? {
            match (
                INFO_KEYS.iter().find(|key| element.is(key)),
                self.xml.skip()?,
            ) {
                (Some(key), text) => self
                    .draft
                    .set_info(key, text.replace("\r\n", "\n").trim())?,
                (None, _) => self
                    .warnings
                    .add(format_args!("the header's <{}> is ignored", element.name())),
            }
        }
        Ok(())
    }

    fn data(&mut self) -> Result<()> {
        while let Some(section) = self.xml.item()? {
            match section.name().to_ascii_lowercase().as_str() {
                "variables" => self.list(&section, "numberOfVariables", "var", Self::variable)?,
                "objectives" => {
                    self.list(&section, "numberOfObjectives", "obj", Self::objective)?
                }
                "constraints" => {
                    self.list(&section, "numberOfConstraints", "con", Self::constraint)?
                }
                "linearconstraintcoefficients" => self.matrix(&section)?,
                "quadraticcoefficients" => self.list(
                    &section,
                    "numberOfQuadraticTerms",
                    "qTerm",
                    Self::quadratic_term,
                )?,
                "nonlinearexpressions" => self.list(
                    &section,
                    "numberOfNonlinearExpressions",
                    "nl",
                    Self::nonlinear,
                )?,
                "specialorderedsets" => {
                    self.list(&section, "numberOfSOS", "sos", Self::special_ordered_set)?
                }
                _ => {
                    return Err(error!(
                        Unsupported,
                        "the section <{}> is not supported",
                        section.name()
                    ));
                }
            }
        }
        Ok(())
    }

    /// Reads the items of a list. `read` returns how many an element stands for.
    fn list(
        &mut self,
        list: &XmlElement,
        count: &'static str,
        item: &str,
        read: impl Fn(&mut Self, &XmlElement) -> Result<usize>,
    ) -> Result<()> {
        let mut found = 0;
        while let Some(element) = self.xml.item()? {
            self.draft.check_growth(0)?;
            found += if element.is(item) {
                read(self, &element)?
            } else {
                return Err(element.unsupported());
            };
        }
        self.check_count(list, count, found)
    }

    /// XML shows where a list ends, so a wrong count loses nothing.
    fn check_count(&mut self, list: &XmlElement, name: &'static str, found: usize) -> Result<()> {
        let [count] = list.find([name], |_| ())?;
        if count.value.is_some() && count.integer()? != found as i64 {
            self.warnings.add(format_args!(
                "{name} of <{}> is {}, but there are {found}",
                list.name(),
                count.text()
            ));
        }
        Ok(())
    }

    /// Each copy has its own name.
    fn multiplicity(&mut self, mult: &Attribute, name: &str) -> Result<usize> {
        let count = if mult.value.is_some() {
            mult.integer()?
        } else {
            1
        };
        ensure!(count >= 1, File, "mult is {count}, but must be 1 or more");
        self.repeats.spend(
            (count as usize - 1).saturating_mul(1 + name.len().div_ceil(64)),
            "mult",
        )?;
        Ok(count as usize)
    }

    fn variable(&mut self, element: &XmlElement) -> Result<usize> {
        let [name, letter, lower, upper, start, mult, stage] =
            element.attributes(["name", "type", "lb", "ub", "init", "mult", "stage"])?;
        check_stage(&stage)?;
        ensure!(
            !letter.text().eq_ignore_ascii_case("S"),
            Unsupported,
            "string variables are not supported"
        );
        let known = TYPES.iter().find(|known| {
            letter.value.is_none() || known.0.eq_ignore_ascii_case(letter.text().trim())
        });
        let kind = known
            .ok_or_else(|| letter.fail(error!(File, "{:?} is no type", letter.text())))?
            .1;
        let bounds = (lower.number_or(0.0)?, upper.number_or(f64::INFINITY)?);
        let bounds = if kind == VarType::Binary {
            (bounds.0.max(0.0), bounds.1.min(1.0))
        } else {
            bounds
        };
        let (start, count) = (
            start.finite_or(0.0)?,
            self.multiplicity(&mult, name.text())?,
        );
        (0..count).try_for_each(|_| self.draft.add_variable(name.text(), kind, bounds, start))?;
        self.xml.end().map(|()| count)
    }

    fn objective(&mut self, element: &XmlElement) -> Result<usize> {
        let [name, sense, constant, weight, mult, stage] =
            element.attributes(["name", "maxOrMin", "constant", "weight", "mult", "stage"])?;
        check_stage(&stage)?;
        let sense = match sense.text().trim().to_ascii_lowercase().as_str() {
            "max" => Sense::Maximize,
            "min" | "" => Sense::Minimize,
            other => return Err(sense.fail(error!(File, "expected min or max, found {other:?}"))),
        };
        let weight = self.weight(&weight)?;
        let (count, first) = (
            self.multiplicity(&mult, name.text())?,
            self.draft.entries.len(),
        );
        self.list(element, "numberOfObjCoef", "coef", |reader, coefficient| {
            let variable =
                coefficient.attributes(["idx"])?[0].index(reader.draft.variables(), "variables")?;
            reader
                .draft
                .entries
                .push((0, variable as u32, finite(&reader.xml.text()?)?));
            Ok(1)
        })?;
        let entries = self.draft.entries.split_off(first);
        self.repeats
            .spend((count - 1).saturating_mul(entries.len()), "mult")?;
        for _ in 0..count {
            let row = self
                .draft
                .add_objective(name.text(), sense, constant.finite_or(0.0)?)?;
            self.draft.entries.extend(
                entries
                    .iter()
                    .map(|&(_, variable, factor)| (row, variable, factor)),
            );
            let model = &mut self.draft.model;
            model.set_objective_weight(self.objectives.len(), weight);
            self.objectives.push(row);
        }
        Ok(count)
    }

    fn weight(&mut self, attribute: &Attribute) -> Result<f64> {
        // NaN stands for a weight that was not set.
        if attribute.text().trim().eq_ignore_ascii_case("NaN") {
            return Ok(DEFAULT_WEIGHT);
        }
        let weight = attribute.number_or(DEFAULT_WEIGHT)?;
        if weight.is_finite() {
            return Ok(weight);
        }
        self.warnings.add(format_args!(
            "the weight of objective {} is ignored: it is {weight}",
            self.objectives.len()
        ));
        Ok(DEFAULT_WEIGHT)
    }

    fn constraint(&mut self, element: &XmlElement) -> Result<usize> {
        let [name, lower, upper, constant, mult, stage] =
            element.attributes(["name", "lb", "ub", "constant", "mult", "stage"])?;
        check_stage(&stage)?;
        let (lower, upper, count) = (
            lower.number_or(f64::NEG_INFINITY)?,
            upper.number_or(f64::INFINITY)?,
            self.multiplicity(&mult, name.text())?,
        );
        for _ in 0..count {
            self.constraints.push(self.draft.add_constraint(
                name.text(),
                lower,
                upper,
                constant.finite_or(0.0)?,
            )?);
        }
        self.xml.end().map(|()| count)
    }

    /// Objectives are numbered -1, -2 and so on.
    fn row(&self, number: &Attribute) -> Result<u32> {
        match number.integer()? {
            0.. => Ok(self.constraints[number.index(self.constraints.len(), "constraints")?]),
            negative => self
                .objectives
                .get(!negative as usize)
                .copied()
                .ok_or_else(|| number.fail(error!(File, "there is no objective {negative}"))),
        }
    }

    fn quadratic_term(&mut self, element: &XmlElement) -> Result<usize> {
        let [row, first, second, factor] =
            element.attributes(["idx", "idxOne", "idxTwo", "coef"])?;
        let variable = |index: Attribute| {
            index
                .index(self.draft.variables(), "variables")
                .map(Operand::variable)
        };
        let (row, variables) = (self.row(&row)?, [variable(first)?, variable(second)?]);
        self.draft
            .add_product(row, factor.finite_or(1.0)?, variables);
        self.xml.end().map(|()| 1)
    }

    fn nonlinear(&mut self, element: &XmlElement) -> Result<usize> {
        let (row, variables) = (
            self.row(&element.attributes(["idx"])?[0])?,
            self.draft.variables(),
        );
        let mut reader = ExpressionReader {
            draft: &mut self.draft,
            variables,
            library: self.library,
            budget: &mut self.nodes,
        };
        let root = reader.read(&mut self.xml)?;
        self.draft.summands.push((row, root));
        Ok(1)
    }
}

fn check_stage(stage: &Attribute) -> Result<()> {
    ensure!(
        stage.number_or(0.0)? == 0.0,
        Unsupported,
        "stages are not supported"
    );
    Ok(())
}

fn finite(text: &str) -> Result<f64> {
    parse_number(text.trim_ascii()).and_then(|value| {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(error!(File, "a coefficient is {value}"))
        }
    })
}
