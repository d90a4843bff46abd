//! Expressions as trees in prefix order, as `.nl` and OSiL have them: with lists, with if-then-else, and with
//! truth values apart from numbers.

use std::borrow::Cow;

use moi_model::limits::Limits;
use moi_model::op::Op;
use moi_model::{Functions, Graph, Item, Operand, Result, error};

use super::{exponents, infix};

/// The text of an operator or a number. The longest are OSiL's elements.
const BYTES_PER_TOKEN: usize = 48;

#[derive(Clone, Copy)]
pub enum TreeToken {
    Variable(u32),
    Number(f64),
    /// A node that the writer has given a name.
    Shared(u32),
    /// So many arguments follow, and then `End`. `Sum`, `Mul`, `Min` and `Max` may have more than two, and
    /// `If` has a condition and two branches.
    Start(Op, usize),
    /// A user function with so many arguments, which follow, and then `End`.
    Call(usize, usize),
    /// An argument of a call that is a string of the graph.
    String(Operand),
    End(Op),
}

#[derive(Clone, Copy)]
enum TreeTask {
    Emit(TreeToken),
    Number(Operand),
    Truth(Operand),
}

pub fn is_truth(op: Op) -> bool {
    matches!(
        op,
        Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt | Op::And | Op::Or | Op::Not
    )
}

/// A node that is used twice is written twice, unless it is shared by name. That can grow without bound.
pub fn check_size(
    functions: &Functions,
    limits: &Limits,
    is_shared: impl Fn(u32) -> bool,
) -> Result<()> {
    let (graph, mut sizes) = (
        &functions.graph,
        Vec::<usize>::with_capacity(functions.graph.len()),
    );
    let size = |sizes: &[usize], operand: &Operand| {
        if let Some(string) = graph.string(*operand) {
            return 1 + string.count_bytes() / BYTES_PER_TOKEN;
        }
        operand
            .as_node()
            .filter(|&node| !is_shared(node))
            .map_or(1, |node| sizes[node as usize])
    };
    for node in 0..graph.len() as u32 {
        let choice = graph.as_choice(node);
        let arguments = choice.as_ref().map_or(graph.arguments(node), |parts| parts);
        sizes.push(arguments.iter().fold(1, |sum, argument| {
            size(&sizes, argument).saturating_add(sum)
        }));
    }
    let roots = functions
        .all_rows()
        .filter_map(|(rows, row)| Some(size(&sizes, &rows.expressions[row]?)));
    let shared = (0..graph.len())
        .filter(|&node| is_shared(node as u32))
        .map(|node| sizes[node]);
    limits.budget(functions.size(), BYTES_PER_TOKEN).spend(
        roots.chain(shared).fold(0, usize::saturating_add),
        "writing the expressions as trees",
    )
}

pub struct Walker<'g> {
    graph: &'g Graph,
    tasks: Vec<TreeTask>,
}

