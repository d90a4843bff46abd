//! `call` and `solution`: one file as a function within another.
//!
//! The called file is read as a model of its own. That model is then copied into the caller's, with the arguments in
//! place of its first variables, and with a new variable for each of the others.
//!
//! A list gives several arguments, and a bare `x` all variables, after which no new one may appear. A domain of an
//! argument checks a constant, passes to a variable, and gives anything else a row. The file's constraints come before
//! the statement that has the call, and its unknown constants become parameters such as `call3.U`. The call's value
//! never counts as a known constant.

use std::rc::Rc;

use moi_model::op::{Interval, Op};
use moi_model::{Graph, Item, Model, ModelDraft, Operand, Result, VarType, ensure, error};

use super::determined::first_undetermined;
use super::evaluate::NameScope;
use super::matrix::Array;
use super::operators::simplest;
use super::sets::RealSet;
use super::sources::Sources;
use super::statements::Nop2Reader;
use super::syntax::{Expr, NamedFile};
use super::terms::{Builder, Term, final_number};
use super::value::Value;

/// What a variable that a call adds counts as in the budget, without the characters of its name.
const VARIABLE_ITEMS: usize = 6;
const NAME_BYTES_PER_ITEM: usize = 32;

/// What the calls of one file have left to do.
pub struct CallLedger<'a> {
    pub sources: &'a Sources<'a>,
    /// Whether another file calls this one.
    is_called: bool,
    solution: Option<SolutionRecord>,
    /// How many calls this file has made.
    count: usize,
    added: Vec<AddedVariable>,
    /// Variables of this file that the current statement has passed, with the domain that they have in the called one.
    restrictions: Vec<(usize, Rc<RealSet>)>,
    /// How many variables there were when a bare `x` was first passed.
    passed_as_all: Option<usize>,
}

/// What a `solution` record lists.
enum SolutionRecord {
    AllVariables,
    These(Rc<Array>),
}

/// A variable of a called file that no argument stands for.
struct AddedVariable {
    name: String,
    kind: VarType,
    bounds: (f64, f64),
    pieces: Option<Vec<Interval>>,
}

/// A file that has been read for a call. Its terms refer to its own model.
struct CalledFile {
    model: Model,
    /// That of each variable that an argument stands for.
    argument_domains: Vec<Option<Rc<RealSet>>>,
    solution: Array,
}

/// What the variables, parameters and nodes of a called file have become in the caller's model.
#[derive(Default)]
struct Substitution {
    variables: Vec<Term>,
    parameters: Vec<Term>,
    nodes: Vec<Operand>,
}

impl<'a> CallLedger<'a> {
    pub fn new(sources: &'a Sources<'a>) -> Self {
        Self {
            sources,
            is_called: false,
            solution: None,
            count: 0,
            added: Vec::new(),
            restrictions: Vec::new(),
            passed_as_all: None,
        }
    }

    /// Puts the variables of the called files after the file's own, which the draft must have by now.
    pub fn add_variables(self, draft: &mut ModelDraft) -> Result<()> {
        let own_count = draft.variables();
        if !self.added.is_empty() {
            draft.renumber_variables(|variable| final_number(variable, own_count));
        }
        for (index, variable) in (own_count..).zip(self.added) {
            draft.add_variable(&variable.name, variable.kind, variable.bounds, 0.0)?;
            if let Some(pieces) = variable.pieces {
                draft.model.variable_bounds.pieces.insert(index, pieces);
            }
        }
        Ok(())
    }
}

impl Nop2Reader<'_> {
    /// Follows each statement, as the expressions in it cannot reach the domains themselves.
    pub fn restrict_arguments(&mut self) -> Result<()> {
        let budget = self.scope.builder.budget;
        for (variable, domain) in self.scope.calls.restrictions.drain(..) {
            self.domains.restrict(Some(variable), &domain, budget)?;
        }
        Ok(())
    }
}

impl<'a> NameScope<'a> {
    /// Returns a warning, if there is cause for one.
    pub fn set_solution(&mut self, list: &Expr<'a>) -> Result<Option<String>> {
        let solution = if list.is_all_variables() {
            SolutionRecord::AllVariables
        } else {
            SolutionRecord::These(self.array(list)?)
        };
        if !self.calls.is_called {
            let warning = "the solution record is ignored, as only \"call\" uses it";
            return Ok(Some(warning.into()));
        }
        ensure!(
            self.calls.solution.replace(solution).is_none(),
            File,
            "a called file can have only one solution record"
        );
        Ok(None)
    }

