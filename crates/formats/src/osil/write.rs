//! A model as OSiL that is valid by the schema.

use std::ffi::CStr;
use std::fmt::{self, Display};

use moi_model::op::Op;
use moi_model::sparse::Matrix;
use moi_model::{
    Functions, Graph, INFO_KEYS, Model, Result, Sense, Sos, UserFunction, decode, error,
};

use super::operators::{element, spell};
use super::{DUAL_START, SEMI, START, TYPES};
use crate::domain::{Domain, hidden_semis};
use crate::labels::{Labels, Rules, replacing};
use crate::numbers::Shortest;
use crate::text::put;
use crate::tree::{TreeToken, Walker, check_size, rewrite};
use crate::{Context, Warnings, readers};

/// XML has no way to write these.
fn is_illegal(character: char) -> bool {
    (character < ' ' && !"\t\n\r".contains(character))
        || matches!(character, '\u{fffe}' | '\u{ffff}')
}

/// Text that stays as it is, also in an attribute.
fn escaped(text: &str) -> String {
    let text = quick_xml::escape::escape(text).replace(is_illegal, "_");
    text.replace('\t', "&#9;")
        .replace('\n', "&#10;")
        .replace('\r', "&#13;")
}

struct Double(f64);

impl Display for Double {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            f64::INFINITY => formatter.write_str("INF"),
            f64::NEG_INFINITY => formatter.write_str("-INF"),
            value => Shortest(value).fmt(formatter),
        }
    }
}

/// An attribute, unless it has its default value.
fn attribute(text: &mut String, name: &str, value: f64, default: f64) {
    if value != default {
        put!(text, " {name}=\"{}\"", Double(value));
    }
}

pub fn write(model: &Model, context: Context, warnings: &mut Warnings) -> Result<String> {
    let functions = rewrite(&model.functions, "OSiL", spell)?;
    let labels = Labels::new(
        model,
        &Rules {
            legalize: |name| replacing(name, is_illegal),
            must_be_unique: false,
        },
        warnings,
    );
    let sets = model.sets();
    let has_own_weights = |set: &Sos| {
        let weights = set.members().iter().map(|member| member.1);
        weights
            .zip(1..)
            .any(|(weight, place)| weight != f64::from(place))
    };
    warnings.left_out(
        "OSiL",
        [
            (model.has_suffixes_besides_sets(), "suffixes"),
            (
                sets.iter().any(has_own_weights),
                "the weights in special ordered sets",
            ),
            (model.objective > 0, "choices among objectives"),
        ],
    );
    readers::warn_of_osil(model, warnings);
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    for (target, values) in [(START, &model.start), (DUAL_START, &model.dual_start)] {
        if values.iter().any(|&value| value != 0.0) {
            put!(text, "<?{target}");
            values
                .iter()
                .enumerate()
                .filter(|entry| *entry.1 != 0.0)
                .for_each(|(index, &value)| put!(text, "\n{index} {}", Shortest(value)));
            put!(text, " ?>\n");
        }
    }
    for variable in hidden_semis(model) {
        put!(text, "<?{SEMI} {variable} ?>\n");
    }
    put!(
        text,
        "<osil xmlns=\"os.optimizationservices.org\">\n<instanceHeader>\n"
    );
    for key in INFO_KEYS
        .into_iter()
        .filter(|key| !model.info(key).is_empty())
    {
        put!(text, "<{key}>{}</{key}>\n", escaped(model.info(key)));
    }
    put!(text, "</instanceHeader>\n<instanceData>\n");
    declarations(&mut text, model, &labels);
    matrix(&mut text, &functions.constraints.linear);
    expressions(&mut text, &functions, context)?;
    special_ordered_sets(&mut text, &sets);
    Ok(text + "</instanceData>\n</osil>\n")
}

fn declarations(text: &mut String, model: &Model, labels: &Labels) {
    let (functions, (constraints, objectives)) =
        (&model.functions, labels.rows.split_at(model.constraints()));
    put!(
        text,
        "<variables numberOfVariables=\"{}\">\n",
        model.variables()
    );
    for (index, name) in labels.variables.iter().enumerate() {
        put!(text, "<var name=\"{}\"", escaped(name));
        let domain = Domain::of(model, index);
        TYPES[1..]
            .iter()
            .filter(|known| known.1 == domain.kind)
            .for_each(|known| put!(text, " type=\"{}\"", known.0));
        attribute(text, "lb", domain.lower, 0.0);
        attribute(text, "ub", domain.upper, f64::INFINITY);
        put!(text, "/>\n");
    }
    put!(
        text,
        "</variables>\n<objectives numberOfObjectives=\"{}\">\n",
        objectives.len()
    );
    for (index, name) in objectives.iter().enumerate() {
        let sense = if model.senses[index] == Sense::Maximize {
            "max"
        } else {
            "min"
        };
        let entries = functions
            .objectives
            .linear
            .row(index)
            .filter(|entry| entry.1 != 0.0);
        put!(
            text,
            "<obj name=\"{}\" maxOrMin=\"{sense}\" numberOfObjCoef=\"{}\"",
            escaped(name),
            entries.clone().count()
        );
        attribute(text, "constant", functions.objectives.constants[index], 0.0);
        // The schema has no default weight, so a model with weights states them all.
        if model.has_objective_weights() {
            put!(
                text,
                " weight=\"{}\"",
                Double(model.objective_weight(index))
            );
        }
        put!(text, ">\n");
        entries.for_each(|(variable, factor)| {
            put!(
                text,
                "<coef idx=\"{variable}\">{}</coef>\n",
                Shortest(factor)
            )
        });
        put!(text, "</obj>\n");
    }
    put!(
        text,
        "</objectives>\n<constraints numberOfConstraints=\"{}\">\n",
        constraints.len()
    );
    for (index, name) in constraints.iter().enumerate() {
        put!(text, "<con name=\"{}\"", escaped(name));
        attribute(
            text,
            "lb",
            model.constraint_bounds.lower[index],
            f64::NEG_INFINITY,
        );
        attribute(
            text,
            "ub",
            model.constraint_bounds.upper[index],
            f64::INFINITY,
        );
        attribute(
            text,
            "constant",
            functions.constraints.constants[index],
            0.0,
        );
        put!(text, "/>\n");
    }
    put!(text, "</constraints>\n");
}

