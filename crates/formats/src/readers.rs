//! What other programs misread or refuse, although the file is right and no other form of it would serve them all.

use moi_model::{Model, Sense, VarType};

use super::Warnings;
use super::domain::Domain;

/// For a file without `NONLINEAR`, as these programs read no other. `constant` is that of the objective in use.
pub fn warn_of_mps(model: &Model, constant: f64, warnings: &mut Warnings) {
    if model.senses[model.objective] == Sense::Maximize {
        warnings.add(format_args!(
            "CBC ignores OBJSENSE and minimises unless it is given -max, and GLPK refuses that section"
        ));
    }
    if constant != 0.0 {
        warnings.add(format_args!(
            "GLPK gives the objective's constant the opposite sign"
        ));
    }
    if let Some(variable) = find(model, |domain| domain.kind == VarType::SemiInteger) {
        warnings.add(format_args!(
            "CPLEX and CBC refuse the bound SI, which {variable} needs as it is semi-integer"
        ));
    }
    warn_of_negative_semis(model, "HiGHS, SCIP, CPLEX and CBC misread", warnings);
}

pub fn warn_of_osil(model: &Model, warnings: &mut Warnings) {
    warn_of_objectives(model, warnings);
    warn_of_negative_semis(model, "SCIP misreads", warnings);
    if model.has_sos() {
        warnings.add(format_args!(
            "SCIP refuses special ordered sets in the form of the OSiL schema; give it .mps or .nl"
        ));
    }
}

pub fn warn_of_nl(model: &Model, warnings: &mut Warnings) {
    warn_of_objectives(model, warnings);
    if model.objective > 0 {
        warnings.add(format_args!(
            "ASL solvers, such as Ipopt, take the first objective unless they are given objno={}",
            model.objective + 1
        ));
    }
}

fn warn_of_objectives(model: &Model, warnings: &mut Warnings) {
    if model.senses.len() > 1 {
        warnings.add(format_args!(
            "SCIP refuses several objectives in this format; give it .mps"
        ));
    }
}

fn warn_of_negative_semis(model: &Model, who_misreads: &str, warnings: &mut Warnings) {
    if let Some(variable) = find(model, |domain| domain.kind.is_semi() && domain.upper < 0.0) {
        warnings.add(format_args!(
            "{who_misreads} {variable}, which is 0 or in a negative range; use its negative as the variable"
        ));
    }
}

/// The first variable with such a domain, in words.
fn find(model: &Model, is_wanted: impl Fn(Domain) -> bool) -> Option<String> {
    let found = (0..model.variables()).find(|&index| is_wanted(Domain::of(model, index)));
    found.map(|index| model.variable_in_words(index))
}
