//! The content of an `<nl>` element.

use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, ModelDraft, Operand, Result, UserFunction, ensure, error};

use super::call;
use super::distributions::DistributionFunction;
use super::operators::{Translation, meaning};
use super::statistics::Statistic;
use super::xml::{Xml, XmlElement};
use crate::infix;

/// An element whose arguments are still being read.
#[derive(Clone, Copy)]
enum OpenElement {
    Operator(&'static str, Translation),
    Statistic(Statistic),
    Distribution(DistributionFunction),
    /// By the function's number in the library.
    Call(usize),
}

/// What the expressions of a file are read into, and what they may refer to.
pub struct ExpressionReader<'a> {
    pub draft: &'a mut ModelDraft,
    pub variables: usize,
    pub library: &'a [UserFunction],
    /// Pays for the nodes that statistics and distributions stand for.
    pub budget: &'a mut Budget,
}

impl ExpressionReader<'_> {
    /// The stacks are its own, so depth is limited by memory alone.
    pub fn read(&mut self, xml: &mut Xml) -> Result<Operand> {
        // Each open element, and where its arguments begin among the operands.
        let mut open: Vec<(OpenElement, usize)> = Vec::new();
        let mut operands = Vec::new();
        loop {
            self.draft.check_growth(2 * open.len() + operands.len())?;
            if let Some(element) = xml.child()? {
                let is_in_call = matches!(open.last(), Some((OpenElement::Call(_), _)));
                if let Some(leaf) = self.leaf(&element, is_in_call)? {
                    operands.push(leaf);
                    xml.end()?;
                } else {
                    open.push((self.open(&element)?, operands.len()));
                }
            } else if let Some((element, first)) = open.pop() {
                let result = self.close(element, &operands[first..])?;
                operands.truncate(first);
                operands.push(result);
            } else {
                break;
            }
        }
        ensure!(
            operands.len() == 1,
            File,
            "<nl> has {} expressions, not 1",
            operands.len()
        );
        Ok(operands[0])
    }

    /// `None` for an element that may have arguments.
    fn leaf(&mut self, element: &XmlElement, is_in_call: bool) -> Result<Option<Operand>> {
        if element.is("variable") || element.is("var") {
            variable(element, &mut self.draft.graph, self.variables).map(Some)
        } else if element.is("number") {
            number(element, &mut self.draft.graph).map(Some)
        } else if element.is("string") {
            ensure!(
                is_in_call,
                Unsupported,
                "<string> is supported only as a direct argument of <userF>"
            );
            call::string(element, &mut self.draft.graph).map(Some)
        } else {
            Ok(None)
        }
    }

    fn open(&self, element: &XmlElement) -> Result<OpenElement> {
        let name = element.name();
        if let Some((name, meaning)) = meaning(name) {
            Ok(OpenElement::Operator(name, meaning))
        } else if let Some(statistic) = Statistic::find(name) {
            Ok(OpenElement::Statistic(statistic))
        } else if let Some(function) = DistributionFunction::find(name) {
            Ok(OpenElement::Distribution(function))
        } else if element.is("userF") {
            call::function(element, self.library).map(OpenElement::Call)
        } else {
            Err(error!(
                Unsupported,
                "the operator <{name}> is not supported"
            ))
        }
    }

    fn close(&mut self, element: OpenElement, arguments: &[Operand]) -> Result<Operand> {
        match element {
            OpenElement::Operator(name, meaning) => {
                build(name, meaning, arguments, &mut self.draft.graph).ok_or_else(|| {
                    error!(File, "<{name}> cannot have {} arguments", arguments.len())
                })
            }
            OpenElement::Statistic(statistic) => {
                statistic.build(arguments, &mut self.draft.graph, self.budget)
            }
            OpenElement::Distribution(function) => {
                function.build(arguments, &mut self.draft.graph, self.budget)
            }
            OpenElement::Call(function) => {
                self.library[function].check_arguments(&self.draft.graph, arguments)?;
                Ok(self.draft.graph.call(function, arguments))
            }
        }
    }
}

fn number(element: &XmlElement, graph: &mut Graph) -> Result<Operand> {
    let [value, kind, random, realtime] =
        element.attributes(["value", "type", "random", "realtime"])?;
    let is_plain = ["", "real"].contains(&kind.text()) && random.is_off() && realtime.is_off();
    ensure!(
        is_plain,
        Unsupported,
        "random, real-time and string numbers are not supported"
    );
    ensure!(value.value.is_some(), File, "<number> has no value");
    Ok(graph.constant(value.number_or(0.0)?))
}

fn variable(element: &XmlElement, graph: &mut Graph, variables: usize) -> Result<Operand> {
    let [index, factor, index_type, value_type] =
        element.attributes(["idx", "coef", "idxType", "valueType"])?;
    let is_plain =
        ["", "local"].contains(&index_type.text()) && ["", "value"].contains(&value_type.text());
    ensure!(
        is_plain,
        Unsupported,
        "idxType and valueType of <variable> are not supported"
    );
    let (variable, factor) = (
        Operand::variable(index.index(variables, "variables")?),
        factor.finite_or(1.0)?,
    );
    Ok(graph.scaled(factor, variable))
}

/// `None` if the number of arguments is wrong.
fn build(
    name: &str,
    meaning: Translation,
    arguments: &[Operand],
    graph: &mut Graph,
) -> Option<Operand> {
    Some(match (meaning, arguments) {
        (Translation::Constant(value), []) => graph.constant(value),
        (Translation::Formula(arity, formula), _) if arguments.len() == arity => {
            infix::expand(formula, arguments, graph)
        }
        (Translation::Direct(Op::Sum), _) => graph.push(Op::Sum, arguments),
        (Translation::Direct(Op::Mul), []) if name == "product" => graph.constant(1.0),
        (Translation::Direct(Op::If), _) => <[Operand; 3]>::try_from(arguments)
            .map(|[a, b, c]| graph.choose(a, b, c))
            .ok()?,
        (Translation::Direct(op), [first, rest @ ..])
            if matches!(name, "product" | "min" | "max")
                || (matches!(op, Op::And | Op::Or) && !rest.is_empty()) =>
        {
            graph.chain(op, *first, rest)
        }
        (Translation::Direct(op), _) if arguments.len() == op.arity() => graph.push(op, arguments),
        _ => return None,
    })
}
