//! Bound tightening. Each node of a [`Network`] has a range. The ranges of its children narrow it *forward*, and it
//! narrows theirs *backward*. A node is visited again only when a neighbour has changed, so the work follows what the
//! changes reach.
//!
//! `build` makes the network, with `forms`, `nodes`, `numbers` and `survey`. `run` decides what is visited, and keeps its
//! state in `memory` and a `node_set`. `rules` has both directions for each relation, with `sums`, `search` and the
//! model's `bounds`. `trail` finds the rows of a proof.

#![allow(
    clippy::inline_always,
    reason = "most steps take less time than a call"
)]

mod bounds;
mod build;
mod forms;
mod memory;
mod network;
mod node_set;
mod nodes;
mod numbers;
mod rules;
mod run;
mod search;
mod sums;
mod survey;
mod trail;

use moi_model::op::Interval;
use moi_model::{Bounds, Model, Result};

use super::forward::given;
use super::pieces::PiecedRows;
use memory::Memory;
use network::{Id, Network};
pub use trail::Proof;
use trail::Step;

/// The work is counted in children visited. A sweep over a small model counts as one of this size.
const SMALLEST_SWEEP: usize = 10_000;
/// What the bounds of a row add to a sweep.
const WORK_OF_BOUNDS: usize = 2;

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

/// The node whose range has become empty, and what has shown that, as in a [`Step`].
struct Infeasible {
    node: Id,
    by: Id,
}

type Narrowing = std::result::Result<(), Infeasible>;

/// The network of one model, and the memory for runs on it. Between runs, no node has a state and none is stale.
pub struct Tightener {
    network: Network,
    memory: Memory,
}

/// One tightening of one box.
struct Run<'a> {
    network: &'a Network,
    /// The tightener lends it for the run. Held by value, its arrays are one step nearer.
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
        let memory = Memory::new(network.len())?;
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
        let touched = self.memory.touched_below(model.variables());
        for index in touched.filter(|_| ending != Tightened::Infeasible) {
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
        let of_bounds = WORK_OF_BOUNDS * model.constraints();
        let sweep = (network.len() + network.parents.len() + of_bounds).max(SMALLEST_SWEEP);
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
