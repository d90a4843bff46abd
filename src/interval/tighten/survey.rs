//! Finds the traits and the parents of a network's nodes, once all are there.

use moi_model::Result;
use moi_model::memory::filled;
use moi_model::op::Op;

use super::network::{Id, MAY_REPEAT, Network, PARTIAL, Relation, TOTAL, VARIES};

/// A sum with more terms is not searched for a node that two of them have.
const SHORT_SUM: u32 = 4;

impl Network {
    pub fn survey(&mut self) -> Result<()> {
        let parent_counts = self.find_traits()?;
        self.find_parents(parent_counts)
    }

    /// Returns how many parents each node has. The list ends in an extra 0, which becomes the end of all parents.
    fn find_traits(&mut self) -> Result<Vec<u32>> {
        let len = self.len();
        let mut all_traits = filled(0, len)?;
        let mut all_counts = filled(0, len + 1)?;
        // A node's *signature* has bit `v % 64` for each variable `v` under it.
        let mut all_signatures = filled(0_u64, len)?;
        // With equal lengths, one check of an index serves all three.
        let (traits, counts, signatures) = (
            &mut all_traits[..len],
            &mut all_counts[..len],
            &mut all_signatures[..len],
        );
        for (node, &relation) in self.relations.iter().enumerate() {
            if relation == Relation::Variable {
                traits[node] = TOTAL | VARIES;
                signatures[node] = 1 << (node % 64);
                continue;
            }
            let (mut signature, mut repeated, mut inherited) = (0, 0, 0);
            self.for_children(relation, |child| {
                let child = child as usize;
                inherited |= traits[child] & (VARIES | PARTIAL);
                counts[child] += 1;
                repeated |= signature & signatures[child];
                signature |= signatures[child];
            });
            let mut own = if self.is_total(relation) {
                TOTAL
            } else {
                PARTIAL
            };
            if repeated != 0 && is_searched(relation, signature) {
                own |= MAY_REPEAT;
            }
            traits[node] = inherited | own;
            signatures[node] = signature;
        }
        self.traits = all_traits;
        Ok(all_counts)
    }

    #[inline(always)]
    fn is_total(&self, relation: Relation) -> bool {
        use Op::{Abs, Atan, Cos, Exp, Max, Min, Mul, Sin, Sqr, Tanh};
        match relation {
            Relation::Unary(op, _) => matches!(op, Sqr | Abs | Exp | Sin | Cos | Tanh | Atan),
            Relation::Binary(op, _) => matches!(op, Mul | Min | Max),
            // A constant such as log(-1) has no value.
            Relation::Sum(span) => !self.numbers.value(self.constant_of(span)).is_empty(),
            Relation::Choice(_) => false,
            _ => true,
        }
    }

    fn find_parents(&mut self, counts: Vec<u32>) -> Result<()> {
        // Each list is filled from its end, so that its place becomes its start.
        let (mut places, mut end) = (counts, 0);
        for place in &mut places {
            end += *place;
            *place = end;
        }
        let mut parents = filled(0, end as usize)?;
        for (node, &relation) in self.relations.iter().enumerate().rev() {
            self.for_children(relation, |child| {
                let place = &mut places[child as usize];
                *place -= 1;
                parents[*place as usize] = node as Id;
            });
        }
        (self.parent_starts, self.parents) = (places, parents);
        Ok(())
    }
}

/// Whether a node that two children of the relation have in common is worth a search.
fn is_searched(relation: Relation, signature: u64) -> bool {
    match relation {
        Relation::Binary(op, _) => matches!(op, Op::Mul | Op::Div),
        Relation::Sum(span) => signature.is_power_of_two() && span.end - span.start <= SHORT_SUM,
        Relation::Choice(_) => true,
        _ => false,
    }
}
