//! Rows and variables that are added to a compiled model.
//!
//! The plan then stays, and serves the *head*: the objective, and the rows and variables that it was made for. The later
//! rows are in *segments*, each a small model of its own. A segment is merged with the one before it unless that is more
//! than twice as large, so there are few, and each row is compiled only a few times. `structure` joins their patterns,
//! and `evaluate` their results.

mod evaluate;
mod structure;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use moi_model::op::Op;
use moi_model::sparse::Pattern;
use moi_model::{Functions, Result};

use super::{Part, Problem, get_or_make};
use evaluate::Worker;
use structure::Joined;

/// A smaller model is compiled again in less time than its parts would take to manage.
const SMALLEST_HEAD: usize = 1000;

/// Added rows may use the head's expressions, which are then computed twice. The whole model is compiled again once the
/// head is only so many times as large as their nodes.
const HEAD_OVER_NODES: usize = 4;

pub(super) struct Additions {
    /// The model's functions when the first row or variable was added.
    head: Arc<Functions>,
    /// In the order of their rows, without gaps.
    segments: Vec<Segment>,
    /// Clones share it, until one of them is edited.
    joined: Arc<Joined>,
    scratch: Vec<f64>,
}

struct Segment {
    rows: Range<usize>,
    nodes: usize,
    /// Its rows, linear entries and nodes.
    size: usize,
    shared: Arc<OnceLock<SharedSegment>>,
    worker: Option<Box<Worker>>,
}

/// What the clones of a problem share of a segment.
struct SharedSegment {
    part: Part,
    /// That of its Jacobian, with the variables' numbers in the whole model.
    pattern: Pattern,
}

impl Segment {
    fn new(rows: Range<usize>, nodes: usize, size: usize) -> Self {
        Self {
            rows,
            nodes,
            size,
            shared: Arc::default(),
            worker: None,
        }
    }

    fn shared(&self, whole: &Problem) -> Result<&SharedSegment> {
        get_or_make(&self.shared, || {
            let part = Part::new(whole, &Vec::from_iter(self.rows.clone()), whole.start())?;
            let own = part.problem.jacobian_pattern()?;
            let mut pattern = Pattern::empty(0);
            let mut columns = Vec::new();
            for row in 0..own.rows() {
                columns.clear();
                columns.extend(
                    own.row(row)
                        .iter()
                        .map(|&column| part.variables[column as usize] as u32),
                );
                pattern.push_row(&columns)?;
            }
            Ok(SharedSegment { part, pattern })
        })
    }
}

impl Additions {
    /// For a clone of the problem.
    pub fn share(&self) -> Box<Self> {
        let of_segment = |segment: &Segment| Segment {
            shared: segment.shared.clone(),
            ..Segment::new(segment.rows.clone(), segment.nodes, segment.size)
        };
        Box::new(Self {
            head: self.head.clone(),
            segments: self.segments.iter().map(of_segment).collect(),
            joined: self.joined.clone(),
            scratch: Vec::new(),
        })
    }

    pub fn forget_workers(&mut self) {
        self.segments
            .iter_mut()
            .for_each(|segment| segment.worker = None);
    }

    /// The number of rows that the plan serves.
    fn head_rows(&self) -> usize {
        self.head.constraints.len()
    }

    fn segment_of(&self, row: usize) -> usize {
        self.segments
            .partition_point(|segment| segment.rows.end <= row)
    }

    /// The rows from this one on have changed.
    fn forget_from(&mut self, row: usize, has_other_hessian: bool) {
        self.joined = Arc::new(Joined::after_edit(&mut self.joined, row, has_other_hessian));
    }

    fn push(&mut self, mut last: Segment) {
        while let Some(earlier) = self
            .segments
            .pop_if(|earlier| earlier.size <= 2 * last.size)
        {
            last = Segment::new(
                earlier.rows.start..last.rows.end,
                earlier.nodes + last.nodes,
                earlier.size + last.size,
            );
        }
        self.forget_from(last.rows.start, last.nodes > 0);
        self.segments.push(last);
    }
}

