//! User functions: those that the caller registers, and those that it imports from a shared library.

use std::ffi::CStr;
use std::path::Path;
use std::sync::Arc;

use moi_model::{Arity, CallArguments, FIRST_USER_CODE, FewItems, Result, UserFunction, ensure};

use super::Problem;
use crate::import;

impl Problem {
    /// Makes a function an operator, and returns its code for stack machines. Infix texts and the imported functions
    /// of files refer to it by name. It stays when the model is replaced, and clones share it.
    ///
    /// `arity` is `None` for any number of arguments. The callback takes the arguments, and fills the gradient and
    /// the Hessian's lower triangle by rows; a slice is empty where that is not wanted. It returns the value, or
    /// `None` outside its domain. The same arguments must give the same results.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if the name is empty, or has a blank or a control
    /// character. The same holds if the name belongs to a function that takes strings or another
    /// number of arguments; any other function of that name is replaced.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.register_function("cube", Some(1), true, |arguments, gradient, hessian| {
    ///     let t = arguments[0];
    ///     if let [slope] = gradient {
    ///         *slope = 3.0 * t * t;
    ///     }
    ///     if let [curvature] = hessian {
    ///         *curvature = 6.0 * t;
    ///     }
    ///     Some(t * t * t)
    /// })?;
    /// problem.set_row(Row::Objective, &[], "cube(2*x)")?;
    ///
    /// // The derivative of 8x³ is 24x².
    /// let mut gradient = [0.0];
    /// problem.gradient(&[1.0], &mut gradient)?;
    /// assert_eq!(gradient, [24.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn register_function(
        &mut self,
        name: &str,
        arity: Option<usize>,
        has_hessian: bool,
        callback: impl Fn(&[f64], &mut [f64], &mut [f64]) -> Option<f64> + Send + Sync + 'static,
    ) -> Result<i32> {
        let call = move |arguments: CallArguments, gradient: &mut [f64], hessian: &mut [f64]| {
            callback(arguments.numbers, gradient, hessian).ok_or_else(String::new)
        };
        let index = self.register(UserFunction {
            name: name.into(),
            arity: arity.map_or(Arity::AtLeast(0), Arity::Exactly),
            takes_strings: false,
            has_hessian,
            origin: None,
            callback: Arc::new(call),
        })?;
        Ok(FIRST_USER_CODE + index as i32)
    }

    /// Like [`Problem::register_function`], for a function whose arguments may be strings, and that can say why it
    /// fails. It has no code, as stack machines have no strings.
    ///
    /// The callback's first two slices have an item for each argument: its number and `None`, or else 0 and its
    /// string. Strings count in `arity`, and have places in the gradient and the Hessian, which are to be left at 0.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if the name is empty, has a blank or a control
    /// character, or belongs to a function that takes another number of arguments.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.register_string_function("mass", Some(2), true, |numbers, strings, gradient, _| {
    ///     if strings[0] != Some(c"water") {
    ///         return Err("the fluid is unknown".into());
    ///     }
    ///     if let [_, by_volume] = gradient {
    ///         *by_volume = 998.0;
    ///     }
    ///     Ok(998.0 * numbers[1])
    /// })?;
    /// problem.add_variable("volume", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "mass('water', volume)")?;
    /// assert_eq!(problem.objective(&[2.0])?, 1996.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn register_string_function<F>(
        &mut self,
        name: &str,
        arity: Option<usize>,
        has_hessian: bool,
        callback: F,
    ) -> Result<()>
    where
        F: Fn(&[f64], &[Option<&CStr>], &mut [f64], &mut [f64]) -> std::result::Result<f64, String>,
        F: Send + Sync + 'static,
    {
        let call = move |arguments: CallArguments, gradient: &mut [f64], hessian: &mut [f64]| {
            let strings: FewItems<_> = arguments.strings.iter().map(Option::as_deref).collect();
            callback(arguments.numbers, &strings, gradient, hessian)
        };
        self.register(UserFunction {
            name: name.into(),
            arity: arity.map_or(Arity::AtLeast(0), Arity::Exactly),
            takes_strings: true,
            has_hessian,
            origin: None,
            callback: Arc::new(call),
        })?;
        Ok(())
    }

    /// Loads a shared library that was written for AMPL's `funcadd.h`, and makes its functions user functions. One
    /// whose name is taken is left out, with a [warning](Problem::warnings).
    ///
    /// This runs the library's code, so the caller must trust it as it does its own. Unless `is_thread_safe`, threads
    /// take turns, so that no two are ever inside such libraries at once.
    ///
    /// # Errors
    ///
    /// - [`File`](crate::ErrorKind::File) if the library cannot be found or loaded, or is not one
    ///   of imported functions.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the system is not Unix, or this program
    ///   cannot load such libraries.
    pub fn import_functions(&mut self, path: impl AsRef<Path>, is_thread_safe: bool) -> Result<()> {
        let path = path.as_ref();
        self.warnings.clear();
        let functions = import::load(path, is_thread_safe).map_err(|error| error.in_file(path))?;
        for function in functions {
            match self
                .library
                .iter_mut()
                .find(|old| old.name == function.name)
            {
                None => self.library.push(function),
                Some(old) if old.origin == function.origin => *old = function,
                Some(_) => self.warnings.add(format_args!(
                    "{}: its function {} is left out, as there is already one of that name",
                    path.display(),
                    function.name
                )),
            }
        }
        self.functions_changed();
        Ok(())
    }

    /// Whether there are second derivatives. There are, unless the model calls a user function without them.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    /// [compile](Problem#compilation).
    pub fn has_hessian(&self) -> Result<bool> {
        Ok(self.plan()?.check_has_hessian().is_ok())
    }

    /// Returns the function's number. It replaces one of the same name, if it can take all calls that this could.
    fn register(&mut self, function: UserFunction) -> Result<usize> {
        let name = &function.name;
        ensure!(
            UserFunction::is_valid_name(name),
            Argument,
            "{name:?} is no name for a function"
        );
        let index = UserFunction::find(&self.library, name).unwrap_or(self.library.len());
        if let Some(old) = self.library.get_mut(index) {
            ensure!(
                old.arity == function.arity,
                Argument,
                "{name} is already registered, with another number of arguments"
            );
            ensure!(
                function.takes_strings || !old.takes_strings,
                Argument,
                "{name} is already registered, as a function that takes strings"
            );
            *old = function;
        } else {
            self.library.push(function);
        }
        self.functions_changed();
        Ok(index)
    }
}
