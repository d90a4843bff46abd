//! The scenario tree.
//!
//! Level 0 is the root, where nothing is known. Each stage that has random variables adds a level, whose nodes are
//! the ways that all of them so far can have come out. The nodes of the last level are the scenarios.
//!
//! The tree is a product of independent *draws*: one for each discrete variable, and one for all the normal variables
//! of a stage. A node's number has the outcomes of the draws as its digits, the earliest first. With draws of 2 and 3
//! outcomes, node 4 has the outcomes 1 and 1, and its parent is node 4 / 3 = 1.

use moi_model::limits::{Budget, Limits};
use moi_model::{Result, ensure, error};

use super::laws::{Law, Laws, RandomVariable};
use super::normal::{self, SplitMix};
use super::{CAUSE, Sampling};

/// Unless the caller chooses the branches, the normal variables make about so many scenarios,
const USUAL_SCENARIOS: f64 = 1000.0;
/// or fewer, if the discrete ones would then make the whole more than this,
const USUAL_TOTAL: f64 = 10_000.0;
/// but a stage has no fewer branches than this, nor than this for each of its normal variables.
const LEAST_BRANCHES: usize = 8;
const LEAST_BRANCHES_PER_VARIABLE: usize = 2;

/// So many multiplications in dense algebra count as one item of the budget.
const PRODUCTS_PER_ITEM: usize = 256;

/// One number of a draw: the value of a discrete variable, or a standard normal variable.
struct Factor {
    /// The number of nodes once the draw has been made.
    nodes: usize,
    /// For each outcome of the draw.
    values: Vec<f64>,
}

/// A random variable, as an offset plus multiples of factors.
pub struct Realisation {
    pub level: usize,
    pub is_normal: bool,
    /// The mean, if it is normal.
    pub offset: f64,
    /// The number of each factor, with its multiple.
    pub loadings: Vec<(usize, f64)>,
}

pub struct ScenarioTree {
    /// The stage of each level after the root.
    stages: Vec<i32>,
    /// For each level, the probability of each of its nodes.
    probabilities: Vec<Vec<f64>>,
    factors: Vec<Factor>,
    /// For each parameter of the model, unless it is the same in all scenarios.
    realisations: Vec<Option<Realisation>>,
}

impl ScenarioTree {
    pub fn new(
        laws: &Laws,
        sampling: Sampling,
        limits: &Limits,
        budget: &mut Budget,
    ) -> Result<Self> {
        let counts = laws
            .variables
            .iter()
            .map(|random| random.law.outcome_count());
        let discrete_scenarios: f64 = counts.flatten().product();
        limits.check_scenarios(discrete_scenarios)?;

        let is_normal = |random: &&RandomVariable| matches!(random.law, Law::Normal { .. });
        let normals: Vec<_> = laws.variables.iter().filter(is_normal).collect();
        let triangle = covariance_factor(&normals, laws.parameters, budget)?;
        // A normal variable that does not follow from the earlier ones brings a factor of its own.
        let brings_factor = |place: usize| triangle[place][place] > 0.0;
        let own_factors = (0..normals.len()).filter(|&place| brings_factor(place));
        let factor_stages: Vec<i32> = own_factors.map(|place| normals[place].stage).collect();
        let dimensions = factor_stages.chunk_by(i32::eq).map(<[i32]>::len);
        let branches = choose_branches(dimensions.collect(), discrete_scenarios, sampling)?;
        let sampled_scenarios: f64 = branches.iter().map(|branch| branch.1 as f64).product();
        limits.check_scenarios(discrete_scenarios * sampled_scenarios)?;

        let mut tree = Self {
            stages: Vec::new(),
            probabilities: vec![vec![1.0]],
            factors: Vec::new(),
            realisations: (0..laws.parameters).map(|_| None).collect(),
        };
        let mut generator = SplitMix(sampling.seed);
        let mut branches = branches.into_iter();
        // For each normal variable so far, the factor that it has brought.
        let mut brought: Vec<Option<usize>> = Vec::new();
        for stage in laws.variables.chunk_by(|a, b| a.stage == b.stage) {
            tree.begin_level(stage[0].stage, budget)?;
            for random in stage {
                tree.add_if_discrete(random, budget)?;
            }
            let places = brought.len()..brought.len() + stage.iter().filter(is_normal).count();
            let mut next_factor = tree.factors.len()..;
            if places.clone().any(brings_factor) {
                let (dimension, points) = branches.next().expect("each such stage has branches");
                let numbers = dimension.saturating_mul(points);
                let products = numbers.saturating_mul(dimension);
                budget.spend(numbers.saturating_add(products / PRODUCTS_PER_ITEM), CAUSE)?;
                let columns = normal::sample(dimension, points, &mut generator)?;
                tree.add_draw(columns, &vec![1.0 / points as f64; points], budget)?;
            }
            for place in places {
                brought.push(brings_factor(place).then(|| next_factor.next()).flatten());
                tree.add_normal(normals[place], &triangle[place], &brought, budget)?;
            }
        }
        Ok(tree)
    }

