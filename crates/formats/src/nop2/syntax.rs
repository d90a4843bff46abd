//! A statement as it is written. Runs of operators are flat lists, so only nesting makes a tree deep.

use moi_model::Sense;
use moi_model::op::Op;

use super::elements::Element;
use super::number::{Quantity, Rounding};

/// The name of the vector of variables.
pub const VARIABLES: &str = "x";

pub enum Statement<'a> {
    Objective(Sense, Expr<'a>),
    Bound {
        variables: Expr<'a>,
        is_integer: bool,
        relation: Option<Relation<'a>>,
    },
    Definition {
        name: &'a str,
        is_integer: bool,
        value: Expr<'a>,
    },
    Assignment {
        name: &'a str,
        subscripts: Vec<Subscript<'a>>,
        value: Expr<'a>,
    },
    Element {
        element: &'static Element,
        arguments: Expr<'a>,
        parameters: Expr<'a>,
        relation: Relation<'a>,
    },
    Constraint(Expr<'a>, Relation<'a>),
    Stochastic {
        name: &'a str,
        is_integer: bool,
        count: Option<Expr<'a>>,
    },
    Distribution {
        variables: Expr<'a>,
        name: &'a str,
        arguments: Vec<Expr<'a>>,
    },
    Stage {
        variables: Expr<'a>,
        stage: Expr<'a>,
    },
    Solution(Expr<'a>),
    Input(NamedFile<'a>),
    /// A call whose results are not used.
    Call(Expr<'a>),
    Semidefinite(Expr<'a>),
}

/// The file of an `input` or a `call`.
#[derive(Clone, Copy)]
pub struct NamedFile<'a> {
    pub name: &'a str,
    /// How deep in expressions the name stands. The file's own expressions start there, as they use the same stack.
    pub depth: usize,
}

pub struct Relation<'a> {
    /// The bounds on the left side minus the right, or `None` for `in`.
    pub difference: Option<(f64, f64)>,
    pub right: Expr<'a>,
}

pub struct Expr<'a> {
    pub offset: usize,
    pub form: Form<'a>,
}

pub enum Form<'a> {
    Number(Quantity),
    Unknown,
    Name(&'a str),
    Call(&'a str, Vec<Expr<'a>>),
    FileCall(Box<NamedFile<'a>>, Vec<Expr<'a>>),
    Negated(Box<Expr<'a>>),
    /// The whole numbers of a set.
    Integers(Box<Expr<'a>>),
    /// A value, and what is done to it from left to right, each with its offset.
    Chain(Box<Expr<'a>>, Vec<(usize, Link<'a>)>),
    Interval(Vec<Expr<'a>>),
    List(Vec<Expr<'a>>),
    Matrix(Vec<Vec<Expr<'a>>>),
    Set(Vec<Expr<'a>>),
    Sparse(Box<Sparse<'a>>),
    Description(Box<Description<'a>>),
}

pub enum Link<'a> {
    Binary(Operator, Expr<'a>),
    Range {
        step: Option<Box<Expr<'a>>>,
        last: Expr<'a>,
    },
    Subdivision {
        parts: Box<Expr<'a>>,
        last: Expr<'a>,
    },
    Round(Rounding),
    Transpose,
    Select(Vec<Subscript<'a>>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Arithmetic(Op),
    PlusMinus,
    Repeat,
    Union,
    Intersection,
    Difference,
    Membership,
}

/// A list of indices, or `None` for `:`.
pub type Subscript<'a> = Option<Expr<'a>>;

pub struct Sparse<'a> {
    pub shape: Expr<'a>,
    pub fill: Expr<'a>,
    /// Each value with its positions.
    pub entries: Vec<(Expr<'a>, Vec<Expr<'a>>)>,
}

pub struct Description<'a> {
    pub is_set: bool,
    pub entry: Expr<'a>,
    pub generators: Vec<ListGenerator<'a>>,
}

pub struct ListGenerator<'a> {
    pub name: &'a str,
    pub is_integer: bool,
    pub values: Expr<'a>,
}

impl Expr<'_> {
    pub fn is_repeat(&self) -> bool {
        let repeats = |link: &(usize, Link)| matches!(link.1, Link::Binary(Operator::Repeat, _));
        matches!(&self.form, Form::Chain(_, links) if links.iter().any(repeats))
    }

    /// Whether this is `x` or `x[:]`.
    pub fn is_all_variables(&self) -> bool {
        match &self.form {
            Form::Name(name) => *name == VARIABLES,
            Form::Chain(first, links) => {
                first.is_all_variables()
                    && matches!(&links[..], [(_, Link::Select(all))] if matches!(all[..], [None]))
            }
            _ => false,
        }
    }
}
