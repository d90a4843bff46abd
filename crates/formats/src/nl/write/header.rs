//! The ten lines of counts that a `.nl` file starts with. They are text in both forms.

use moi_model::Rows;

use super::NlWriter;

impl NlWriter<'_> {
    pub(super) fn header(
        &mut self,
        entries: [usize; 2],
        longest_names: [usize; 2],
        [both, constraints, objectives]: [usize; 3],
    ) {
        let (model, order) = (self.model, &self.order);
        let two_sided = || {
            (0..model.constraints())
                .filter(|row| !model.complements.contains_key(row))
                .map(|row| model.constraint_bounds.get(row))
                .filter(|(lower, upper)| (upper - lower).is_finite())
        };
        let equations = two_sided().filter(|(lower, upper)| lower == upper).count();
        // Nonlinear rows come first, so the rows before the last one that is count as nonlinear. Some readers
        // crash on a constant in a linear constraint.
        let nonlinear = |rows: &Rows, with_constants: bool| {
            let is_nonlinear = |row: usize| {
                rows.expressions[row].is_some() || (with_constants && rows.constants[row] != 0.0)
            };
            (0..rows.len())
                .rposition(is_nonlinear)
                .map_or(0, |last| last + 1)
        };
        let in_objectives = if order.before(3) > order.before(2) {
            order.before(3)
        } else {
            order.before(1)
        };
        let [
            in_both,
            in_constraints,
            only_in_objectives,
            [_, binary, integer],
        ] = order.counts;
        let nonlinear_rows = nonlinear(&self.functions.constraints, true);
        let mut row_kinds = vec![nonlinear_rows, nonlinear(&self.functions.objectives, false)];
        let mut row_kinds_meaning = "nonlinear constraints, objectives";
        if !model.complements.is_empty() {
            row_kinds.extend(self.pair_counts(nonlinear_rows));
            row_kinds_meaning = "nonlinear constraints, objectives; complementarity constraints";
        }
        let lines: [(&[usize], &str); 9] = [
            (
                &[
                    model.variables(),
                    model.constraints(),
                    model.senses.len(),
                    two_sided().count() - equations,
                    equations,
                ],
                "variables, constraints, objectives, ranges, equations",
            ),
            (&row_kinds, row_kinds_meaning),
            (&[0, 0], "network constraints"),
            (
                &[order.before(2), in_objectives, order.before(1)],
                "nonlinear variables in constraints, objectives, both",
            ),
            (
                &[0, self.imports.len(), usize::from(self.sink.is_binary), 1],
                "network variables, functions, arithmetic, flags",
            ),
            (
                &[
                    binary,
                    integer,
                    in_both[2],
                    in_constraints[2],
                    only_in_objectives[2],
                ],
                "binary, integer, nonlinear integer variables",
            ),
            (&entries, "entries in the Jacobian, in gradients"),
            (&longest_names, "longest names of rows, variables"),
            (&[both, constraints, objectives, 0, 0], "defined variables"),
        ];
        let name: String = model
            .info("name")
            .chars()
            .take(40)
            .map(|character| {
                if character.is_control() {
                    ' '
                } else {
                    character
                }
            })
            .collect();
        let mut text = format!(
            "{}3 1 1 0\t# problem {name}\n",
            if self.sink.is_binary { 'b' } else { 'g' }
        );
        for (counts, meaning) in lines {
            text.extend(
                counts
                    .iter()
                    .map(|count| format!(" {count}"))
                    .chain([format!("\t# {meaning}\n")]),
            );
        }
        self.sink.bytes.extend(text.bytes());
    }
}