    fn begin_level(&mut self, stage: i32, budget: &mut Budget) -> Result<()> {
        budget.spend(self.scenarios(), CAUSE)?;
        let so_far = self.probabilities[self.last_level()].clone();
        self.probabilities.push(so_far);
        self.stages.push(stage);
        Ok(())
    }

    /// Splits each node of the last level. Each column becomes a factor.
    fn add_draw(
        &mut self,
        columns: Vec<Vec<f64>>,
        chances: &[f64],
        budget: &mut Budget,
    ) -> Result<()> {
        let nodes = self.scenarios() * chances.len();
        budget.spend(nodes, CAUSE)?;
        let level = self.last_level();
        let split = |&before: &f64| chances.iter().map(move |chance| before * chance);
        self.probabilities[level] = self.probabilities[level].iter().flat_map(split).collect();
        let factors = columns.into_iter().map(|values| Factor { nodes, values });
        self.factors.extend(factors);
        Ok(())
    }

    fn add_if_discrete(&mut self, random: &RandomVariable, budget: &mut Budget) -> Result<()> {
        let Some((values, chances)) = random.law.outcomes() else {
            return Ok(());
        };
        self.realisations[random.parameter] = Some(Realisation {
            level: self.last_level(),
            is_normal: false,
            offset: 0.0,
            loadings: vec![(self.factors.len(), 1.0)],
        });
        self.add_draw(vec![values], &chances, budget)
    }

    /// `row` has its multiple of the factor that each normal variable so far has brought.
    fn add_normal(
        &mut self,
        random: &RandomVariable,
        row: &[f64],
        brought: &[Option<usize>],
        budget: &mut Budget,
    ) -> Result<()> {
        let Law::Normal { mean, .. } = random.law else {
            unreachable!("only normal variables have a row");
        };
        let pairs = brought.iter().zip(row).filter(|pair| *pair.1 != 0.0);
        let loadings = pairs.filter_map(|(&factor, &multiple)| Some((factor?, multiple)));
        let loadings: Vec<_> = loadings.collect();
        let products = loadings.len().saturating_mul(self.scenarios());
        budget.spend(products / PRODUCTS_PER_ITEM, CAUSE)?;
        self.realisations[random.parameter] = Some(Realisation {
            level: self.last_level(),
            is_normal: true,
            offset: mean,
            loadings,
        });
        Ok(())
    }

    fn last_level(&self) -> usize {
        self.stages.len()
    }

    pub fn scenarios(&self) -> usize {
        self.nodes(self.last_level())
    }

    pub fn nodes(&self, level: usize) -> usize {
        self.probabilities[level].len()
    }

    pub fn probabilities(&self, level: usize) -> &[f64] {
        &self.probabilities[level]
    }

    /// The node of an earlier level, or of the same one, that a node descends from.
    pub fn ancestor(&self, level: usize, node: usize, earlier: usize) -> usize {
        node / (self.nodes(level) / self.nodes(earlier))
    }

    /// A decision knows the random variables up to its own stage. But 0 is also the stage of all that a file has given
    /// none, and a model without stages decides first. So a decision of stage 0 knows only the stages before it.
    pub fn level_of_decision(&self, stage: i32) -> usize {
        let last_known = if stage == 0 { -1 } else { stage };
        self.stages.partition_point(|&known| known <= last_known)
    }

    pub fn realisation(&self, parameter: usize) -> Option<&Realisation> {
        self.realisations[parameter].as_ref()
    }