impl<'g> Walker<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self {
            graph,
            tasks: Vec::new(),
        }
    }

    /// Emits `root` plus a constant.
    pub fn walk(
        &mut self,
        (root, constant): (Option<Operand>, f64),
        is_shared: impl Fn(u32) -> bool,
        mut emit: impl FnMut(TreeToken),
    ) {
        match (root, TreeTask::Emit(TreeToken::Number(constant))) {
            (None, number) => self.tasks.push(number),
            (Some(root), _) if constant == 0.0 => self.tasks.push(TreeTask::Number(root)),
            (Some(root), number) => self.apply(Op::Sum, &[TreeTask::Number(root), number]),
        }
        while let Some(task) = self.tasks.pop() {
            let truth_of = |operand: Operand| {
                operand
                    .as_node()
                    .filter(|&node| is_truth(self.graph.op(node)))
            };
            let number = |value| TreeTask::Emit(TreeToken::Number(value));
            match task {
                TreeTask::Emit(token) => emit(token),
                TreeTask::Truth(operand) => match truth_of(operand) {
                    Some(node) => self.node(node, &is_shared),
                    None => self.apply(Op::Ne, &[TreeTask::Number(operand), number(0.0)]),
                },
                TreeTask::Number(operand) if truth_of(operand).is_some() => {
                    self.apply(
                        Op::If,
                        &[TreeTask::Truth(operand), number(1.0), number(0.0)],
                    );
                }
                TreeTask::Number(operand) => match self.graph.item(operand) {
                    Item::Variable(variable) => emit(TreeToken::Variable(variable)),
                    Item::Constant(value) => emit(TreeToken::Number(value)),
                    Item::Node(node) if is_shared(node) => emit(TreeToken::Shared(node)),
                    Item::Node(node) => self.node(node, &is_shared),
                },
            }
        }
    }

    fn apply(&mut self, op: Op, arguments: &[TreeTask]) {
        self.tasks.push(TreeTask::Emit(TreeToken::End(op)));
        self.tasks.extend(arguments.iter().rev());
        self.tasks
            .push(TreeTask::Emit(TreeToken::Start(op, arguments.len())));
    }

    fn node(&mut self, node: u32, is_shared: impl Fn(u32) -> bool) {
        let (graph, zero) = (self.graph, TreeTask::Emit(TreeToken::Number(0.0)));
        // The arguments of an operand that is written in place and has one of these operators.
        let inline = |operand: Operand, ops: &[Op]| {
            operand
                .as_node()
                .filter(|&node| ops.contains(&graph.op(node)) && !is_shared(node))
                .map(|node| graph.arguments(node))
        };
        let (op, arguments) = (graph.op(node), graph.arguments(node));
        if let Some([condition, then, otherwise]) = graph.as_choice(node)
            && !graph.children(node).any(|branch| is_shared(branch as u32))
        {
            return self.apply(
                Op::If,
                &[
                    TreeTask::Truth(condition),
                    TreeTask::Number(then),
                    TreeTask::Number(otherwise),
                ],
            );
        }
        match (op, arguments) {
            (Op::Call, [_, arguments @ ..]) => {
                let task = |&argument: &Operand| match graph.string(argument) {
                    Some(_) => TreeTask::Emit(TreeToken::String(argument)),
                    None => TreeTask::Number(argument),
                };
                self.tasks.push(TreeTask::Emit(TreeToken::End(Op::Call)));
                self.tasks.extend(arguments.iter().rev().map(task));
                self.tasks.push(TreeTask::Emit(TreeToken::Call(
                    graph.label(node),
                    arguments.len(),
                )));
            }
            (Op::Sum, []) => self.tasks.push(zero),
            (Op::Copy | Op::Sum, &[only]) => self.tasks.push(TreeTask::Number(only)),
            (Op::If, &[condition, then]) => self.apply(
                Op::If,
                &[TreeTask::Truth(condition), TreeTask::Number(then), zero],
            ),
            (Op::Unless, &[condition, other]) => self.apply(
                Op::If,
                &[TreeTask::Truth(condition), zero, TreeTask::Number(other)],
            ),
            (Op::And | Op::Or | Op::Not, _) => self.apply(
                op,
                &arguments
                    .iter()
                    .map(|&one| TreeTask::Truth(one))
                    .collect::<Vec<_>>(),
            ),
            (Op::Add | Op::Sum | Op::Mul | Op::Min | Op::Max, _) => {
                // A chain to the left is one list, rounded in the same order. Many XML readers limit the depth.
                let alike: &[Op] = if matches!(op, Op::Add | Op::Sum) {
                    &[Op::Sum, Op::Add]
                } else {
                    &[op]
                };
                let (mut list, mut arguments) = (Vec::new(), arguments);
                let continues =
                    |inner: &&[Operand]| inner.len() >= 2 && inline(inner[0], &[Op::If]).is_none();
                while let Some(inner) = inline(arguments[0], alike).filter(continues) {
                    list.extend(arguments[1..].iter().rev());
                    arguments = inner;
                }
                list.extend(arguments.iter().rev());
                self.apply(
                    alike[0],
                    &list
                        .into_iter()
                        .rev()
                        .map(TreeTask::Number)
                        .collect::<Vec<_>>(),
                );
            }
            (_, &[only]) => self.apply(op, &[TreeTask::Number(only)]),
            _ => self.apply(
                op,
                &[
                    TreeTask::Number(arguments[0]),
                    TreeTask::Number(arguments[1]),
                ],
            ),
        }
    }
}

/// How a format writes an operator.
pub enum Spelling<T> {
    Own(T),
    /// In terms of operators that it has, with arguments `a` and `b`.
    Formula(&'static str),
    None,
}

/// The formulas that `.nl` and OSiL share. Each has the operator's domain, and keeps its digits on all of it.
pub fn common_formula(op: Op) -> Option<&'static str> {
    Some(match op {
        // log(1 + a) and exp(a) - 1 have no right digit near 0.
        Op::Log1p => "2*asinh(a/(2*sqrt(1 + a)))",
        Op::Expm1 => "if(abs(a) < 1, 2*sinh(a/2)*exp(a/2), exp(a) - 1)",
        // The root is 0 at 0, and keeps the infinite slope there that a constant would hide.
        Op::XLogX => "if(a == 0, 0 - sqrt(a), a*log(a))",
        Op::Cbrt => "if(a < 0, -((-a)^0.3333333333333333), a^0.3333333333333333)",
        Op::Log2 => "log(a)/0.6931471805599453",
        _ => return None,
    })
}

/// The functions with constant exponents as numbers, and each operator that a format lacks replaced by its formula.
pub fn rewrite<'f, T>(
    functions: &'f Functions,
    format: &str,
    spell: fn(Op) -> Spelling<T>,
) -> Result<Cow<'f, Functions>> {
    let functions = exponents::folded(functions)?;
    let old = &functions.graph;
    if (0..old.len() as u32).all(|node| matches!(spell(old.op(node)), Spelling::Own(_))) {
        return Ok(functions);
    }
    let rewritten = functions.with_nodes(|graph, node, arguments| match spell(old.op(node)) {
        Spelling::Own(_) => Ok(graph.push(old.op(node), arguments)),
        Spelling::Formula(formula) => Ok(infix::expand(formula, arguments, graph)),
        Spelling::None => Err(error!(
            Unsupported,
            "{format} cannot express the operator {}",
            old.op(node).keyword()
        )
        .with_operator(old.op(node))),
    });
    rewritten.map(Cow::Owned)
}
