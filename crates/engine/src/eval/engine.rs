//! One plan with the workspace that it runs in, and the passes that each kind of call needs.
//!
//! In: a point in the workspace, and arrays of the right lengths. Out: results, and whether they are finite. An `Err`
//! means that a pass could not be compiled or given its memory, which happens when it first runs.
//!
//! An engine runs its passes with the care that it is told, and knows nothing of earlier points. The
//! [`Evaluator`](super::Evaluator) that owns it chooses that care, and decides whether the results can stand.

use std::sync::Arc;

use moi_model::Result;

use super::care::Care;
use super::kernels::{Machine, RangeFlags, VectorPath, Workspace};
use crate::compile::{Plan, RowClass, Side, Task};
use crate::program::{Address, Pass};

/// Looking at the flags costs as much as reading so many entries of a result.
const FLAGS_IN_ENTRIES: usize = 200;

/// The passes of one call. They take its output, and return whether that is finite.
pub type Passes<'a> = dyn Fn(&mut Engine, &mut [f64]) -> Result<bool> + 'a;

pub struct Engine {
    pub plan: Arc<Plan>,
    /// If the plan is a scaled one, the plan whose patterns its matrices must have.
    pub original: Option<Arc<Plan>>,
    pub workspace: Workspace,
    /// The number of variables and slots, which are the start of the workspace.
    inputs: usize,
    sides: [AdoptedSide; 2],
    /// Whether the processor's flags show every fault of the adopted passes.
    are_faults_flagged: bool,
    /// Only [`Engine::begin`] resets this.
    progress: Progress,
}

/// The passes of one side that have their memory. The other fields are set with the first of them.
#[derive(Default)]
struct AdoptedSide {
    passes: [Option<Arc<Pass>>; Task::COUNT],
    rows: usize,
    row_values: Address,
    weights: Address,
    has_inner_sums: bool,
    is_linear: bool,
}

/// What has run at the point in the workspace, and how.
#[derive(Default)]
struct Progress {
    care: Care,
    /// For each side whose rows have been computed, whether they are finite, however large.
    are_finite: [Option<bool>; 2],
    has_inner_jacobian: [bool; 2],
    /// Whether an operation may have made a NaN or met a pole.
    may_have_faults: bool,
    reliance: Reliance,
    /// Whether a watched pass has had an underflow.
    has_underflowed: bool,
}

/// Whether results count as finite without being read. Finite inputs give one that is not only by a fault or an
/// overflow, and a plain call looks at the flags for those when it ends.
#[derive(Clone, Copy, Default, PartialEq)]
enum Reliance {
    #[default]
    No,
    /// The inputs have not been read yet.
    IfInputsAreFinite,
    Yes,
}

impl Engine {
    /// The slots are all 0, and no pass has run.
    pub fn new(plan: Arc<Plan>, path: VectorPath, threads: usize) -> Result<Self> {
        let mut workspace = Workspace::new(path, threads)?;
        let numbers = &mut workspace.numbers;
        numbers.reserve(plan.first_slot(), plan.slots)?;
        numbers.slice(plan.first_slot(), plan.slots).fill(0.0);
        Ok(Self {
            inputs: plan.functions.variables + plan.slots,
            plan,
            original: None,
            workspace,
            sides: Default::default(),
            are_faults_flagged: true,
            progress: Progress::default(),
        })
    }

    /// Drops all results. The next passes run with this care.
    #[inline(always)]
    pub fn begin(&mut self, care: Care) {
        // A model with a fault at one point, as in a branch that is not taken, tends to have it at the next.
        let reliance = match care == Care::Plain && !self.progress.may_have_faults {
            true => Reliance::IfInputsAreFinite,
            false => Reliance::No,
        };
        self.progress = Progress {
            care,
            reliance,
            ..Progress::default()
        };
        if care == Care::Watched {
            self.workspace.begin_watching();
        }
    }

    #[inline(always)]
    pub fn care(&self) -> Care {
        self.progress.care
    }

    pub fn has_underflowed(&self) -> bool {
        self.progress.has_underflowed
    }

