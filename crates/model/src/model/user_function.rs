//! The functions that a model can call besides the operators: those that the caller registers, and imported ones.

use std::ffi::CStr;
use std::fmt;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Graph, Operand};
use crate::{Result, ensure, error};

/// The operator code of the first user function.
pub const FIRST_USER_CODE: i32 = 1000;

/// An item for each argument of a call. With up to 16 arguments, a call allocates nothing.
pub type FewItems<T> = SmallVec<[T; 16]>;

/// The number of entries in a triangle of a symmetric matrix. Entry (i, j) with i ≥ j is at `triangle(i) + j`.
pub fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

/// What a function is called with. Each slice has an item for each argument.
#[derive(Clone, Copy)]
pub struct CallArguments<'a> {
    /// A string has 0 here.
    pub numbers: &'a [f64],
    pub strings: &'a [Option<Arc<CStr>>],
    /// Whether the argument depends on no variable, so that nobody needs the derivatives with respect to it.
    pub is_constant: &'a [bool],
}

/// Takes the arguments, and places for the gradient and the Hessian that are empty if those are not wanted, and zeros
/// otherwise. Returns the value, or else the reason why there is none, which may be empty.
pub type Callback =
    dyn Fn(CallArguments, &mut [f64], &mut [f64]) -> std::result::Result<f64, String> + Send + Sync;

/// How many arguments a function takes, strings included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arity {
    Exactly(usize),
    AtLeast(usize),
}

impl Arity {
    /// From the number that AMPL uses: n for exactly n, and -(n + 1) for at least n.
    pub fn from_ampl(code: i32) -> Self {
        match usize::try_from(code) {
            Ok(count) => Self::Exactly(count),
            Err(_) => Self::AtLeast((-(code + 1)) as usize),
        }
    }

    pub fn to_ampl(self) -> isize {
        match self {
            Self::Exactly(count) => count as isize,
            Self::AtLeast(count) => -(count as isize) - 1,
        }
    }

    fn allows(self, found: usize) -> bool {
        match self {
            Self::Exactly(count) => found == count,
            Self::AtLeast(count) => found >= count,
        }
    }
}

impl fmt::Display for Arity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (prefix, count) = match *self {
            Self::Exactly(count) => ("", count),
            Self::AtLeast(count) => ("at least ", count),
        };
        let plural = if count == 1 { "" } else { "s" };
        write!(formatter, "{prefix}{count} argument{plural}")
    }
}

#[derive(Clone)]
pub struct UserFunction {
    pub name: String,
    pub arity: Arity,
    pub takes_strings: bool,
    pub has_hessian: bool,
    /// For an imported function, a number that is the same for all functions of its shared library.
    pub origin: Option<usize>,
    pub callback: Arc<Callback>,
}

impl UserFunction {
    pub fn is_valid_name(name: &str) -> bool {
        let is_illegal = |character: char| character.is_whitespace() || character.is_control();
        !name.is_empty() && !name.contains(is_illegal)
    }

    pub fn find(library: &[Self], name: &str) -> Result<usize> {
        let unknown = || {
            error!(
                Unsupported,
                "the imported function {name} is not registered, and is in no library that has been loaded; \
                 see MoiRegisterFunction and MoiImportFunctions, or moi's --import and AMPLFUNC"
            )
        };
        library
            .iter()
            .position(|function| function.name == name)
            .ok_or_else(unknown)
    }

    pub fn check_arity(&self, found: usize) -> Result<()> {
        let Self { name, arity, .. } = self;
        ensure!(
            arity.allows(found),
            Model,
            "{name} takes {arity}, not {found}"
        );
        Ok(())
    }

    /// Every reader checks this of each call, as a function that takes no strings would get 0 in their place.
    pub fn check_arguments(&self, graph: &Graph, arguments: &[Operand]) -> Result<()> {
        self.check_arity(arguments.len())?;
        let is_string = |&argument: &Operand| graph.string(argument).is_some();
        match arguments.iter().position(is_string) {
            Some(at) if !self.takes_strings => Err(error!(
                Model,
                "{} takes no strings, but argument {} is one",
                self.name,
                at + 1
            )),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Arity;

    #[test]
    fn a_negative_arity_of_ampl_is_a_least_number() {
        for (code, arity, text) in [
            (2, Arity::Exactly(2), "2 arguments"),
            (-1, Arity::AtLeast(0), "at least 0 arguments"),
            (-2, Arity::AtLeast(1), "at least 1 argument"),
        ] {
            assert_eq!(Arity::from_ampl(code), arity);
            assert_eq!(arity.to_ampl(), code as isize);
            assert_eq!(arity.to_string(), text);
        }
        assert_eq!(Arity::from_ampl(i32::MIN).to_ampl(), i32::MIN as isize);
    }
}
