//! Public models, which are not part of the project. `MOI_PUBLIC_MODELS` names their folder.

#[path = "support/round_trip.rs"]
mod round_trip;

use std::path::PathBuf;

use moi::{ErrorKind, Problem, VarType};
use round_trip::{assert_same, constants, through};

fn folder(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("MOI_PUBLIC_MODELS").expect("MOI_PUBLIC_MODELS")).join(name)
}

fn open(path: &std::path::Path) -> moi::Result<Problem> {
    let mut problem = Problem::new();
    problem.read_file(path).map(|()| problem)
}

#[test]
#[ignore = "needs MOI_PUBLIC_MODELS"]
fn every_model_survives_the_other_formats() {
    let (mut count, mut evaluated) = (0, 0);
    let paths = std::fs::read_dir(folder("nl")).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "nl")) {
        let (mut original, what) = (open(&path).unwrap(), path.display().to_string());
        let mut copy = through(&original, &["xmps", "osil", "nl"]);
        assert_eq!(constants(&original), constants(&copy), "{what}");
        let (lower, upper) = original.variable_bounds();
        let inside = |(j, start): (usize, &f64)| {
            let inset = (0.01 * (2.0 + (j as f64).sin())).min((upper[j] - lower[j]) / 3.0);
            (start + inset).max(lower[j] + inset).min(upper[j] - inset)
        };
        let x: Vec<f64> = original.start().iter().enumerate().map(inside).collect();
        (count, evaluated) = (count + 1, evaluated + usize::from(assert_same(&mut original, &mut copy, &x, &what)));
    }
    assert!(count > 0 && evaluated == count, "{evaluated} of {count} models have values at the point");
}

#[test]
#[ignore = "needs MOI_PUBLIC_MODELS"]
fn unusual_osil_files_are_read_or_refused_by_name() {
    let special = |name: &str| open(&folder("special").join(name));
    let semi = special("meanvarxsc.osil").unwrap();
    assert_eq!(semi.variable_types().iter().filter(|&&kind| kind == VarType::SemiContinuous).count(), 14);
    let mut conditional = special("lindoapiaddins.osil").unwrap();
    assert!(assert_same(&mut through(&conditional, &["osil"]), &mut conditional, &[0.7, 0.9], "lindoapiaddins"));
    for (name, refused) in [("testOperators.osil", "<allDiff>"), ("SDPA_ex.osil", "<matri")] {
        let error = special(name).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(refused), "{error}");
    }
}

/// Versions of the AMPL Solver Library disagree on these.
#[test]
#[ignore = "needs MOI_PUBLIC_MODELS"]
fn gradients_agree_with_finite_differences() {
    for name in ["hs085", "dallass", "dallasm", "dallasl"] {
        let mut problem = open(&folder("special").join(name).with_extension("nl")).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let x: Vec<f64> =
            problem.start().iter().map(|start| start + 1e-3 * (0.5 + random.f64()) * start.abs().max(10.0)).collect();
        let mut gradient = vec![0.0; x.len()];
        problem.gradient(&x, &mut gradient).unwrap();
        let size = problem.objective(&x).unwrap().abs();
        for (variable, partial) in gradient.into_iter().enumerate() {
            let step = 1e-5 * x[variable].abs().max(1.0);
            let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
                let mut moved = x.clone();
                moved[variable] += steps * step;
                problem.objective(&moved).unwrap()
            });
            let difference = (a - 8.0 * b + 8.0 * c - d) / (12.0 * step);
            let rounding = 16.0 * f64::EPSILON * size / step;
            assert!(
                (partial - difference).abs() <= 1e-6 * partial.abs() + rounding,
                "{name}[{variable}]: {partial}, {difference}"
            );
        }
    }
}