    /// Whether the side's rows are finite, if they have been computed.
    pub fn are_finite(&self, side: Side) -> Option<bool> {
        self.progress.are_finite[side as usize]
    }

    /// The point, and then the slots.
    #[inline(always)]
    pub fn inputs(&self) -> &[f64] {
        self.workspace.numbers.view(Address::POINT, self.inputs)
    }

    /// The rows' values without their linear parts.
    #[inline(always)]
    pub fn row_values(&self, side: Side) -> &[f64] {
        let side = &self.sides[side as usize];
        self.workspace.numbers.view(side.row_values, side.rows)
    }

    /// Returns whether that changed anything.
    #[inline(always)]
    pub fn write(&mut self, start: Address, values: &[f64]) -> bool {
        let places = self.workspace.numbers.slice(start, values.len());
        self.workspace.machine.update(values, places)
    }

    /// Does a call if its care is [`Care::Plain`]. `None` means that it needs more.
    ///
    /// `side` is given if the passes are of one side alone.
    #[inline(always)]
    pub fn call_plainly(
        &mut self,
        side: Option<Side>,
        output: &mut [f64],
        passes: impl Fn(&mut Self, &mut [f64]) -> Result<bool>,
    ) -> Option<Result<bool>> {
        if self.care() != Care::Plain {
            return None;
        }
        let result = passes(self, output);
        if self.skips_flags(side, output) || RangeFlags::are_all_clear() {
            return Some(result);
        }
        let has_relied_on_flags = self.progress.reliance == Reliance::Yes;
        match self.take_flags() {
            true if has_relied_on_flags => self.call_again(output, &passes),
            is_in_range => is_in_range.then_some(result),
        }
    }

    /// The passes of linear rows only add final products to the output. They need no look at the flags, which would be
    /// much of the time of a small call.
    #[inline(always)]
    fn skips_flags(&self, side: Option<Side>, output: &[f64]) -> bool {
        side.is_some_and(|side| self.sides[side as usize].is_linear)
            && output.len() < FLAGS_IN_ENTRIES
    }

    /// This time the results are read, to tell which are finite.
    #[cold]
    #[inline(never)]
    fn call_again(&mut self, output: &mut [f64], passes: &Passes) -> Option<Result<bool>> {
        let result = passes(self, output);
        self.take_flags().then_some(result)
    }

    /// After a plain call that has raised a flag. It notes the faults, and clears the flags, which would otherwise
    /// count against the next calls too. Returns whether the call has stayed within the range of doubles.
    #[cold]
    #[inline(never)]
    pub fn take_flags(&mut self) -> bool {
        self.progress.may_have_faults = true;
        if std::mem::take(&mut self.progress.reliance) == Reliance::Yes {
            self.progress.are_finite = [None; 2];
        }
        !RangeFlags::take_with_faults().left_the_range()
    }

    /// Does a call whose care is [`Care::Watched`]. `None` means that something has overflowed, or that the underflows
    /// may have mattered. The results in the workspace are then of no use either.
    pub fn call_watched(&mut self, output: &mut [f64], passes: &Passes) -> Option<Result<bool>> {
        let result = passes(self, output);
        self.progress.may_have_faults |= !RangeFlags::are_free_of_faults();
        let is_accepted = self.workspace.accepts(output);
        RangeFlags::take_with_faults();
        is_accepted.then_some(result)
    }

    /// Compiles a pass and gives it its memory, unless that has been done.
    pub fn adopt(&mut self, side: Side, task: Task) -> Result<()> {
        if self.sides[side as usize].passes[task as usize].is_some() {
            return Ok(());
        }
        if let Some(original) = &self.original {
            self.plan.check_pattern_is_that_of(original, task)?;
        }
        let part = self.plan.part(side)?;
        let pass = self.plan.pass(side, task)?;
        let rows = part.rows().len();
        self.workspace.numbers.reserve(part.weights(), rows)?;
        self.workspace.adopt(pass)?;

        let adopted = &mut self.sides[side as usize];
        adopted.rows = rows;
        adopted.row_values = part.row_values();
        adopted.weights = part.weights();
        adopted.has_inner_sums = part.inner_sums() > 0;
        adopted.is_linear = !adopted.has_inner_sums && part.rows().groups.is_empty();
        adopted.passes[task as usize] = Some(pass.clone());
        self.are_faults_flagged &= pass.flags_all_faults();
        Ok(())
    }
}

