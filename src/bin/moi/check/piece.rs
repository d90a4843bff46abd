//! The model, or a piece of it, at the point that is being checked.
//!
//! The *functions* of a model are its objective, its constraints and the components of its Lagrangian's gradient. They
//! are numbered in that order, and a piece knows those that it has by their numbers in the whole model.

use moi::{ErrorKind, Problem, Row};

pub struct Piece {
    pub problem: Problem,
    x: Vec<f64>,
    mu: Vec<f64>,
    /// Its variables and its functions, each in increasing order.
    variables: Vec<usize>,
    pub functions: Vec<usize>,
    /// The functions' values at the point.
    pub here: Vec<f64>,
}

impl Piece {
    pub fn whole(problem: Problem, x: Vec<f64>, mu: Vec<f64>) -> moi::Result<Self> {
        let variables = (0..x.len()).collect();
        let functions = (0..1 + mu.len() + x.len()).collect();
        Self::new(problem, x, mu, variables, functions)
    }

    fn new(
        problem: Problem,
        x: Vec<f64>,
        mu: Vec<f64>,
        variables: Vec<usize>,
        functions: Vec<usize>,
    ) -> moi::Result<Self> {
        let mut piece = Self {
            problem,
            x,
            mu,
            variables,
            functions,
            here: Vec::new(),
        };
        piece.here = piece.values()?;
        Ok(piece)
    }

    /// The piece with the objective and those functions that `is_kept` marks. A variable whose component of the
    /// gradient is left out is fixed, which turns what depends only on such variables into constants.
    pub fn narrowed(&self, is_kept: &[bool]) -> moi::Result<Self> {
        let (of_rows, of_variables) = is_kept[1..].split_at(self.mu.len());
        let constraints = (0..self.mu.len()).filter(|&row| of_rows[row]);
        let rows: Vec<Row> = [Row::Objective]
            .into_iter()
            .chain(constraints.map(Row::Constraint))
            .collect();
        let all = self.x.iter().copied().enumerate();
        let fixed: Vec<_> = all
            .filter(|&(variable, _)| !of_variables[variable])
            .collect();
        let (problem, _) = self.problem.with_rows(&rows)?.with_fixed(&fixed)?;
        Self::new(
            problem,
            marked(&self.x, of_variables),
            marked(&self.mu, of_rows),
            marked(&self.variables, of_variables),
            marked(&self.functions, is_kept),
        )
    }

    /// The functions' values after these variables have moved to these values. `None` is outside a domain.
    pub fn values_at(&mut self, moves: &[(usize, f64)]) -> moi::Result<Option<Vec<f64>>> {
        let point = self.x.clone();
        for (variable, value) in moves {
            let own = self.variables.binary_search(variable);
            self.x[own.expect("a piece has the variables that it checks")] = *value;
        }
        let values = self.values();
        self.x = point;
        match values {
            Err(error) if error.kind() == ErrorKind::Evaluation => Ok(None),
            values => values.map(Some),
        }
    }

    /// Where a function that the piece has is among its own.
    pub fn place_of(&self, function: usize) -> usize {
        let place = self.functions.binary_search(&function);
        place.expect("a piece has the functions of the variables that it checks")
    }

    fn values(&mut self) -> moi::Result<Vec<f64>> {
        let Self { problem, x, mu, .. } = self;
        let mut values = vec![0.0; self.functions.len()];
        let mut weighted = vec![0.0; x.len()];
        let (rows, gradient) = values.split_at_mut(1 + mu.len());
        rows[0] = problem.objective(x)?;
        problem.constraints(x, &mut rows[1..])?;
        problem.gradient(x, gradient)?;
        problem.jacobian_transpose_product(x, mu, &mut weighted)?;
        for (sum, term) in gradient.iter_mut().zip(weighted) {
            *sum += term;
        }
        Ok(values)
    }
}

fn marked<T: Copy>(items: &[T], marks: &[bool]) -> Vec<T> {
    let pairs = items.iter().zip(marks);
    pairs
        .filter_map(|(&item, &is_marked)| is_marked.then_some(item))
        .collect()
}
