//! Runs steps that were written by hand, on every vector path and on one thread or several.

use std::io::Write;
use std::sync::Once;

use super::{Machine, VectorPath, Workspace};
use crate::program::{Pass, Step, Validator};
use crate::testing::steps::{out, work};

/// Three threads divide neither 2 nor 4 shares evenly, and one of them gets none of 2.
const THREAD_COUNTS: [usize; 2] = [1, 3];

/// Marks a place of the workspace that has no value yet. Only such a place may be overwritten by a spare lane.
pub const UNSET: f64 = -777.0;

/// The vector paths that this processor has. The first call names the others.
pub fn paths() -> Vec<VectorPath> {
    static REPORT: Once = Once::new();
    let named = VectorPath::ALL.into_iter();
    let named = named.filter(|&path| path != VectorPath::Best);
    let (present, absent): (Vec<_>, Vec<_>) = named.partition(|path| path.level().is_ok());
    REPORT.call_once(|| {
        // The test harness would hide what `eprintln!` writes.
        let note = format!("skipped: the kernels' tests on {absent:?}, which this processor lacks");
        writeln!(std::io::stderr(), "{note}").unwrap();
    });
    present
}

/// A machine for each path and number of threads, with its description. It divides whatever has several shares.
pub fn machines() -> Vec<(Machine, String)> {
    let mut machines = Vec::new();
    for path in paths() {
        for threads in THREAD_COUNTS {
            let mut machine = Machine::new(path, threads).unwrap();
            machine.team.has_work = true;
            machines.push((machine, format!("{path:?} on {threads} threads")));
        }
    }
    machines
}

pub fn numbers(len: usize, formula: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..len).map(formula).collect()
}

/// The arrays after one machine has run a pass.
pub struct Finished {
    pub workspace: Vec<f64>,
    pub output: Vec<f64>,
    pub machine: String,
}

/// Runs the steps on each machine, starting from these arrays. The steps must keep the rules of a pass.
pub fn run_everywhere(steps: Vec<Step>, numbers: &[f64], output: &[f64]) -> Vec<Finished> {
    let pass = Pass::new(steps, Vec::new());
    let mut validator = Validator::default();
    for (offset, &number) in numbers.iter().enumerate() {
        if number != UNSET {
            validator.assume_written(work(offset), 1).unwrap();
        }
    }
    validator.assume_written(out(0), output.len()).unwrap();
    assert_eq!(validator.check(&pass, output.len()).unwrap(), Ok(()));

    let run_on = |(machine, description)| {
        let mut workspace = Workspace::on(machine);
        workspace.adopt(&pass).unwrap();
        let len = numbers.len();
        workspace.numbers.reserve(work(0), len).unwrap();
        workspace.numbers.all()[..len].copy_from_slice(numbers);
        let mut output = output.to_vec();
        workspace.run(&pass, &mut output);
        Finished {
            workspace: workspace.numbers.all()[..len].to_vec(),
            output,
            machine: description,
        }
    };
    machines().into_iter().map(run_on).collect()
}

/// The steps must turn the output `before` into exactly `after`. Small whole numbers are exact in any order of
/// summation, so the tests use those.
#[track_caller]
pub fn assert_output(steps: Vec<Step>, workspace: &[f64], before: &[f64], after: &[f64]) {
    for finished in run_everywhere(steps, workspace, before) {
        assert_same(&finished.output, after, &finished.machine);
    }
}

/// Like `assert_eq!`, but any two NaNs are alike, and only the first difference is shown.
#[track_caller]
pub fn assert_same(got: &[f64], expected: &[f64], what: &str) {
    assert_eq!(got.len(), expected.len(), "{what}");
    for (at, (got, expected)) in got.iter().zip(expected).enumerate() {
        let is_same = got == expected || (got.is_nan() && expected.is_nan());
        assert!(is_same, "{what}: place {at} is {got}, not {expected}");
    }
}
