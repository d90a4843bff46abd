//! Bound tightening. Each node of a [`Network`] has a range. The ranges of its children narrow it *forward*, and it
//! narrows theirs *backward*. A node is visited again only when a neighbour has changed, so the work follows what the
//! changes reach.
//!
//! `build` makes the network, `rules` has both directions for each relation, and `trail` finds the rows of a proof.

mod build;
mod network;
mod nodes;
mod numbers;
mod rules;
mod sums;
mod trail;

use moi_model::memory::filled;
use moi_model::op::Interval;
use moi_model::{Bounds, Model, Result, Sense, VarType};

use super::forward::given;
use super::pieces::PiecedRows;
use network::{Id, Network, PARTIAL, Relation, TOTAL};
pub use trail::Proof;
use trail::{LOWER, NEEDS_VALUE, Step, UPPER};

/// A change is passed on if it is this share of the range's width, or of the bound's magnitude.
const PROGRESS: f64 = 1e-3;

/// The work is counted in children visited. A sweep over a small model counts as one of this size.
const SMALLEST_SWEEP: usize = 10_000;

/// What [`Problem::tighten_box`](crate::Problem::tighten_box) is to do.
#[derive(Clone, Copy, Debug)]
pub struct Tightening<'a> {
    /// How far a feasible point may be outside a constraint's bounds.
    pub tolerance: f64,
    /// A point whose objective is worse than this counts as infeasible.
    pub cutoff: Option<f64>,
    /// The limit on the work, as a number of sweeps over the whole model.
    pub sweeps: f64,
    /// The variables whose bounds have changed since the box was last tightened, or `None` to look at all rows.
    pub changed: Option<&'a [usize]>,
}

impl Default for Tightening<'_> {
    fn default() -> Self {
        Self {
            tolerance: 0.0,
            cutoff: None,
            sweeps: 100.0,
            changed: None,
        }
    }
}

/// How a tightening has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tightened {
    /// More work would gain next to nothing.
    Settled,
    /// No point of the box is feasible.
    Infeasible,
    /// The work ran out. The box is valid, but may not be the tightest.
    Unsettled,
}

/// The node whose range has become empty, and the node whose relation has shown that.
struct Infeasible {
    node: Id,
    by: Id,
}

type Narrowing = std::result::Result<(), Infeasible>;

/// The node has a range in this run.
const KNOWN: u8 = 1;
/// It has a value at every feasible point, which one in a branch need not. Only such a node narrows backward.
const REQUIRED: u8 = 2;
/// Its range is narrower than its children show.
const NARROWED: u8 = 4;

/// The network of one model, and the memory for runs on it. Between runs, no node has a state and none is stale.
pub struct Tightener {
    network: Network,
    memory: Memory,
}

#[derive(Default)]
struct Memory {
    ranges: Vec<Interval>,
    states: Vec<u8>,
    /// The nodes that may have a state are these, and all before that one.
    touched: Vec<Id>,
    touched_before: Id,
    /// A bit for each node that has a child with a new range.
    stale: Vec<u64>,
    /// The nodes that have yet to narrow their children.
    descent: Vec<Id>,
    unevaluated: Vec<Id>,
    /// For the sum in hand, the range of each term and the sum of those after it.
    terms: Vec<(Interval, Interval)>,
}

/// One tightening of one box.
struct Run<'a> {
    network: &'a Network,
    /// It is the tightener's, for the time.
    memory: Memory,
    model: &'a Model,
    lower: &'a [f64],
    upper: &'a [f64],
    /// The caller's own number for an absent bound.
    infinity: f64,
    request: Tightening<'a>,
    /// The nodes from here on take no part.
    end: Id,
    work_left: i64,
    trail: Option<Vec<Step>>,
}

impl Tightener {
    pub fn new(model: &Model, pieced: &PiecedRows) -> Result<Self> {
        let network = Network::new(&model.functions, model.objective, pieced)?;
        let memory = Memory {
            ranges: filled(Interval::ALL, network.len())?,
            states: filled(0, network.len())?,
            stale: filled(0, network.len().div_ceil(64))?,
            ..Memory::default()
        };
        Ok(Self { network, memory })
    }

    /// Narrows a box, unless it is infeasible.
    pub fn tighten(
        &mut self,
        model: &Model,
        lower: &mut [f64],
        upper: &mut [f64],
        infinity: f64,
        request: Tightening,
    ) -> Tightened {
        let mut run = self.start(model, lower, upper, infinity, request);
        let ending = run.settle().unwrap_or(Tightened::Infeasible);
        self.memory = run.memory;
        let in_order = 0..self.memory.touched_before.min(model.variables() as Id);
        let touched = in_order
            .chain(self.memory.touched.iter().copied())
            .map(|node| node as usize);
        for index in
            touched.filter(|&index| index < model.variables() && ending != Tightened::Infeasible)
        {
            // A semi-continuous variable keeps 0 whatever its bounds are.
            let kept = self.memory.ranges[index].meet(given(lower[index], upper[index], infinity));
            let kept = if kept.is_empty() {
                Interval::ZERO
            } else {
                kept
            };
            (lower[index], upper[index]) = (
                kept.lower.max(-infinity).min(kept.upper) + 0.0,
                kept.upper.min(infinity).max(kept.lower) + 0.0,
            );
        }
        self.memory.clear();
        ending
    }

