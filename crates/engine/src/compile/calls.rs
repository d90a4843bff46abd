//! Takes user functions out of the engine's way.
//!
//! In: functions with calls. Out: functions in which each call is its own Taylor polynomial of second order, and a
//! [`Site`] for each call. The centre and the coefficients of a polynomial are *slots*: numbers that change without
//! compiling, as parameters do. They must be set to those of the current point before a pass runs. The polynomial then
//! has the call's exact value and derivatives there.
//!
//! The slots are numbered: first the model's parameters, then those of each call.

use std::ffi::CStr;
use std::sync::Arc;

use moi_model::limits::MAX_COUNT;
use moi_model::memory::{BYTES_TO_COPY, Headroom, check_room};
use moi_model::op::Op;
use moi_model::{Functions, Graph, Item, Operand, Result, UserFunction, ensure, triangle};

use crate::program::LANES;

/// A slot adds up to this many nodes and constants to the graph.
const NODES_PER_SLOT: usize = 8;
const BYTES_PER_SLOT: usize = NODES_PER_SLOT * 16;

/// A call of a user function.
pub struct Site {
    /// In the model's own graph.
    pub node: u32,
    pub function: UserFunction,
    pub arity: usize,
    /// By argument.
    pub strings: Box<[Option<Arc<CStr>>]>,
    /// By argument: whether it depends on no variable.
    pub is_constant: Box<[bool]>,
    /// The value is here. The arguments, the gradient and the Hessian's triangle follow.
    pub first_slot: usize,
}

impl Site {
    pub fn slots(&self) -> usize {
        let has_hessian = self.function.has_hessian;
        let hessian = if has_hessian { triangle(self.arity) } else { 0 };
        1 + 2 * self.arity + hessian
    }

    fn polynomial(&self, graph: &mut Graph, arguments: &[Operand]) -> Operand {
        let centre = self.first_slot + 1;
        let gradient = centre + self.arity;
        let hessian = gradient + self.arity;

        let mut terms = vec![graph.call(self.first_slot, &[])];
        // For each argument so far that is no constant, its number and its distance from the centre.
        let mut steps = Vec::new();
        for (i, &argument) in arguments.iter().enumerate() {
            if graph.item(argument).as_constant().is_some() {
                continue;
            }
            let own_centre = graph.parameter(centre + i);
            let step = graph.push(Op::Sub, &[argument, own_centre]);
            let slope = graph.parameter(gradient + i);
            terms.push(graph.push(Op::Mul, &[slope, step]));
            if !self.function.has_hessian {
                continue;
            }
            steps.push((i, step));
            for &(j, other_step) in &steps {
                let curvature = graph.parameter(hessian + triangle(i) + j);
                let term = graph.chain(Op::Mul, curvature, &[step, other_step]);
                terms.push(graph.scaled(if i == j { 0.5 } else { 1.0 }, term));
            }
        }
        graph.push(Op::Sum, &terms)
    }
}

/// The model's own functions, and their calls in the order of their nodes.
pub struct Calls {
    pub functions: Arc<Functions>,
    pub sites: Vec<Site>,
    /// The name of the first function that has no second derivatives.
    pub without_hessian: Option<String>,
}

/// Whether an operand depends on no variable, given that of the nodes before it.
fn is_constant(graph: &Graph, operand: Operand, constant_nodes: &[bool]) -> bool {
    match graph.item(operand) {
        Item::Variable(_) => false,
        Item::Constant(_) => true,
        Item::Node(node) => constant_nodes[node as usize],
    }
}

/// Whether each node depends on no variable.
fn constant_nodes(graph: &Graph) -> Vec<bool> {
    let mut found = Vec::with_capacity(graph.len());
    for node in 0..graph.len() as u32 {
        let mut arguments = graph.arguments(node).iter();
        found.push(arguments.all(|&argument| is_constant(graph, argument, &found)));
    }
    found
}

/// Counts up `slots`, which starts as the number of parameters.
#[cold]
#[inline(never)]
pub fn lower(
    functions: &Arc<Functions>,
    library: &[UserFunction],
    slots: &mut usize,
) -> Result<(Functions, Calls)> {
    check_room(functions.size(), BYTES_TO_COPY)?;
    let old = &functions.graph;
    let constant_nodes = constant_nodes(old);
    // Spare lanes read past the point and the parameters. They must not find the results of an earlier point there.
    *slots += LANES;
    let mut sites = Vec::new();
    let mut headroom = Headroom::default();
    let lowered = functions.with_nodes(|graph, node, arguments| {
        if old.op(node) != Op::Call {
            return Ok(graph.push(old.op(node), arguments));
        }
        // The first argument of the node is the number of the function.
        let arguments = &arguments[1..];
        let old_arguments = old.call_arguments(node).iter().copied();
        let site = Site {
            node,
            function: library[old.label(node)].clone(),
            arity: arguments.len(),
            strings: old_arguments
                .clone()
                .map(|argument| old.string(argument).cloned())
                .collect(),
            is_constant: old_arguments
                .map(|argument| is_constant(old, argument, &constant_nodes))
                .collect(),
            first_slot: *slots,
        };
        *slots += site.slots();
        let name = &site.function.name;
        let fits = *slots <= MAX_COUNT / NODES_PER_SLOT;
        ensure!(fits, Limit, "the calls of {name} have too many derivatives");
        headroom.check(*slots, BYTES_PER_SLOT)?;
        let polynomial = site.polynomial(graph, arguments);
        sites.push(site);
        Ok(polynomial)
    })?;
    let lacking = sites.iter().find(|site| !site.function.has_hessian);
    let calls = Calls {
        functions: functions.clone(),
        without_hessian: lacking.map(|site| site.function.name.clone()),
        sites,
    };
    Ok((lowered, calls))
}

#[cfg(test)]
mod tests {
    use super::LANES;
    use crate::testing::ModelWriter;

    #[test]
    fn each_call_has_slots_for_its_value_arguments_and_derivatives() {
        let mut writer = ModelWriter::new(2);
        writer.add_function("f", true);
        writer.add_function("g", false);
        let plan = writer.plan("g(f(x0, x1))");
        let calls = plan.calls.as_ref().unwrap();
        let first_slots: Vec<usize> = calls.sites.iter().map(|site| site.first_slot).collect();
        assert_eq!(first_slots, [LANES, LANES + 1 + 2 + 2 + 3]);
        assert_eq!(plan.slots, LANES + 8 + 3);
        assert_eq!(calls.without_hessian.as_deref(), Some("g"));
    }

    #[test]
    fn a_site_knows_its_strings_and_the_arguments_that_depend_on_no_variable() {
        let mut writer = ModelWriter::new(1);
        writer.model.parameters.push("p", 1.0, None).unwrap();
        writer.add_function("f", true);
        let plan = writer.plan("f(2*x0, 'a', 0, p + 1)");
        let site = &plan.calls.as_ref().unwrap().sites[0];
        assert_eq!(*site.strings, [None, Some(c"a".into()), None, None]);
        assert_eq!(*site.is_constant, [false, true, true, true]);
    }
}