/// The passes of each kind of call.
impl Engine {
    #[inline(always)]
    pub fn values(&mut self, side: Side, output: &mut [f64]) -> Result<bool> {
        if self.progress.are_finite[side as usize].is_none() {
            self.run(side, Task::Values, &mut [])?;
        }
        self.run(side, Task::WholeRows, output)?;
        let is_finite =
            self.can_flags_tell(Some(side), output) || self.workspace.machine.all_finite(output);
        // Where a whole row is finite, so are its parts.
        self.progress.are_finite[side as usize] = Some(is_finite || self.rows_are_finite(side));
        Ok(is_finite)
    }

    #[inline(always)]
    pub fn gradient(&mut self, side: Side, weights: &[f64], output: &mut [f64]) -> Result<bool> {
        let is_defined = self.weight(side, weights)?;
        self.run(side, Task::Gradient, output)?;
        let can_flags_tell = side == Side::Objective && self.can_flags_tell(Some(side), output);
        Ok(is_defined && (can_flags_tell || self.workspace.machine.all_finite(output)))
    }

    /// The task gives the order of the entries.
    #[inline(always)]
    pub fn jacobian(&mut self, task: Task, output: &mut [f64]) -> Result<bool> {
        let is_defined = self.evaluate(Side::Constraints)?;
        self.evaluate_inner_jacobian(Side::Constraints)?;
        self.run(Side::Constraints, task, output)?;
        Ok(is_defined && self.matrix_is_finite(Some(Side::Constraints), output, (0.0, &[])))
    }

    #[inline(always)]
    pub fn jacobian_product(&mut self, direction: &[f64], output: &mut [f64]) -> Result<bool> {
        self.set_direction(direction)?;
        let is_defined = self.evaluate(Side::Constraints)?;
        self.run(Side::Constraints, Task::Slopes, output)?;
        Ok(is_defined && self.workspace.machine.all_finite(output))
    }

    /// `classes` are the highest of each side. `of_objective` is the objective's own Hessian, if that is known.
    #[inline(always)]
    pub fn hessian(
        &mut self,
        classes: [RowClass; 2],
        of_objective: Option<&[f64]>,
        (sigma, mu): (f64, &[f64]),
        output: &mut [f64],
    ) -> Result<bool> {
        let is_defined = self.fill_hessian(classes, of_objective, (sigma, mu), output)?;
        Ok(is_defined && self.matrix_is_finite(None, output, (sigma, mu)))
    }

    /// Returns whether the rows that have a weight are finite.
    #[inline(always)]
    fn fill_hessian(
        &mut self,
        classes: [RowClass; 2],
        of_objective: Option<&[f64]>,
        (sigma, mu): (f64, &[f64]),
        output: &mut [f64],
    ) -> Result<bool> {
        let is_curved = |side: Side| classes[side as usize] > RowClass::Linear;
        let mut is_defined = true;
        if let Some(entries) = of_objective {
            is_defined = sigma == 0.0 || self.evaluate(Side::Objective)?;
            self.workspace.machine.scale(sigma, entries, output);
            // A watched pass would clear the flag of an overflow here.
            self.progress.may_have_faults |= self.care() != Care::Plain;
        } else if is_curved(Side::Objective) && sigma != 0.0 {
            is_defined = self.side_hessian(Side::Objective, &[sigma], output)?;
        } else if is_curved(Side::Objective) || !is_curved(Side::Constraints) {
            self.workspace.machine.zero(output);
        }
        if is_curved(Side::Constraints) {
            is_defined &= self.side_hessian(Side::Constraints, mu, output)?;
        }
        Ok(is_defined)
    }