impl Problem {
    /// The functions, if an edit will have to copy them. Taken before a row's text is parsed, they can be the head, which
    /// spares a second copy.
    pub(super) fn shared_functions(&self) -> Option<Arc<Functions>> {
        let functions = &self.model.functions;
        (Arc::strong_count(functions) > 1).then(|| functions.clone())
    }

    /// Comes before rows or variables are added. It sets the plan apart if that is worth keeping, and else drops it.
    /// `head` may differ from the model's functions only by nodes that no row uses.
    pub(super) fn prepare_to_add(&mut self, head: Option<Arc<Functions>>) {
        self.forget_graph();
        if self.compiled.additions.is_some() {
            return;
        }
        let is_worth_keeping =
            self.compiled.plan.get().is_some() && self.model.functions.size() >= SMALLEST_HEAD;
        if !is_worth_keeping {
            return self.forget_plan();
        }
        self.compiled.additions = Some(Box::new(Additions {
            head: head.unwrap_or_else(|| self.model.functions.clone()),
            segments: Vec::new(),
            joined: Arc::default(),
            scratch: Vec::new(),
        }));
    }

    pub(super) fn note_new_variable(&mut self) {
        let rows = self.constraint_count();
        self.compiled.evaluators.row_scratch.clear();
        if let Some(additions) = &mut self.compiled.additions {
            additions.forget_from(rows, true);
        }
    }

    /// A segment for these rows, unless they call a user function or have an expectation, which only a whole plan can.
    fn segment(&self, rows: Range<usize>) -> Option<Segment> {
        let Functions {
            graph, constraints, ..
        } = &*self.model.functions;
        let nodes = graph.reachable(
            constraints.expressions[rows.clone()]
                .iter()
                .flatten()
                .copied(),
        );
        let starts = constraints.linear.pattern().starts();
        let size = rows.len() + (starts[rows.end] - starts[rows.start]) as usize + nodes.len();
        let is_plain = nodes
            .iter()
            .all(|&node| !matches!(graph.op(node), Op::Call | Op::Expect));
        is_plain.then(|| Segment::new(rows, nodes.len(), size))
    }

    fn edit_additions(&mut self, edit: impl FnOnce(&Self, &mut Additions) -> Option<()>) {
        self.forget_graph();
        let edited = self.compiled.additions.take().and_then(|mut additions| {
            edit(self, &mut additions)?;
            let nodes: usize = additions.segments.iter().map(|segment| segment.nodes).sum();
            (nodes * HEAD_OVER_NODES <= additions.head.size()).then_some(additions)
        });
        match edited {
            Some(additions) => self.compiled.additions = Some(additions),
            None => self.forget_plan(),
        }
    }

    /// The constraints from this one on are new.
    pub(super) fn note_new_rows(&mut self, first: usize) {
        let rows = first..self.constraint_count();
        if !rows.is_empty() {
            self.edit_additions(|problem, additions| {
                problem.segment(rows).map(|segment| additions.push(segment))
            });
        }
    }

    /// Only an added constraint can change without a new plan.
    pub(super) fn note_replaced_row(&mut self, row: usize) {
        self.edit_additions(|problem, additions| {
            let at = (row >= additions.head_rows()).then(|| additions.segment_of(row))?;
            additions.segments[at] = problem.segment(additions.segments[at].rows.clone())?;
            additions.forget_from(additions.segments[at].rows.start, true);
            Some(())
        });
    }

    /// These constraints, which are in order, are gone. That too needs a new plan unless they were added ones.
    pub(super) fn note_deleted_rows(&mut self, deleted: &[usize]) {
        self.edit_additions(|problem, additions| {
            let first =
                (deleted[0] >= additions.head_rows()).then(|| additions.segment_of(deleted[0]))?;
            let later = additions.segments.split_off(first);
            additions.forget_from(
                later[0].rows.start,
                later.iter().any(|segment| segment.nodes > 0),
            );
            let renumbered = |row: usize| row - deleted.partition_point(|&other| other < row);
            for segment in later {
                let rows = renumbered(segment.rows.start)..renumbered(segment.rows.end);
                if rows.len() == segment.rows.len() {
                    additions.push(Segment { rows, ..segment });
                } else if !rows.is_empty() {
                    additions.push(problem.segment(rows)?);
                }
            }
            Some(())
        });
    }
}
