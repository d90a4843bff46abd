//! Sets as the bounds, types and gaps of a model.

use std::rc::Rc;

use moi_model::op::Interval;
use moi_model::{Bounds, ModelDraft, Result, VarType, ensure};

use super::budget::FileBudget;
use super::sets::{PIECE_ITEMS, Piece, RealSet};
use super::terms::{Builder, Term};

/// The sets of the variables. `None` is every number.
#[derive(Default)]
pub struct Domains {
    of_each: Vec<Option<Rc<RealSet>>>,
    /// What holds for all variables, also those that are still to come.
    of_all: Option<Rc<RealSet>>,
}

impl Domains {
    /// `variable` is `None` for all.
    pub fn restrict(
        &mut self,
        variable: Option<usize>,
        line: &Rc<RealSet>,
        budget: &FileBudget,
    ) -> Result<()> {
        let narrow = |domain: &mut Option<Rc<RealSet>>, index: Option<usize>| {
            let narrower = domain
                .as_ref()
                .map_or_else(|| Ok(line.clone()), |old| old.intersection(line, budget))?;
            let name = || index.map_or("x".into(), |index| format!("x[{}]", index + 1));
            ensure!(
                !narrower.pieces.is_empty(),
                File,
                "the bounds leave no value for {}",
                name()
            );
            *domain = Some(narrower);
            Ok(())
        };
        if let Some(index) = variable {
            self.of_each
                .resize(self.of_each.len().max(index + 1), self.of_all.clone());
            return narrow(&mut self.of_each[index], variable);
        }
        budget.charge(self.of_each.len())?;
        narrow(&mut self.of_all, None)?;
        self.of_each
            .iter_mut()
            .enumerate()
            .try_for_each(|(index, domain)| narrow(domain, Some(index)))
    }

    pub fn of(&self, variable: usize) -> Option<&Rc<RealSet>> {
        self.of_each.get(variable).unwrap_or(&self.of_all).as_ref()
    }

    pub fn add_variables(
        &self,
        count: usize,
        draft: &mut ModelDraft,
        budget: &FileBudget,
    ) -> Result<()> {
        draft.model.subscripts = (1..=count as u32).collect();
        // Neighbours mostly share their set.
        let mut last: Option<(&Rc<RealSet>, VarType, Vec<Piece>)> = None;
        for index in 0..count {
            let Some(line) = self.of(index) else {
                draft.add_variable(
                    "",
                    VarType::Continuous,
                    (f64::NEG_INFINITY, f64::INFINITY),
                    0.0,
                )?;
                continue;
            };
            let (_, kind, pieces) = match last.take().filter(|last| Rc::ptr_eq(last.0, line)) {
                Some(same) => last.insert(same),
                None => {
                    last.insert(classify(line, budget).map(|(kind, pieces)| (line, kind, pieces))?)
                }
            };
            draft.add_variable("", *kind, hull(pieces), 0.0)?;
            keep_gaps(&mut draft.model.variable_bounds, index, pieces, budget)?;
        }
        Ok(())
    }
}

/// The type that says the most about a set, and the pieces that its bounds are to hold.
fn classify(line: &RealSet, budget: &FileBudget) -> Result<(VarType, Vec<Piece>)> {
    budget.charge_each(line.pieces.len(), PIECE_ITEMS)?;
    let is_integer = line.is_integer || line.pieces.len() > 1 && line.has_only_whole_numbers();
    let line = RealSet::new(line.pieces.clone(), is_integer, budget)?;
    let is_zero = |piece: &Piece| piece.ends() == (0.0, 0.0);
    Ok(match line.pieces[..] {
        [only] if is_integer && only.ends() == (0.0, 1.0) => (VarType::Binary, vec![only]),
        [zero, other] | [other, zero] if is_zero(&zero) => (
            if is_integer {
                VarType::SemiInteger
            } else {
                VarType::SemiContinuous
            },
            vec![other],
        ),
        _ => (
            if is_integer {
                VarType::Integer
            } else {
                VarType::Continuous
            },
            line.pieces.clone(),
        ),
    })
}

fn hull(pieces: &[Piece]) -> (f64, f64) {
    (pieces[0].lower.value, pieces[pieces.len() - 1].upper.value)
}

fn keep_gaps(
    bounds: &mut Bounds,
    index: usize,
    pieces: &[Piece],
    budget: &FileBudget,
) -> Result<()> {
    if pieces.len() > 1 {
        budget.charge(pieces.len() + 1)?;
        let interval = |(lower, upper)| Interval::new(Bounds::widen(lower), Bounds::widen(upper));
        bounds.pieces.insert(
            index,
            pieces.iter().map(Piece::ends).map(interval).collect(),
        );
    }
    Ok(())
}

impl Builder<'_> {
    /// A row has no type, so each whole number of an integer set is a piece.
    pub fn add_constraint_in(&mut self, summands: &[Term], line: &RealSet) -> Result<()> {
        let pieces = line.real_pieces(self.budget)?;
        ensure!(!pieces.is_empty(), File, "the set is empty");
        let index = self.add_constraint(summands, hull(&pieces))?;
        keep_gaps(
            &mut self.draft.model.constraint_bounds,
            index,
            &pieces,
            self.budget,
        )
    }
}
