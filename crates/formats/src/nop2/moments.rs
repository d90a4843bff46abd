//! `Expect`, `Variance` and `Prob`. The last two are written with the first, which is the only one in the graph.

use moi_model::op::Op;
use moi_model::{Result, ensure};

use super::evaluate::NameScope;
use super::syntax::{Expr, Form};
use super::terms::{Builder, Term};
use super::value::Value;

pub const STOCHASTIC_OPERATORS: [&str; 3] = ["Expect", "Variance", PROBABILITY];
pub const PROBABILITY: &str = "Prob";

/// The relations within `Prob`. The parser makes each a call with this as its name, as it does for [`MEMBERSHIP`].
pub const COMPARISONS: [(&str, Op); 6] = [
    ("<", Op::Lt),
    ("<=", Op::Le),
    ("=", Op::Eq),
    ("!=", Op::Ne),
    (">=", Op::Ge),
    (">", Op::Gt),
];
pub const MEMBERSHIP: &str = "in";

/// Comparisons, each with `Add` or `Sub`, whose total is 1 where a condition holds, and else 0.
type SignedComparisons = Vec<(Op, Term)>;

impl<'a> NameScope<'a> {
    /// It is kept out of line, so that it adds nothing to the stack that every nested expression takes.
    #[inline(never)]
    pub fn stochastic_operator(&mut self, name: &str, arguments: &[Expr<'a>]) -> Result<Value> {
        if name == PROBABILITY {
            return self.probability(arguments).map(Value::Scalar);
        }
        ensure!(
            arguments.len() == 1,
            File,
            "{name} takes 1 argument, not {}",
            arguments.len()
        );
        let argument = self.value(&arguments[0])?;
        if name == "Expect" {
            self.builder.each(&argument, Builder::expectation)
        } else {
            self.builder.each(&argument, Builder::variance)
        }
    }

    /// That all conditions hold.
    fn probability(&mut self, arguments: &[Expr<'a>]) -> Result<Term> {
        let mut conditions = Vec::new();
        for argument in arguments {
            self.add_conditions(argument, &mut conditions)?;
        }
        let builder = &mut self.builder;
        // The probability of a single comparison may have a closed form, so these are kept apart.
        if let [only] = &mut conditions[..] {
            for (_, comparison) in only.iter_mut() {
                *comparison = builder.expectation(*comparison)?;
            }
            return builder.total(only);
        }
        let totals = conditions.iter().map(|condition| builder.total(condition));
        let totals = totals.collect::<Result<Vec<_>>>()?;
        let all = builder.fold(Op::Mul, &totals)?;
        builder.expectation(all)
    }

    /// A vector gives a condition for each of its components.
    fn add_conditions(
        &mut self,
        expr: &Expr<'a>,
        conditions: &mut Vec<SignedComparisons>,
    ) -> Result<()> {
        let relation = match &expr.form {
            Form::Call(name, sides) => Some((*name, &sides[..])),
            _ => None,
        };
        if let Some((MEMBERSHIP, [members, set])) = relation {
            return self.add_memberships(members, set, conditions);
        }
        let comparison = relation.and_then(|(name, sides)| {
            let known = COMPARISONS.iter().find(|known| known.0 == name)?;
            Some((known.1, sides))
        });
        let (op, left, right) = match comparison {
            Some((op, sides)) => (op, self.cells(&sides[..1])?, self.cells(&sides[1..])?),
            None => {
                let cells = self.cells(std::slice::from_ref(expr))?;
                (Op::Ne, cells, vec![Term::exact(0.0)])
            }
        };
        let count = left.len().max(right.len());
        ensure!(
            [left.len(), right.len()]
                .iter()
                .all(|&len| len == count || len == 1),
            File,
            "the left side has {} values, and the right side has {}",
            left.len(),
            right.len()
        );
        for (&left, &right) in left.iter().cycle().zip(right.iter().cycle()).take(count) {
            conditions.push(vec![(Op::Add, self.builder.apply(op, left, right)?)]);
        }
        Ok(())
    }

    fn add_memberships(
        &mut self,
        members: &Expr<'a>,
        set: &Expr<'a>,
        conditions: &mut Vec<SignedComparisons>,
    ) -> Result<()> {
        let (members, set) = (self.array(members)?, self.set(set)?);
        let builder = &mut self.builder;
        for (&member, line) in members.cells.iter().zip(set.lines(members.cells.len())?) {
            let mut condition = Vec::new();
            for piece in line.real_pieces(builder.budget)? {
                let mut compare = |op, end| builder.apply(op, member, Term::Number(end));
                let (lower, upper) = (piece.lower, piece.upper);
                match (lower.value.is_finite(), upper.value.is_finite()) {
                    (false, false) => condition.push((Op::Add, Term::exact(1.0))),
                    (true, false) => condition.push((Op::Add, compare(Op::Ge, lower)?)),
                    (false, true) => condition.push((Op::Add, compare(Op::Le, upper)?)),
                    _ if piece.is_point() => condition.push((Op::Add, compare(Op::Eq, lower)?)),
                    (true, true) => {
                        condition.push((Op::Add, compare(Op::Le, upper)?));
                        condition.push((Op::Sub, compare(Op::Lt, lower)?));
                    }
                }
            }
            conditions.push(condition);
        }
        Ok(())
    }
}

impl Builder<'_> {
    fn expectation(&mut self, term: Term) -> Result<Term> {
        match term {
            Term::Number(_) => Ok(term),
            _ => self.unary(Op::Expect, term),
        }
    }

    /// The mean is taken off before squaring, as E(t²) − E(t)² would cancel.
    fn variance(&mut self, term: Term) -> Result<Term> {
        if term.as_number().is_some() {
            return Ok(Term::exact(0.0));
        }
        let mean = self.expectation(term)?;
        let deviation = self.apply(Op::Sub, term, mean)?;
        let square = self.unary(Op::Sqr, deviation)?;
        self.expectation(square)
    }

    fn total(&mut self, terms: &[(Op, Term)]) -> Result<Term> {
        let add = |sum, &(op, term): &(Op, Term)| self.apply(op, sum, term);
        terms.iter().try_fold(Term::exact(0.0), add)
    }
}