    /// What shows that the model's own bounds leave no feasible point, if tightening does.
    pub fn prove_infeasible(&mut self, model: &Model, request: Tightening) -> Option<Proof> {
        let Bounds { lower, upper, .. } = &model.variable_bounds;
        let mut run = self.start(model, lower, upper, f64::INFINITY, request);
        run.trail = Some(Vec::new());
        let proof = run.settle().err().map(|failure| run.proof_of(&failure));
        self.memory = run.memory;
        self.memory.clear();
        proof
    }

    fn start<'a>(
        &'a mut self,
        model: &'a Model,
        lower: &'a [f64],
        upper: &'a [f64],
        infinity: f64,
        request: Tightening<'a>,
    ) -> Run<'a> {
        let network = &self.network;
        let sweep = (network.len() + network.parents.len()).max(SMALLEST_SWEEP);
        let end = request
            .cutoff
            .map_or(network.objective_start, |_| network.len() as Id);
        Run {
            network,
            memory: std::mem::take(&mut self.memory),
            model,
            lower,
            upper,
            infinity,
            request,
            end,
            work_left: (request.sweeps * sweep as f64) as i64,
            trail: None,
        }
    }
}

impl Memory {
    fn clear(&mut self) {
        for node in self.touched.drain(..) {
            self.states[node as usize] = 0;
        }
        self.states[..std::mem::take(&mut self.touched_before) as usize].fill(0);
        self.stale.fill(0);
        self.descent.clear();
        self.unevaluated.clear();
    }

    #[inline]
    fn mark_stale(&mut self, node: Id) {
        self.stale[node as usize / 64] |= 1 << (node % 64);
    }

    /// Takes the first stale node from `start` on, unless that is at `end` or later.
    #[inline]
    fn take_stale(&mut self, start: Id, end: Id) -> Option<Id> {
        let mut word = start as usize / 64;
        let mut bits = self.stale.get(word)? & u64::MAX << (start % 64);
        while bits == 0 {
            word += 1;
            bits = *self.stale.get(word).filter(|_| word * 64 < end as usize)?;
        }
        let node = Some(word as Id * 64 + bits.trailing_zeros()).filter(|&node| node < end)?;
        self.stale[word] &= !(1 << (node % 64));
        Some(node)
    }

    fn last_stale_before(&self, end: Id) -> Option<Id> {
        let last = end.checked_sub(1)?;
        let mut word = last as usize / 64;
        let mut bits = self.stale[word] & u64::MAX >> (63 - last % 64);
        while bits == 0 {
            word = word.checked_sub(1)?;
            bits = self.stale[word];
        }
        Some(word as Id * 64 + bits.ilog2())
    }
}

/// The hull of the part of a range that is within `tolerance` of the pieces between an item's gaps.
fn between_gaps(bounds: &Bounds, index: usize, range: Interval, tolerance: f64) -> Interval {
    if bounds.pieces.is_empty() {
        return range;
    }
    let pieces = bounds
        .between_gaps(index)
        .map(|piece| piece.padded(tolerance).meet(range));
    pieces.fold(Interval::EMPTY, Interval::hull)
}

#[inline]
fn is_progress(old: Interval, new: Interval) -> bool {
    let width = old.upper - old.lower;
    let has_moved =
        |old: f64, new: f64| (new - old).abs() > PROGRESS * width.min(new.abs().max(1.0));
    has_moved(old.lower, new.lower) || has_moved(old.upper, new.upper)
}

