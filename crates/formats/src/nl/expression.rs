//! Expressions, which a `.nl` file holds in prefix order.

use std::collections::BTreeMap;
use std::ffi::CString;

use moi_model::limits::Budget;
use moi_model::memory::{Headroom, filled};
use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, UserFunction, ensure, error};

use super::header::Header;
use super::lowering::Lowering;
use super::source::Source;

/// An item of the graph is a node, or an argument with its constant.
const BYTES_PER_ITEM: usize = 12;
const ITEMS_PER_OPEN_OPERATOR: usize = size_of::<OpenOperator>().div_ceil(BYTES_PER_ITEM);
/// A product with its two arguments, which is an argument of the sum.
const ITEMS_PER_LINEAR_TERM: usize = 4;

enum NlOperator {
    Own(Lowering),
    /// By its number in the library.
    Imported(usize),
}

/// An operator whose arguments are still being read.
struct OpenOperator {
    operator: NlOperator,
    /// Where its arguments begin and will end on the stack of operands.
    first: usize,
    end: usize,
}

/// Builds the graph. The stacks are its own, so depth is limited by memory alone.
pub struct Expressions<'l> {
    library: &'l [UserFunction],
    budget: Budget,
    headroom: Headroom,
    /// The name of each imported function.
    imports: BTreeMap<i64, String>,
    pub graph: Graph,
    variables: usize,
    defined: Vec<Option<Operand>>,
    pending: Vec<OpenOperator>,
    operands: Vec<Operand>,
}

impl<'l> Expressions<'l> {
    pub fn new(header: &Header, library: &'l [UserFunction], budget: Budget) -> Result<Self> {
        Ok(Self {
            library,
            budget,
            headroom: Headroom::default(),
            imports: BTreeMap::new(),
            graph: Graph::default(),
            variables: header.variables,
            defined: filled(None, header.defined_variables)?,
            pending: Vec::new(),
            operands: Vec::new(),
        })
    }

    /// The next expression, or `None` for the constant 0 that stands in a linear row.
    pub fn read(&mut self, source: &mut impl Source) -> Result<Option<Operand>> {
        loop {
            self.check_growth(0)?;
            match source.required_key()? {
                b'o' => self.open(source)?,
                b'f' => self.open_call(source)?,
                b'h' => self.string(source)?,
                b'v' => {
                    let index = source.index(self.variables + self.defined.len(), "variable")?;
                    self.operands.push(self.variable(index)?);
                }
                key => {
                    let value = constant(source, key)?;
                    if value == 0.0 && self.pending.is_empty() {
                        return source.end_record().map(|()| None);
                    }
                    self.operands.push(self.graph.constant(value));
                }
            }
            source.end_record()?;
            while let Some(OpenOperator {
                operator, first, ..
            }) = self.pending.pop_if(|last| last.end == self.operands.len())
            {
                let node = match operator {
                    NlOperator::Own(form) => {
                        form.build(&mut self.graph, &self.operands[first..], &mut self.budget)?
                    }
                    NlOperator::Imported(function) => {
                        let arguments = &self.operands[first..];
                        self.library[function].check_arguments(&self.graph, arguments)?;
                        self.graph.call(function, arguments)
                    }
                };
                self.operands.truncate(first);
                self.operands.push(node);
            }
            if self.pending.is_empty() {
                return Ok(self.operands.pop());
            }
        }
    }

    /// Reads a `V` segment: a linear part and an expression, which later expressions use as a variable.
    pub fn define_variable(&mut self, source: &mut impl Source) -> Result<()> {
        let known = self.variables + self.defined.len();
        let (index, count) = (source.index(known, "variable")?, source.count()?);
        ensure!(
            index >= self.variables,
            File,
            "V{index} defines an ordinary variable"
        );
        ensure!(
            self.defined[index - self.variables].is_none(),
            File,
            "there is a second V{index} segment"
        );
        source.integer()?;
        source.end_record()?;
        self.check_growth(ITEMS_PER_LINEAR_TERM * count)?;
        let mut terms = Vec::with_capacity(count + 1);
        for _ in 0..count {
            let (variable, coefficient) = source.entry(known, "variable")?;
            let term = self.variable(variable)?;
            terms.push(self.graph.scaled(coefficient, term));
        }
        terms.extend(self.read(source)?);
        let sum = if let [only] = terms[..] {
            only
        } else {
            self.graph.push(Op::Sum, &terms)
        };
        self.defined[index - self.variables] = Some(sum);
        Ok(())
    }

    /// So many more items of the graph are about to be added.
    #[inline]
    fn check_growth(&mut self, more: usize) -> Result<()> {
        let items =
            self.graph.size() + self.operands.len() + ITEMS_PER_OPEN_OPERATOR * self.pending.len();
        self.headroom.check(items + more, BYTES_PER_ITEM)
    }

    /// Reads an `F` segment. A function has to be registered only if it is called.
    pub fn declare_function(&mut self, source: &mut impl Source) -> Result<()> {
        let (number, _takes_strings, _arity) =
            (source.integer()?, source.integer()?, source.integer()?);
        ensure!(
            self.imports.insert(number, source.name()?).is_none(),
            File,
            "there is a second F{number} segment"
        );
        source.end_record()
    }

    #[cold]
    fn open_call(&mut self, source: &mut impl Source) -> Result<()> {
        let (number, count, first) = (source.integer()?, source.count()?, self.operands.len());
        let name = self
            .imports
            .get(&number)
            .ok_or_else(|| error!(File, "f{number} is used before its F segment"))?;
        let function = UserFunction::find(self.library, name)?;
        self.library[function].check_arity(count)?;
        self.pending.push(OpenOperator {
            operator: NlOperator::Imported(function),
            first,
            end: first + count,
        });
        Ok(())
    }

    #[cold]
    fn string(&mut self, source: &mut impl Source) -> Result<()> {
        let innermost = self.pending.last().map(|open| &open.operator);
        ensure!(
            matches!(innermost, Some(NlOperator::Imported(_))),
            Unsupported,
            "strings are supported only as the direct arguments of imported functions"
        );
        let string =
            CString::new(source.string()?).map_err(|_| error!(File, "a string has a NUL in it"))?;
        self.operands.push(self.graph.push_string(string.into()));
        Ok(())
    }

    #[inline]
    fn open(&mut self, source: &mut impl Source) -> Result<()> {
        let code = source.operator()?;
        let form =
            Lowering::from_code(code).ok_or_else(|| error!(File, "o{code} is not an operator"))?;
        let arguments = match form.arity() {
            Some(arity) => arity,
            None => {
                source.end_record()?;
                source.count()?
                    * if matches!(form, Lowering::PiecewiseLinear) {
                        2
                    } else {
                        1
                    }
            }
        };
        let first = self.operands.len();
        self.pending.push(OpenOperator {
            operator: NlOperator::Own(form),
            first,
            end: first + arguments,
        });
        Ok(())
    }

    #[inline]
    fn variable(&self, index: usize) -> Result<Operand> {
        match index.checked_sub(self.variables) {
            None => Ok(Operand::variable(index)),
            Some(at) => self.defined[at]
                .ok_or_else(|| error!(File, "v{index} is used before its V segment")),
        }
    }
}

#[inline]
fn constant(source: &mut impl Source, key: u8) -> Result<f64> {
    match key {
        b'n' => source.number(),
        b's' => Ok(source.short()? as f64),
        b'l' => Ok(source.integer()? as f64),
        _ => Err(error!(
            File,
            "expected an operator, variable or number, found '{}'",
            key.escape_ascii()
        )),
    }
}