    /// The checks that must wait for the end of the file.
    pub fn check_calls(&self, is_stochastic: bool) -> Result<()> {
        // The variables that a call adds would need stages, and nothing in the files gives them any.
        let takes_part_in_call = self.calls.is_called || self.calls.count > 0;
        ensure!(
            !(is_stochastic && takes_part_in_call),
            Unsupported,
            "\"call\" together with stochastic variables or stages is not supported"
        );
        let count = self.builder.variables();
        match self.calls.passed_as_all {
            Some(passed) if passed < count => Err(error!(
                File,
                "a call has passed x when there were {passed} variables, but the file has {count}; \
                 list those that are meant, as in x[1:{passed}]"
            )),
            _ => Ok(()),
        }
    }

    /// Adds the variables and constraints of a file to the model, and returns what its `solution` record lists.
    pub fn call_file(
        &mut self,
        offset: usize,
        file: NamedFile,
        arguments: &[Expr<'a>],
    ) -> Result<Value> {
        let sources = self.calls.sources;
        sources.check_allowed("call")?;
        let arguments = self.call_arguments(arguments)?;
        self.offset = offset;
        sources.within(file.name, |text| {
            let mut reader = Box::new(Nop2Reader::new(sources));
            reader.scope.calls.is_called = true;
            sources.run(text, file.depth, &mut reader)?;
            self.join(reader, arguments)
        })
    }

    /// Lists are spread out, and a bare `x` is all variables.
    fn call_arguments(&mut self, arguments: &[Expr<'a>]) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        for argument in arguments {
            if !argument.is_all_variables() {
                let value = self.value(argument)?;
                self.builder.append(&value, &mut terms)?;
                continue;
            }
            let count = self.builder.variables();
            self.offset = argument.offset;
            ensure!(
                count > 0,
                File,
                "x stands for all variables, but none has appeared yet; list them, as in x[1:3]"
            );
            self.calls.passed_as_all.get_or_insert(count);
            self.builder.budget.charge(count)?;
            terms.extend((0..count as u32).map(|variable| Term::Multiple(1.0, variable)));
        }
        Ok(terms)
    }

    /// This is a function of its own so that its large frame is not on the stack while nested files are read.
    #[inline(never)]
    fn join(&mut self, reader: Box<Nop2Reader>, arguments: Vec<Term>) -> Result<Value> {
        let called = CalledFile::finish(*reader, arguments.len())?;
        for (index, domain) in called.argument_domains.iter().enumerate() {
            if let Some(domain) = domain {
                self.restrict_argument(arguments[index], domain)
                    .map_err(|error| error.at(format_args!("the argument for x[{}]", index + 1)))?;
            }
        }
        let mut substitution = Substitution {
            variables: arguments,
            ..Substitution::default()
        };
        self.add_unknowns(&called.model, &mut substitution)?;
        substitution.copy_nodes(&called.model.functions.graph, &mut self.builder)?;
        substitution.copy_constraints(&called.model, &mut self.builder)?;

        let mut results = called.solution;
        for cell in &mut results.cells {
            *cell = substitution.result(*cell, &called.model.functions.graph, &mut self.builder)?;
        }
        Ok(simplest(results))
    }

    /// The domain of a called file's variable holds for the argument that stands for it.
    fn restrict_argument(&mut self, argument: Term, domain: &Rc<RealSet>) -> Result<()> {
        match argument {
            Term::Number(number) => {
                let is_inside = domain.contains(number.shortened().value);
                ensure!(is_inside, File, "{number} is outside its domain");
            }
            Term::Multiple(1.0, variable) if (variable as usize) < self.builder.variables() => {
                let restriction = (variable as usize, domain.clone());
                self.calls.restrictions.push(restriction);
            }
            _ => self.builder.add_constraint_in(&[argument], domain)?,
        }
        Ok(())
    }

    /// Adds the variables that no argument stands for, and the unknown constants. Those of the third call of a file
    /// have names such as `call3.x[2]`.
    fn add_unknowns(&mut self, model: &Model, substitution: &mut Substitution) -> Result<()> {
        self.calls.count += 1;
        let prefix = format!("call{}.", self.calls.count);
        for index in substitution.variables.len()..model.variables() {
            let name = prefix.clone() + &model.variable_label(index).unwrap_or_default();
            let pieces = model.variable_bounds.pieces.get(&index);
            let items =
                VARIABLE_ITEMS + name.len() / NAME_BYTES_PER_ITEM + pieces.map_or(0, Vec::len);
            self.builder.budget.charge(items)?;
            self.calls.added.push(AddedVariable {
                name,
                kind: model.types[index],
                bounds: model.variable_bounds.get(index),
                pieces: pieces.cloned(),
            });
            substitution.variables.push(self.builder.added_variable()?);
        }
        for (index, &value) in model.parameters.values.iter().enumerate() {
            let name = match model.parameters.name(index) {
                "" => String::new(),
                name => prefix.clone() + name,
            };
            let parameter = self.builder.parameter(&name, value, None)?;
            substitution.parameters.push(parameter);
        }
        Ok(())
    }
}

impl CalledFile {
    fn finish(mut reader: Nop2Reader, argument_count: usize) -> Result<Self> {
        let budget = reader.scope.builder.budget;
        let own_count = reader.scope.builder.variables();
        ensure!(
            argument_count <= own_count,
            File,
            "the call has {argument_count} arguments, but the file has only {own_count} variables"
        );
        let variable = |index: usize| Term::Multiple(1.0, index as u32);
        let mut solution = match reader.scope.calls.solution.take() {
            Some(SolutionRecord::These(array)) => Rc::unwrap_or_clone(array),
            Some(SolutionRecord::AllVariables) => {
                Array::list((0..own_count).map(variable).collect())
            }
            None => return Err(error!(File, "a called file needs a solution record")),
        };
        for cell in &mut solution.cells {
            if let Term::Multiple(_, variable) = cell {
                *variable = final_number(*variable, own_count);
            }
        }
        let argument_domains = (0..argument_count)
            .map(|index| reader.domains.of(index).cloned())
            .collect();
        let has_objective = reader.scope.builder.draft.has_objective();
        let model = reader.finish()?;

        // The copy has no objective. That changes nothing only if there is nothing left to choose.
        if has_objective && let Some(index) = first_undetermined(&model, argument_count, budget)? {
            return Err(error!(
                Unsupported,
                "the file has an objective, and no equation gives {} from the arguments; \
                 an optimisation within another is not supported",
                model.variable_label(index).unwrap_or_default()
            ));
        }
        Ok(Self {
            model,
            argument_domains,
            solution,
        })
    }
}

impl Substitution {
    /// Nothing is folded, as a branch that is not taken may have no value for these arguments.
    fn copy_nodes(&mut self, graph: &Graph, builder: &mut Builder) -> Result<()> {
        builder.budget.charge(graph.size())?;
        for node in 0..graph.len() as u32 {
            let copy = if graph.op(node) == Op::Parameter {
                builder.operand(self.parameters[graph.label(node)])?
            } else {
                let arguments = (graph.arguments(node).iter())
                    .map(|&argument| self.operand(argument, graph, builder))
                    .collect::<Result<Vec<_>>>()?;
                builder.draft.graph.push(graph.op(node), &arguments)
            };
            self.nodes.push(copy);
        }
        Ok(())
    }