fn matrix(text: &mut String, matrix: &Matrix) {
    if matrix.pattern().is_empty() {
        return;
    }
    let mut array = |before: &str, name: &str, items: &mut dyn Iterator<Item = f64>| {
        put!(text, "{before}<{name}>\n");
        items.for_each(|item| put!(text, "<el>{}</el>\n", Shortest(item)));
        put!(text, "</{name}>\n");
    };
    let opening = format!(
        "<linearConstraintCoefficients numberOfValues=\"{}\">\n",
        matrix.pattern().len()
    );
    array(
        &opening,
        "start",
        &mut matrix.pattern().starts().iter().map(|&start| start.into()),
    );
    array(
        "",
        "colIdx",
        &mut matrix
            .pattern()
            .columns()
            .iter()
            .map(|&column| column.into()),
    );
    array("", "value", &mut matrix.values().iter().copied());
    put!(text, "</linearConstraintCoefficients>\n");
}

fn expressions(text: &mut String, functions: &Functions, context: Context) -> Result<()> {
    let (graph, library) = (&functions.graph, context.library);
    check_size(functions, context.limits, |_| false)?;
    check_strings(graph, library)?;
    let objectives = functions
        .objectives
        .expressions
        .iter()
        .zip((1_i64..).map(|number| -number));
    let roots = objectives
        .chain(functions.constraints.expressions.iter().zip(0..))
        .filter(|root| root.0.is_some());
    let (count, mut walker) = (roots.clone().count(), Walker::new(&functions.graph));
    if count == 0 {
        return Ok(());
    }
    put!(
        text,
        "<nonlinearExpressions numberOfNonlinearExpressions=\"{count}\">\n"
    );
    for (&root, number) in roots {
        put!(text, "<nl idx=\"{number}\">");
        let begin = text.len();
        walker.walk(
            (root, 0.0),
            |_| false,
            |token| write_token(text, token, graph, library),
        );
        // The schema allows <if> and <userF> as arguments, but not as the root.
        let written = &text[begin..];
        if written.starts_with("<if>") || written.starts_with("<userF ") {
            text.insert_str(begin, "<sum>");
            put!(text, "</sum>");
        }
        put!(text, "</nl>\n");
    }
    put!(text, "</nonlinearExpressions>\n");
    Ok(())
}

/// The order of the members stands for their weights.
fn special_ordered_sets(text: &mut String, sets: &[Sos]) {
    if sets.is_empty() {
        return;
    }
    put!(
        text,
        "<specialOrderedSets numberOfSOS=\"{}\">\n",
        sets.len()
    );
    for set in sets {
        let (kind, count) = (set.kind() as u8, set.members().len());
        put!(
            text,
            "<sos type=\"{kind}\"><variables numberOfEl=\"{count}\">"
        );
        for (variable, _) in set.members() {
            put!(text, "<el>{variable}</el>");
        }
        put!(text, "</variables></sos>\n");
    }
    put!(text, "</specialOrderedSets>\n");
}

/// A name may be changed to fit XML, but a function would give other results for a changed string.
fn check_strings(graph: &Graph, library: &[UserFunction]) -> Result<()> {
    let calls = (0..graph.len() as u32).filter(|&node| graph.op(node) == Op::Call);
    for call in calls {
        let arguments = graph.call_arguments(call).iter();
        let mut strings = arguments.filter_map(|&argument| graph.string(argument));
        let fits = |string: &CStr| string.to_str().is_ok_and(|text| !text.contains(is_illegal));
        if let Some(string) = strings.find(|string| !fits(string)) {
            return Err(error!(
                Unsupported,
                "XML cannot express the string {string:?} in a call of {}",
                library[graph.label(call)].name
            ));
        }
    }
    Ok(())
}

fn write_token(text: &mut String, token: TreeToken, graph: &Graph, library: &[UserFunction]) {
    match token {
        TreeToken::Variable(variable) => put!(text, "<variable idx=\"{variable}\"/>"),
        TreeToken::Number(value) => put!(text, "<number value=\"{}\"/>", Double(value)),
        TreeToken::Start(op, _) => put!(text, "<{}>", element(op)),
        TreeToken::End(op) => put!(text, "</{}>", element(op)),
        TreeToken::Call(function, _) => {
            put!(
                text,
                "<userF name=\"{}\">",
                escaped(&library[function].name)
            )
        }
        TreeToken::String(operand) => {
            let string = graph.string(operand).expect("the operand is a string");
            put!(
                text,
                "<string value=\"{}\"/>",
                escaped(&decode(string.to_bytes()))
            )
        }
        TreeToken::Shared(_) => unreachable!("OSiL shares no nodes"),
    }
}
