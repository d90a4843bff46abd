//! Makes the network of a model, row by row.

use moi_model::memory::check_room;
use moi_model::op::{Interval, Op};
use moi_model::{Functions, Operand, Result, Rows};

use super::forms::Builder;
use super::network::{CONSTANT, Id, Network, Relation, Term};
use super::numbers::Number;
use crate::interval::pieces::{PiecedRow, PiecedRows, PolynomialPiece};

/// A node with its child, its factor and its places in the tables, and the same again for a piece.
const BYTES_PER_ITEM: usize = 256;

impl Network {
    pub fn new(functions: &Functions, objective: usize, pieced: &PiecedRows) -> Result<Self> {
        check_room(functions.size(), BYTES_PER_ITEM)?;
        let (constraints, objectives) = (&functions.constraints, &functions.objectives);
        let mut builder = Builder::new(functions, pieced)?;
        // An .nl file has its linear rows last. They cost little, and spare the others a second visit if they come first.
        let is_nonlinear =
            |root: &Option<Operand>| root.is_some_and(|root| root.as_node().is_some());
        let last_nonlinear = constraints.expressions.iter().rposition(is_nonlinear);
        let linear_start = last_nonlinear.map_or(0, |row| row + 1);
        for row in (linear_start..constraints.len()).chain(0..linear_start) {
            builder.add_row(constraints, row, row, pieced.get(constraints, row));
        }
        builder.nodes.network.objective_start = builder.nodes.network.len() as Id;
        let pieces = pieced.get(objectives, objective);
        builder.add_row(objectives, objective, constraints.len(), pieces);
        builder.nodes.finish()
    }
}

impl Builder<'_> {
    fn add_row(&mut self, rows: &Rows, row: usize, number: usize, pieced: Option<PiecedRow>) {
        let network = &mut self.nodes.network;
        network.block_starts.push(network.len() as Id);
        let constant = self.constant(Interval::point(rows.constants[row]));
        if let Some(pieced) = pieced {
            return self.add_pieced_row(pieced, constant, number);
        }
        for (node, factor) in rows.linear.row(row).filter(|term| term.1 != 0.0) {
            let factor = self.numbers().insert_point(factor);
            self.terms.push(Term::new(node, factor));
        }
        if let Some(root) = rows.expressions[row] {
            self.gather(root, Number::ONE, 0);
        }
        self.bound_sum(constant, number);
    }

    /// The row is entered twice: as it is written, and with its pieces in place of their summands.
    fn add_pieced_row(&mut self, pieced: PiecedRow, constant: Term, number: usize) {
        self.gather_all(pieced.rest);
        let rest = self.finish_sum(0);

        let mut summands = pieced.summands;
        for piece in pieced.pieces {
            let first = self.terms.len();
            self.gather_all(summands.split_off(..piece.len()).unwrap_or_default());
            let node = self.factored(first).unwrap_or_else(|| self.piece(piece));
            self.piece_terms.push(Term::once(node));
        }
        self.join(rest);
        self.bound_sum(constant, number);

        self.terms.push(rest);
        self.terms.append(&mut self.piece_terms);
        self.bound_sum(constant, number);
    }

    /// Adds a form to the sum in hand. A sum that has a node in common with that is added term by term, so that they merge.
    fn join(&mut self, form: Term) {
        let network = &mut self.nodes.network;
        if let Some(&Relation::Sum(span)) = network.relations.get(form.node as usize) {
            let own = &network.terms[span.start as usize..span.end as usize];
            let is_common =
                |term: &Term| own.binary_search_by_key(&term.node, |own| own.node).is_ok();
            if self.terms.iter().any(is_common) {
                let constant = Term::new(CONSTANT, network.constant_of(span));
                for term in own.iter().chain([&constant]) {
                    let factor = network.numbers.product(term.factor, form.factor);
                    self.terms.push(Term::new(term.node, factor));
                }
                return;
            }
        }
        self.terms.push(form);
    }

    /// The node (a·y + b)·x, if the terms from `first` on are b·x and a·xy. With each variable written once, the
    /// rules of sums and products are exact, and much quicker than a search.
    fn factored(&mut self, first: usize) -> Option<Id> {
        let (linear, product) = match self.terms[first..] {
            [earlier, later] if earlier.node < later.node => (earlier, later),
            [later, earlier] => (earlier, later),
            _ => return None,
        };
        let Some(&Relation::Binary(Op::Mul, [left, right])) =
            self.nodes.network.relations.get(product.node as usize)
        else {
            return None;
        };
        let other = match linear.node {
            node if node == left => right,
            node if node == right => left,
            _ => return None,
        };
        let slope = Term::new(other, product.factor);
        let sum = self.nodes.push_sum(linear.factor, &[slope]);
        let whole = Relation::Binary(Op::Mul, [linear.node, sum]);
        Some(self.nodes.push(whole))
    }

    fn piece(&mut self, piece: &PolynomialPiece) -> Id {
        let mut children = Vec::from(piece.variables.map(Term::once));
        for factor in piece.factors() {
            let form = self.lasting_form(factor, 0);
            children.push(Term::once(self.node_of(form)));
        }
        self.nodes.push_piece(piece.clone(), &children)
    }

    #[inline]
    fn gather_all(&mut self, summands: &[(Operand, f64)]) {
        for &(summand, factor) in summands {
            let factor = self.numbers().insert_point(factor);
            self.gather(summand, factor, 0);
        }
    }

    fn bound_sum(&mut self, constant: Term, row: usize) {
        if !constant.factor.is_zero() {
            self.terms.push(constant);
        }
        let sum = self.finish_sum(0);
        let node = self.node_of(sum);
        self.nodes.make_row(node, row as u32);
    }
}
