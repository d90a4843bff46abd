//! What a diagnosis reports.

use moi_model::Row;

/// What is wrong. Findings of one severity come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FindingKind {
    /// Rows, and bounds of variables, that cannot hold together.
    Conflict,
    /// Rows without a value or a derivative at the point.
    Domain,
    /// Variables that run away as the objective improves.
    Unbounded,
    /// More equations than variables in them.
    Overdetermined,
    /// Variables that neither the equations nor the objective settle.
    Underdetermined,
    /// Active rows whose gradients are dependent.
    Dependent,
    /// Rows or variables so small or so large that the tolerances mean little.
    Scaling,
}

/// How grave a finding is, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// It keeps the model from being solved.
    Error,
    /// It can make a solve fail, or its result mean little.
    Warning,
    /// It does no harm by itself.
    Note,
}

/// One fault of a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What is wrong.
    pub kind: FindingKind,
    /// How grave that is.
    pub severity: Severity,
    /// Whether it holds at every point, and not only at or near one.
    pub is_proved: bool,
    /// A few lines. The first says it in short, and the last what to try. Long lists are cut short.
    pub message: String,
    /// All the rows concerned, in order.
    pub rows: Vec<Row>,
    /// All the variables concerned, in order.
    pub variables: Vec<usize>,
}

/// The result of [`Ipopt::diagnose`](crate::Ipopt::diagnose).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The gravest comes first.
    pub findings: Vec<Finding>,
    /// One line that counts the findings, and says how the solve ended and what was not looked for.
    pub summary: String,
    /// Whether the search has ended by itself, and not for its limit or its caller.
    pub is_complete: bool,
}
