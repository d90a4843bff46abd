//! Follows a proof of infeasibility back to the rows and bounds that it has used.

use super::network::{Id, MAY_REPEAT, Relation, TOTAL};
use super::{Infeasible, Run};

/// What a step has shown of a node.
pub const LOWER: u8 = 1;
pub const UPPER: u8 = 2;
pub const NEEDS_VALUE: u8 = 4;
const BOTH: u8 = LOWER | UPPER;

pub struct Step {
    pub node: Id,
    /// The node whose relation was used. It is the same one for a step forward. The numbers after the last node stand
    /// for the bounds of the rows.
    pub by: Id,
    pub what: u8,
}

/// These may be more than the proof needs.
pub struct Proof {
    /// In order.
    pub rows: Vec<usize>,
    /// The variables whose own bounds or type it has used, in order.
    pub variables: Vec<usize>,
}

fn mirrored(sides: u8) -> u8 {
    (sides & LOWER) << 1 | (sides & UPPER) >> 1
}

impl Run<'_> {
    pub(super) fn proof_of(&self, failure: &Infeasible) -> Proof {
        // What is wanted of each node, from the latest step that has not been explained.
        let mut wanted = vec![0; self.network.len()];
        let mut rows = Vec::new();
        let last = Step {
            node: failure.node,
            by: failure.by,
            what: BOTH,
        };
        self.explain(&last, &mut wanted, &mut rows);
        wanted[failure.node as usize] |= BOTH
            | if failure.node == failure.by {
                NEEDS_VALUE
            } else {
                0
            };
        for step in self.trail.iter().flatten().rev() {
            let what = step.what & wanted[step.node as usize];
            if what != 0 {
                wanted[step.node as usize] &= !what;
                self.explain(&Step { what, ..*step }, &mut wanted, &mut rows);
            }
        }
        rows.sort_unstable();
        rows.dedup();
        let is_used = |&index: &usize| {
            let uses = |side: u8, bound: f64| wanted[index] & side != 0 && bound.is_finite();
            let is_whole = wanted[index] & BOTH != 0 && self.model.types[index].is_integer();
            uses(LOWER, self.lower[index]) || uses(UPPER, self.upper[index]) || is_whole
        };
        Proof {
            rows,
            variables: (0..self.model.variables()).filter(is_used).collect(),
        }
    }

    fn explain(&self, step: &Step, wanted: &mut [u8], rows: &mut Vec<usize>) {
        let network = self.network;
        if let Some(row) = (step.by as usize).checked_sub(network.len()) {
            return rows.push(row);
        }
        let is_backward = step.node != step.by;
        let sides = step.what & BOTH;
        if is_backward && (step.what & NEEDS_VALUE != 0 || !network.has(step.by, TOTAL)) {
            wanted[step.by as usize] |= NEEDS_VALUE;
        }
        match network.relations[step.by as usize] {
            _ if sides == 0 && network.has(step.by, TOTAL) => {}
            _ if is_backward && network.has(step.by, MAY_REPEAT) => {
                network
                    .neighbourhood(step.by)
                    .iter()
                    .for_each(|&node| wanted[node as usize] |= BOTH);
            }
            Relation::Sum(span) => {
                let terms = network.terms_in(span).iter();
                let terms = terms.map(|term| (term.node, network.numbers.value(term.factor)));
                let signed = |sides: u8, factor: moi_model::op::Interval| match factor {
                    _ if factor.lower > 0.0 => sides,
                    _ if factor.upper < 0.0 => mirrored(sides),
                    _ => BOTH,
                };
                let mut of_terms = sides;
                // A term's upper bound is the sum's, less the lower bounds of the other terms.
                if let Some((_, factor)) = terms.clone().find(|term| term.0 == step.node) {
                    wanted[step.by as usize] |= signed(sides, factor);
                    of_terms = mirrored(signed(sides, factor));
                }
                for (child, factor) in terms.filter(|term| term.0 != step.node) {
                    wanted[child as usize] |= signed(of_terms, factor);
                }
            }
            _ => {
                network
                    .children_of(step.by)
                    .iter()
                    .for_each(|&child| wanted[child as usize] |= BOTH);
                if is_backward {
                    wanted[step.by as usize] |= BOTH;
                }
            }
        }
    }
}
