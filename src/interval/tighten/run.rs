//! The order in which a run visits the nodes, and how it passes a change on.

use moi_model::op::Interval;

use super::memory::{KNOWN, Memory, NARROWED, REQUIRED};
use super::network::{Id, PARTIAL, Relation, TOTAL};
use super::trail::{LOWER, NEEDS_VALUE, Step, UPPER};
use super::{Infeasible, Narrowing, Run, Tightened};

/// A change is passed on if it is this share of the range's width, or of the bound's magnitude.
const PROGRESS: f64 = 1e-3;

#[inline]
fn is_progress(old: Interval, new: Interval) -> bool {
    let width = old.upper - old.lower;
    let has_moved =
        |old: f64, new: f64| (new - old).abs() > PROGRESS * width.min(new.abs().max(1.0));
    has_moved(old.lower, new.lower) || has_moved(old.upper, new.upper)
}

impl Run<'_> {
    /// The sweeps go up and down the rows in turn, so that one of them follows a chain of rows either way.
    pub(super) fn settle(&mut self) -> Result<Tightened, Infeasible> {
        match self.request.changed {
            None => self.visit_all()?,
            Some(changed) => self.mark_changed(changed)?,
        }
        while self.memory.stale.last_before(self.end).is_some() {
            let mut cursor = self.end;
            while let Some(stale) = self.memory.stale.last_before(cursor) {
                if self.work_left < 0 {
                    return Ok(Tightened::Unsettled);
                }
                let starts = &self.network.block_starts;
                let end = starts.first_between(stale + 1, cursor).unwrap_or(cursor);
                cursor = starts.last_before(stale + 1).unwrap_or(0);
                self.visit_stale(cursor, end)?;
            }
            self.visit_stale(0, self.end)?;
        }
        Ok(if self.work_left < 0 {
            Tightened::Unsettled
        } else {
            Tightened::Settled
        })
    }

    fn visit_all(&mut self) -> Narrowing {
        self.memory.touched_before = self.end;
        for node in 0..self.end {
            self.evaluate(node)?;
            if self.network.is_row(node) {
                if self.work_left < 0 {
                    break;
                }
                self.descend(node)?;
            }
        }
        Ok(())
    }

    fn mark_changed(&mut self, changed: &[usize]) -> Narrowing {
        for &variable in changed {
            self.memory.stale.insert(variable as Id);
        }
        // The cutoff may be a new one. An objective with pieces has two rows.
        let network = self.network;
        for node in (network.objective_start..self.end).filter(|&node| network.is_row(node)) {
            self.memory.stale.insert(node);
        }
        self.visit_stale(0, self.end)
    }

    fn visit_stale(&mut self, mut start: Id, end: Id) -> Narrowing {
        while self.work_left >= 0
            && let Some(node) = self.memory.stale.first_between(start, end)
        {
            self.memory.stale.remove(node);
            self.visit(node)?;
            start = node + 1;
        }
        Ok(())
    }

    fn visit(&mut self, node: Id) -> Narrowing {
        let index = node as usize;
        let relation = self.network.relations[index];
        let is_row = self.network.is_row(node);
        if self.memory.states[index] & KNOWN == 0 {
            self.evaluate_from_below(node)?;
            self.wake_parents(node, node);
            return if is_row { self.descend(node) } else { Ok(()) };
        }
        let old = self.memory.ranges[index];
        // The sum of an equation cannot become narrower, and its terms show as well whether it can hold.
        let is_pinned = self.memory.states[index] & NARROWED != 0 && old.as_point().is_some();
        if is_pinned && matches!(relation, Relation::Sum(_)) {
            return self.descend(node);
        }
        let forward = self.forward(node);
        let new = old.meet(forward);
        let is_required = self.memory.states[index] & REQUIRED != 0;
        if new.is_empty() && is_required {
            return Err(Infeasible { node, by: node });
        }
        if new != old {
            self.store(node, node, new, 0);
            self.wake_parents(node, node);
        }
        if new == forward {
            self.memory.states[index] &= !NARROWED;
        }
        let may_narrow = is_required && (new != forward || !self.network.has(node, TOTAL));
        if may_narrow {
            self.memory.states[index] |= NARROWED;
        }
        if may_narrow || is_row {
            self.descend(node)?;
        }
        Ok(())
    }

    /// Gives a range to a node whose children have theirs.
    #[inline(always)]
    fn evaluate(&mut self, node: Id) -> Narrowing {
        let index = node as usize;
        let range = self.forward(node);
        self.memory.ranges[index] = range;
        let has_value = !self.network.has(node, PARTIAL) && !range.is_empty();
        self.memory.states[index] = if has_value { KNOWN | REQUIRED } else { KNOWN };
        if index >= self.model.variables() {
            self.note(node, node, LOWER | UPPER);
        } else if !has_value {
            return Err(Infeasible { node, by: node });
        }
        Ok(())
    }

    fn evaluate_from_below(&mut self, top: Id) -> Narrowing {
        self.memory.unevaluated.push(top);
        while let Some(&node) = self.memory.unevaluated.last() {
            let Memory {
                states,
                unevaluated,
                ..
            } = &mut self.memory;
            let is_unknown = |node: &Id| states[*node as usize] & KNOWN == 0;
            let waiting = unevaluated.len();
            if !is_unknown(&node) {
                unevaluated.pop();
                continue;
            }
            self.network
                .for_children(self.network.relations[node as usize], |child| {
                    unevaluated.extend(Some(child).filter(is_unknown));
                });
            if unevaluated.len() == waiting {
                self.memory.touched.push(node);
                self.evaluate(node)?;
                // Its own visit will find nothing new any more.
                if self.memory.stale.contains(node) {
                    self.wake_parents(node, node);
                }
            }
        }
        Ok(())
    }

    /// In a run over all rows, a parent without a range is still to come.
    #[inline]
    fn wake_parents(&mut self, node: Id, except: Id) {
        let parents = self.network.parents_of(node);
        self.work_left -= parents.len() as i64 / 8;
        for &parent in parents {
            let is_to_come =
                self.request.changed.is_none() && self.memory.states[parent as usize] == 0;
            if parent >= self.end || is_to_come {
                break;
            }
            if parent != except {
                self.memory.stale.insert(parent);
            }
        }
    }

    #[inline]
    fn store(&mut self, node: Id, by: Id, new: Interval, mut what: u8) {
        let old = std::mem::replace(&mut self.memory.ranges[node as usize], new);
        if let Some(trail) = &mut self.trail {
            what |= if new.lower != old.lower { LOWER } else { 0 };
            what |= if new.upper != old.upper { UPPER } else { 0 };
            trail.push(Step { node, by, what });
        }
    }

    /// Narrows backward from a row or a narrowed node, as far down as anything changes.
    fn descend(&mut self, top: Id) -> Narrowing {
        self.memory.descent.push(top);
        while let Some(node) = self.memory.descent.pop() {
            if let Some(row) = self.network.row_of(node) {
                self.bound(node, row)?;
            }
            let is_narrowed = self.memory.states[node as usize] & NARROWED != 0;
            if is_narrowed || !self.network.has(node, TOTAL) {
                self.backward(node)?;
            } else {
                self.require_children(node)?;
            }
            if self.work_left < 0 {
                self.memory.descent.clear();
            }
        }
        Ok(())
    }

    pub(super) fn require_children(&mut self, by: Id) -> Narrowing {
        let network = self.network;
        network.try_children(network.relations[by as usize], |child| {
            self.require(child, by)
        })
    }

    /// The relation of `by` has shown that a node must have a value. Most have one everywhere.
    #[inline(always)]
    fn require(&mut self, node: Id, by: Id) -> Narrowing {
        let state = &mut self.memory.states[node as usize];
        if *state & REQUIRED != 0 {
            return Ok(());
        }
        if self.memory.ranges[node as usize].is_empty() {
            return Err(Infeasible { node, by });
        }
        *state |= REQUIRED;
        self.note(node, by, NEEDS_VALUE);
        self.memory.descent.push(node);
        Ok(())
    }

    #[inline]
    fn note(&mut self, node: Id, by: Id, what: u8) {
        if let Some(trail) = &mut self.trail {
            trail.push(Step { node, by, what });
        }
    }

    /// Narrows the node of a row to what the row's bounds allow.
    #[inline]
    fn bound(&mut self, node: Id, row: u32) -> Narrowing {
        let index = node as usize;
        let by = self.network.len() as Id + row;
        let old = self.memory.ranges[index];
        let new = self.allowed_by_row(row as usize, old);
        if new.is_empty() {
            return Err(Infeasible { node, by });
        }
        self.store_required(node, by, new);
        let has_parents = !self.network.parents_of(node).is_empty();
        if has_parents && is_progress(old, new) {
            self.wake_parents(node, node);
        }
        Ok(())
    }

    /// Stores what a step backward has shown: that a node has a value, and that it is in `new`.
    #[inline]
    fn store_required(&mut self, node: Id, by: Id, new: Interval) {
        let is_narrower = new != self.memory.ranges[node as usize];
        let state = &mut self.memory.states[node as usize];
        let was_required = *state & REQUIRED != 0;
        *state |= REQUIRED | if is_narrower { NARROWED } else { 0 };
        self.store(node, by, new, if was_required { 0 } else { NEEDS_VALUE });
    }

    /// The relation of `by` has shown that a node must have a value in `target`.
    #[inline(always)]
    pub(super) fn narrow(&mut self, node: Id, target: Interval, by: Id) -> Narrowing {
        let old = self.memory.ranges[node as usize];
        if target.lower > old.lower || target.upper < old.upper {
            self.cut(node, old.meet(target), by)
        } else {
            self.require(node, by)
        }
    }

    /// The same for a target that is a smaller part of the node's range.
    fn cut(&mut self, node: Id, met: Interval, by: Id) -> Narrowing {
        let index = node as usize;
        let old = self.memory.ranges[index];
        let was_required = self.memory.states[index] & REQUIRED != 0;
        let is_variable = index < self.model.variables();
        let new = if is_variable {
            self.of_its_type(index, met)
        } else {
            met
        };
        if new.is_empty() {
            return Err(Infeasible { node, by });
        }
        self.store_required(node, by, new);
        let has_progressed = is_progress(old, new);
        if has_progressed {
            // A sum has nothing to gain from what it has found itself.
            let is_by_sum = matches!(self.network.relations[by as usize], Relation::Sum(_));
            let is_done = is_by_sum && new == met;
            self.wake_parents(node, if is_done { by } else { node });
        }
        // Small changes to a shared node could reach it on ever more paths.
        let parents = || self.network.parents_of(node);
        let is_shared = || parents().first() != parents().last();
        if !is_variable && (!was_required || has_progressed || !is_shared()) {
            self.memory.descent.push(node);
        }
        Ok(())
    }
}