    /// The wanted ones of the objective, its gradient, the constraints, the Jacobian and the Hessian, as a plain call.
    /// Returns whether they can all stand. If not, the calls for each of them will find out why.
    #[inline(always)]
    pub fn all(
        &mut self,
        classes: [RowClass; 2],
        of_objective: Option<&[f64]>,
        weights: (f64, &[f64]),
        outputs: &mut [Option<&mut [f64]>; 5],
    ) -> bool {
        if self.progress.reliance == Reliance::IfInputsAreFinite {
            self.read_inputs();
        }
        let (sigma, mu) = weights;
        let are_weights_finite =
            outputs[4].is_none() || (sigma.is_finite() && self.workspace.machine.all_finite(mu));
        if self.progress.reliance != Reliance::Yes
            || !self.are_faults_flagged
            || !are_weights_finite
        {
            return false;
        }
        let has_run = self
            .fill_all(classes, of_objective, weights, outputs)
            .is_ok();
        if RangeFlags::are_all_clear() {
            return has_run && self.are_faults_flagged;
        }
        if !self.take_flags() {
            self.begin(Care::Plain);
        }
        false
    }

    #[inline(always)]
    fn fill_all(
        &mut self,
        classes: [RowClass; 2],
        of_objective: Option<&[f64]>,
        weights: (f64, &[f64]),
        [f, gradient, g, jacobian, hessian]: &mut [Option<&mut [f64]>; 5],
    ) -> Result<()> {
        if let Some(f) = f {
            self.evaluate(Side::Objective)?;
            self.run(Side::Objective, Task::WholeRows, f)?;
        }
        if let Some(gradient) = gradient {
            self.weight(Side::Objective, &[1.0])?;
            self.run(Side::Objective, Task::Gradient, gradient)?;
        }
        if let Some(g) = g.as_mut().filter(|g| !g.is_empty()) {
            self.evaluate(Side::Constraints)?;
            self.run(Side::Constraints, Task::WholeRows, g)?;
        }
        if let Some(jacobian) = jacobian {
            self.evaluate(Side::Constraints)?;
            self.evaluate_inner_jacobian(Side::Constraints)?;
            self.run(Side::Constraints, Task::Jacobian, jacobian)?;
        }
        if let Some(hessian) = hessian {
            self.fill_hessian(classes, of_objective, weights, hessian)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn hessian_product(
        &mut self,
        (sigma, mu): (f64, &[f64]),
        direction: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        self.set_direction(direction)?;
        self.workspace.machine.zero(output);
        let mut is_defined = true;
        if sigma != 0.0 {
            is_defined = self.weight(Side::Objective, &[sigma])?;
            self.run(Side::Objective, Task::HessianProduct, output)?;
        }
        is_defined &= self.weight(Side::Constraints, mu)?;
        self.run(Side::Constraints, Task::HessianProduct, output)?;
        Ok(is_defined && self.workspace.machine.all_finite(output))
    }

    /// Runs [`Task::Hessian`] for the weighted sum of a side's rows. Returns whether those with a weight are finite.
    #[inline(always)]
    pub fn side_hessian(
        &mut self,
        side: Side,
        weights: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        let is_defined = self.weight(side, weights)?;
        self.evaluate_inner_jacobian(side)?;
        self.run(side, Task::Hessian, output)?;
        Ok(is_defined)
    }

    /// Evaluates a side and sets its weights. Returns whether the rows that have a weight are finite.
    #[inline(always)]
    fn weight(&mut self, side: Side, weights: &[f64]) -> Result<bool> {
        let are_all_finite = self.evaluate(side)?;
        self.write(self.sides[side as usize].weights, weights);
        let is_harmless =
            |(value, &weight): (&f64, &f64)| weight == 0.0 || Workspace::is_number(*value);
        Ok(are_all_finite || self.row_values(side).iter().zip(weights).all(is_harmless))
    }

    fn set_direction(&mut self, direction: &[f64]) -> Result<()> {
        let start = self.plan.direction()?;
        self.workspace.numbers.reserve(start, direction.len())?;
        self.write(start, direction);
        Ok(())
    }

    /// Runs the values pass, unless it has run at this point. Returns whether the rows are finite.
    #[inline(always)]
    fn evaluate(&mut self, side: Side) -> Result<bool> {
        if let Some(are_finite) = self.progress.are_finite[side as usize] {
            return Ok(are_finite);
        }
        self.run(side, Task::Values, &mut [])?;
        let are_finite = self.rows_are_finite(side);
        self.progress.are_finite[side as usize] = Some(are_finite);
        Ok(are_finite)
    }

    #[inline(always)]
    fn evaluate_inner_jacobian(&mut self, side: Side) -> Result<()> {
        let has_run = self.progress.has_inner_jacobian[side as usize];
        if self.sides[side as usize].has_inner_sums && !has_run {
            self.run(side, Task::InnerJacobian, &mut [])?;
            self.progress.has_inner_jacobian[side as usize] = true;
        }
        Ok(())
    }

    #[inline(always)]
    fn rows_are_finite(&self, side: Side) -> bool {
        if self.progress.reliance == Reliance::Yes && self.are_faults_flagged {
            return true;
        }
        let values = self.row_values(side);
        let are_wide_numbers =
            || self.care() == Care::Careful && values.iter().copied().all(Workspace::is_number);
        self.workspace.machine.all_finite(values) || are_wide_numbers()
    }

    /// Whether the look at the flags that ends a plain call answers for its results, given finite weights. `side` is as
    /// for [`Engine::call_plainly`].
    #[inline(always)]
    fn can_flags_tell(&mut self, side: Option<Side>, output: &[f64]) -> bool {
        /// So few numbers are read sooner than this is decided.
        const FEW: usize = 2;
        if output.len() <= FEW || self.skips_flags(side, output) {
            return false;
        }
        // A short output is read sooner than the inputs.
        if self.progress.reliance == Reliance::IfInputsAreFinite && 2 * output.len() > self.inputs {
            self.read_inputs();
        }
        self.progress.reliance == Reliance::Yes && self.are_faults_flagged
    }

    #[inline(always)]
    fn read_inputs(&mut self) {
        let are_finite = self.workspace.machine.all_finite(self.inputs());
        self.progress.reliance = if are_finite {
            Reliance::Yes
        } else {
            Reliance::No
        };
    }

    /// For a matrix of derivatives. Reading a long one again takes much of a call's time, so that is worth a look at
    /// the flags even in a call that does not end with one.
    #[inline(always)]
    fn matrix_is_finite(
        &mut self,
        side: Option<Side>,
        entries: &[f64],
        (sigma, mu): (f64, &[f64]),
    ) -> bool {
        let are_weights_finite = |machine: &Machine| sigma.is_finite() && machine.all_finite(mu);
        if entries.len() > mu.len()
            && self.can_flags_tell(side, entries)
            && are_weights_finite(&self.workspace.machine)
        {
            return true;
        }
        let machine = &self.workspace.machine;
        let is_long =
            entries.len() > FLAGS_IN_ENTRIES && entries.len() > 2 * (self.inputs + mu.len());
        let are_flags_complete = || {
            self.care() <= Care::Watched
                && self.are_faults_flagged
                && !self.progress.may_have_faults
        };
        let are_inputs_finite = || are_weights_finite(machine) && machine.all_finite(self.inputs());
        if is_long && are_flags_complete() && RangeFlags::are_all_clear() && are_inputs_finite() {
            return true;
        }
        machine.all_finite(entries)
    }

    #[inline(always)]
    fn run(&mut self, side: Side, task: Task, output: &mut [f64]) -> Result<()> {
        match &self.sides[side as usize].passes[task as usize] {
            Some(pass) if self.progress.care == Care::Plain => self.workspace.run(pass, output),
            _ => self.run_slowly(side, task, output)?,
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn run_slowly(&mut self, side: Side, task: Task, output: &mut [f64]) -> Result<()> {
        if self.sides[side as usize].passes[task as usize].is_none() {
            RangeFlags::unchanged_by(|| self.adopt(side, task))?;
        }
        let pass = self.plan.pass(side, task)?;
        match self.progress.care {
            Care::Plain => self.workspace.run(pass, output),
            Care::Watched => {
                self.progress.has_underflowed |= self.workspace.run_watched(pass, output)?;
            }
            Care::Scaled => unreachable!("the scaled engine does such a call, and watches it"),
            Care::Careful => self.workspace.run_carefully(pass, output)?,
        }
        Ok(())
    }
}
