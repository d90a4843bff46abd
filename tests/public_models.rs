//! Public models on which versions of the AMPL Solver Library disagree, so that finite differences must decide.

use moi::Problem;

#[test]
#[ignore = "needs MOI_SPECIAL_MODELS, a folder with these CUTE models"]
fn gradients_agree_with_finite_differences() {
    let folder = std::path::PathBuf::from(std::env::var_os("MOI_SPECIAL_MODELS").expect("MOI_SPECIAL_MODELS"));
    for name in ["hs085", "dallass", "dallasm", "dallasl"] {
        let mut problem = Problem::new();
        problem.read_file(folder.join(name).with_extension("nl")).unwrap();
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