    fn copy_constraints(&self, model: &Model, builder: &mut Builder) -> Result<()> {
        let rows = &model.functions.constraints;
        for row in 0..rows.len() {
            let mut summands = vec![Term::exact(rows.constants[row])];
            for (variable, factor) in rows.linear.row(row) {
                summands.push(self.multiple(factor, variable, builder)?);
            }
            if let Some(root) = rows.expressions[row] {
                let copy = self.operand(root, &model.functions.graph, builder)?;
                summands.push(Term::Node(copy));
            }
            let index = builder.add_constraint(&summands, model.constraint_bounds.get(row))?;
            if let Some(pieces) = model.constraint_bounds.pieces.get(&row) {
                builder.budget.charge(pieces.len())?;
                let bounds = &mut builder.draft.model.constraint_bounds;
                bounds.pieces.insert(index, pieces.clone());
            }
        }
        Ok(())
    }

    /// A result never counts as a known constant. The reader may evaluate a constant twice, and that would repeat the
    /// call with all that it adds.
    fn result(&self, term: Term, graph: &Graph, builder: &mut Builder) -> Result<Term> {
        let copy = match term {
            Term::Number(_) => term,
            Term::Multiple(factor, variable) => self.multiple(factor, variable, builder)?,
            Term::Parameter(index) => self.parameters[index],
            Term::Node(node) => Term::Node(self.operand(node, graph, builder)?),
        };
        match copy {
            Term::Number(_) => builder.operand(copy).map(Term::Node),
            _ => Ok(copy),
        }
    }

    fn multiple(&self, factor: f64, variable: u32, builder: &mut Builder) -> Result<Term> {
        let copy = self.variables[variable as usize];
        builder.apply(Op::Mul, Term::exact(factor), copy)
    }

    fn operand(&self, operand: Operand, graph: &Graph, builder: &mut Builder) -> Result<Operand> {
        match graph.item(operand) {
            Item::Variable(variable) => builder.operand(self.variables[variable as usize]),
            Item::Constant(_) => Ok(builder.draft.graph.copy_constant(graph, operand)),
            Item::Node(node) => Ok(self.nodes[node as usize]),
        }
    }
}