    pub fn level_of_parameter(&self, parameter: usize) -> usize {
        self.realisation(parameter).map_or(0, |random| random.level)
    }

    /// At a node of the variable's own level or of a later one.
    pub fn value(&self, random: &Realisation, level: usize, node: usize) -> f64 {
        let term = |&(factor, multiple): &(usize, f64)| {
            let Factor { nodes, values } = &self.factors[factor];
            let digits_so_far = node / (self.nodes(level) / nodes);
            multiple * values[digits_so_far % values.len()]
        };
        random.offset + random.loadings.iter().map(term).sum::<f64>()
    }
}

/// The Cholesky factor of the covariance matrix. As the variables are in the order of their stages, each depends only
/// on factors of its own stage and of earlier ones, and so has the right distribution given what is known by then.
fn covariance_factor(
    normals: &[&RandomVariable],
    parameters: usize,
    budget: &mut Budget,
) -> Result<Vec<Vec<f64>>> {
    let entries = normals.len().saturating_mul(normals.len() + 1) / 2;
    let products = entries.saturating_mul(normals.len()) / 3;
    budget.spend(entries.saturating_add(products / PRODUCTS_PER_ITEM), CAUSE)?;
    let mut places = vec![None; parameters];
    let mut rows = Vec::with_capacity(normals.len());
    for (place, random) in normals.iter().enumerate() {
        let mut row = vec![0.0; place + 1];
        for &(other, covariance) in &random.covariances {
            if let Some(column) = places[other] {
                row[column] = covariance;
            }
        }
        if let Law::Normal { variance, .. } = random.law {
            row[place] = variance;
        }
        places[random.parameter] = Some(place);
        rows.push(row);
    }
    normal::cholesky(&mut rows).map_err(|place| {
        error!(
            Model,
            "the covariance matrix is not positive semidefinite, as shows at the random variable {}",
            normals[place].name
        )
    })?;
    Ok(rows)
}

/// Pairs the number of normal factors of each stage that has some with its number of branches.
fn choose_branches(
    dimensions: Vec<usize>,
    discrete_scenarios: f64,
    sampling: Sampling,
) -> Result<Vec<(usize, usize)>> {
    let scenarios = USUAL_SCENARIOS.min(USUAL_TOTAL / discrete_scenarios);
    let even_share = scenarios.powf(1.0 / dimensions.len() as f64).round() as usize;
    let choose = |dimension: usize| {
        let least = LEAST_BRANCHES.max(LEAST_BRANCHES_PER_VARIABLE * dimension);
        let branches = match sampling.branches {
            0 => even_share.max(least),
            chosen => chosen,
        };
        ensure!(
            branches > dimension,
            Argument,
            "branches is {branches}, but the normal variables of one stage need {} or more to keep their covariances",
            dimension + 1
        );
        Ok((dimension, branches))
    };
    dimensions.into_iter().map(choose).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_count_through_the_outcomes_with_the_earliest_draw_first() {
        let listed = |parameter, stage, outcomes: &[(f64, f64)]| RandomVariable {
            parameter,
            name: "",
            stage,
            law: Law::Listed(outcomes.into()),
            covariances: Vec::new(),
        };
        let laws = Laws {
            variables: vec![
                listed(1, 0, &[(10.0, 0.25), (20.0, 0.75)]),
                listed(0, 4, &[(1.0, 0.5), (2.0, 0.25), (3.0, 0.25)]),
            ],
            parameters: 2,
        };
        let sampling = Sampling {
            branches: 0,
            seed: 0,
        };
        let limits = Limits::default();
        let tree = ScenarioTree::new(&laws, sampling, &limits, &mut limits.budget(0, 1)).unwrap();

        assert_eq!([0, 1, 2].map(|level| tree.nodes(level)), [1, 2, 6]);
        assert_eq!(tree.probabilities(2)[4], 0.75 * 0.25);
        assert_eq!(tree.ancestor(2, 4, 1), 1);
        let values = [1, 0].map(|index| tree.value(tree.realisation(index).unwrap(), 2, 4));
        assert_eq!(values, [20.0, 2.0]);
        let levels = [-1, 0, 1, 3, 4, 9].map(|stage| tree.level_of_decision(stage));
        assert_eq!(levels, [0, 0, 1, 1, 2, 2]);
    }
}