impl Run<'_> {
    /// The sweeps go up and down the rows in turn, so that one of them follows a chain of rows either way.
    fn settle(&mut self) -> std::result::Result<Tightened, Infeasible> {
        match self.request.changed {
            None => self.visit_all()?,
            Some(changed) => self.mark_changed(changed)?,
        }
        while self.memory.last_stale_before(self.end).is_some() {
            let mut cursor = self.end;
            while let Some(stale) = self.memory.last_stale_before(cursor) {
                if self.work_left < 0 {
                    return Ok(Tightened::Unsettled);
                }
                let blocks = &self.network.blocks;
                let next = blocks.partition_point(|&start| start <= stale);
                let end = blocks.get(next).map_or(self.end, |&start| start);
                cursor = blocks[next - 1];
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
            if let Relation::Row(..) = self.network.relations[node as usize] {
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
            self.memory.mark_stale(variable as Id);
        }
        // The cutoff may be a new one. An objective with pieces has two rows.
        let objective = self.network.objective_start..self.end;
        for node in objective
            .filter(|&node| matches!(self.network.relations[node as usize], Relation::Row(..)))
        {
            self.memory.mark_stale(node);
        }
        self.visit_stale(0, self.end)
    }

    fn visit_stale(&mut self, mut start: Id, end: Id) -> Narrowing {
        while self.work_left >= 0
            && let Some(node) = self.memory.take_stale(start, end)
        {
            self.visit(node)?;
            start = node + 1;
        }
        Ok(())
    }

    fn visit(&mut self, node: Id) -> Narrowing {
        let index = node as usize;
        let is_row = matches!(self.network.relations[index], Relation::Row(..));
        if self.memory.states[index] & KNOWN == 0 {
            self.evaluate_from_below(node)?;
            self.wake_parents(node, node);
            return if is_row { self.descend(node) } else { Ok(()) };
        }
        if is_row {
            return self.descend(node);
        }
        let old = self.memory.ranges[index];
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
        if is_required && (new != forward || !self.network.has(node, TOTAL)) {
            self.memory.states[index] |= NARROWED;
            self.descend(node)?;
        }
        Ok(())
    }

    /// Gives a range to a node whose children have theirs.
    #[inline(always)]
    #[allow(
        clippy::inline_always,
        reason = "it is the body of the first sweep's loop"
    )]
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
                if self.memory.stale[node as usize / 64] & 1 << (node % 64) != 0 {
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
                self.memory.mark_stale(parent);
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

    /// Narrows backward from a node, as far down as anything changes.
    fn descend(&mut self, top: Id) -> Narrowing {
        self.backward(top)?;
        while let Some(node) = self.memory.descent.pop() {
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

    fn require_children(&mut self, by: Id) -> Narrowing {
        let network = self.network;
        network.try_children(
            network.relations[by as usize],
            #[inline(always)]
            |child| self.require(child, by),
        )
    }

    /// The relation of `by` has shown that a node must have a value. Most have one everywhere.
    #[inline(always)]
    #[allow(
        clippy::inline_always,
        reason = "a call takes longer than the usual case"
    )]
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

    /// The relation of `by` has shown that a node must have a value in `target`.
    #[inline(always)]
    #[allow(
        clippy::inline_always,
        reason = "a call takes longer than the usual case"
    )]
    fn narrow(&mut self, node: Id, target: Interval, by: Id) -> Narrowing {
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
        self.store(node, by, new, if was_required { 0 } else { NEEDS_VALUE });
        self.memory.states[index] |= if new == old {
            REQUIRED
        } else {
            REQUIRED | NARROWED
        };
        let has_progressed = is_progress(old, new);
        if has_progressed {
            // A sum has nothing to gain from what it has found itself.
            let is_done = new == met
                && matches!(
                    self.network.relations[by as usize],
                    Relation::Sum(_) | Relation::Row(..)
                );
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

    /// The hull of the values in a range that a variable can take.
    fn of_its_type(&self, index: usize, range: Interval) -> Interval {
        let kind = self.model.types[index];
        let in_box = range.meet(given(self.lower[index], self.upper[index], self.infinity));
        if kind == VarType::Continuous && self.model.variable_bounds.pieces.is_empty() {
            return in_box;
        }
        let allowed = between_gaps(&self.model.variable_bounds, index, in_box, 0.0);
        let allowed = match kind {
            VarType::Continuous | VarType::SemiContinuous => allowed,
            VarType::Integer | VarType::SemiInteger => allowed.whole(),
            VarType::Binary => allowed.meet(Interval::new(0.0, 1.0)).whole(),
            #[cfg(not(clippy))]
            _ => unreachable!(),
        };
        if kind.is_semi() && range.contains(0.0) {
            allowed.hull(Interval::ZERO)
        } else {
            allowed
        }
    }

    /// The hull of the values in a range that a row may have.
    fn allowed_by_row(&self, row: usize, range: Interval) -> Interval {
        let bounds = &self.model.constraint_bounds;
        let Tightening {
            tolerance, cutoff, ..
        } = self.request;
        if row == self.model.constraints() {
            let as_good = match self.model.senses[self.model.objective] {
                Sense::Minimize => {
                    Interval::new(f64::NEG_INFINITY, cutoff.unwrap_or(f64::INFINITY))
                }
                Sense::Maximize => {
                    Interval::new(cutoff.unwrap_or(f64::NEG_INFINITY), f64::INFINITY)
                }
            };
            return range.meet(as_good);
        }
        let (lower, upper) = bounds.get(row);
        let allowed = Interval::new(lower, upper).padded(tolerance);
        between_gaps(bounds, row, allowed.meet(range), tolerance)
    }
}
