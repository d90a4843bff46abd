//! Steps as text, for `moi plan`.
//!
//! `w[i]` is a place in the workspace, and `out[i]` one in the output. In a vector program, `r0` is a register, and
//! `w[i..]` or `c[i..]` is a number for each term, in the workspace or in the program's constants.

use moi_model::op::Op;
use rustc_hash::FxHashMap;

use super::{
    Addend, Address, AddressColumn, Blocks, Code, Instruction, LaneSource, Lanes, LongRows, Pass,
    Scalar, Step,
};

/// "1 term", or "2 terms".
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}

impl Step {
    /// One line.
    pub fn summary(&self) -> String {
        let range = |start: Address, len: usize| format!("{} from {start}", counted(len, "place"));
        let rows = |long: &LongRows| {
            let entries = counted(long.entries(), "entry");
            format!("{} of {entries}", counted(long.rows.len(), "row"))
        };
        let (text, shares) = match self {
            Step::Zero { to, len } => (format!("zero {}", range(*to, *len)), 1),
            Step::Set { to, len, .. } => (format!("set {}", range(*to, *len)), 1),
            Step::Copy { from, to, len } => (format!("copy {} to {to}", range(*from, *len)), 1),
            Step::Blocks(blocks) => {
                let instructions = counted(blocks.instructions.len(), "instruction");
                let terms = counted(blocks.terms, "term");
                let text = format!("vector program of {instructions} over {terms}");
                (text, blocks.shares)
            }
            Step::Tape(tape) => {
                let operations = counted(tape.operations().len(), "operation");
                (format!("tape of {operations}"), 1)
            }
            Step::Multiply(long) => (format!("multiply by {}", rows(long)), long.shares),
            Step::MultiplyTransposed(long) => {
                let text = format!("multiply by the transpose of {}", rows(long));
                (text, long.shares)
            }
            Step::Outer(panels) => {
                let products = counted(panels.factors.len(), "outer product");
                let lines = counted(panels.lines.len(), "line");
                let sum = format!("add {products} to {lines}");
                let text = match panels.cleared {
                    0 => sum,
                    len => format!("zero {}, and {sum}", range(Address::OUTPUT, len)),
                };
                (text, panels.shares())
            }
        };
        if shares > 1 {
            format!("{text}, in {shares} shares")
        } else {
            text
        }
    }
}

/// Writes the instructions of one pass. A preset is shown as its number rather than its place.
pub struct Listing {
    presets: FxHashMap<Address, f64>,
}

impl Pass {
    pub fn listing(&self) -> Listing {
        let mut presets = FxHashMap::default();
        for preset in &self.presets {
            for (at, &value) in preset.values.iter().enumerate() {
                presets.insert(preset.start.plus(at), value);
            }
        }
        Listing { presets }
    }
}

impl Listing {
    /// A line for each instruction of a vector program, or each operation of a tape.
    pub fn lines(&self, step: &Step) -> Vec<String> {
        match step {
            Step::Blocks(blocks) => {
                let instructions = blocks.instructions.iter();
                instructions
                    .map(|one| self.instruction(one, blocks))
                    .collect()
            }
            Step::Tape(tape) => tape
                .operations()
                .iter()
                .map(|one| self.scalar(one))
                .collect(),
            _ => Vec::new(),
        }
    }

    fn place(&self, address: Address) -> String {
        match self.presets.get(&address) {
            Some(&value) => number(value),
            None => address.to_string(),
        }
    }

    fn scalar(&self, scalar: &Scalar) -> String {
        let from = scalar
            .from
            .map(|from| self.place(Address::POINT.plus(from as usize)));
        let to = scalar.target();
        if scalar.adds_to_output() {
            return format!("{to} += {}", multiply_and_add(&from[0], &from[1], "0"));
        }
        assignment(scalar.code, [to, to.plus(1)].map(|to| to.to_string()), from)
    }

    fn instruction(&self, instruction: &Instruction, blocks: &Blocks) -> String {
        let lanes = |lanes: Lanes| self.lanes(lanes, blocks);
        match instruction {
            Instruction::Prefetch(next) => format!("prefetch {}", lanes(*next)),
            Instruction::Gather { from, to } => format!("{} = gather {}", lanes(*to), column(from)),
            Instruction::Compute { code, from, to, .. } => {
                assignment(*code, to.map(lanes), from.map(lanes))
            }
            Instruction::Scatter { from, to, is_first } => {
                let addend = |addend: &Addend| match addend.factor {
                    1.0 => lanes(addend.lanes),
                    factor => format!("{} * {}", number(factor), lanes(addend.lanes)),
                };
                let addends: Vec<String> = from.iter().map(addend).collect();
                let verb = if *is_first { "store" } else { "add" };
                match &addends[..] {
                    [only] => format!("{verb} {only} to {}", column(to)),
                    _ => format!(
                        "{verb} ({}) to the places from {}",
                        addends.join(", "),
                        column(to)
                    ),
                }
            }
        }
    }

    fn lanes(&self, lanes: Lanes, blocks: &Blocks) -> String {
        let uniform = blocks
            .uniforms
            .iter()
            .find(|uniform| uniform.1 == lanes.offset);
        match (lanes.source, uniform) {
            (LaneSource::Registers, Some(&(address, _))) => self.place(address),
            (LaneSource::Registers, None) => format!("r{}", lanes.offset as usize / blocks.width),
            (LaneSource::Workspace, _) => format!("w[{}..]", lanes.offset),
            (LaneSource::Constants, _) => format!("c[{}..]", lanes.offset),
            (LaneSource::Single, _) => self.place(Address::POINT.plus(lanes.offset as usize)),
        }
    }
}

fn number(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").into()
}

/// The addresses of the first two terms.
fn column(column: &AddressColumn) -> String {
    let first_two: Vec<Address> = match column {
        AddressColumn::Table(addresses) => addresses.iter().copied().take(2).collect(),
        AddressColumn::Runs { runs, .. } => {
            let run = runs[0];
            vec![run.start, run.start.plus(run.step as usize)]
        }
    };
    let texts: Vec<String> = first_two.iter().map(Address::to_string).collect();
    format!("{}, ...", texts.join(", "))
}

fn assignment(code: Code, [to, second]: [String; 2], [a, b, c]: [String; 3]) -> String {
    let value = match code {
        Code::SinCos => return format!("{to}, {second} = sincos({a})"),
        Code::Op(Op::Add) => format!("{a} + {b}"),
        Code::Op(Op::Sub) => format!("{a} - {b}"),
        Code::Op(Op::Mul) => format!("{a} * {b}"),
        Code::Op(Op::Div) => format!("{a} / {b}"),
        Code::Op(op) if op.is_unary() => format!("{}({a})", op.keyword().to_lowercase()),
        Code::Op(op) => format!("{}({a}, {b})", op.keyword().to_lowercase()),
        Code::LowerPower => format!("pow({b}, {c}), given {a}"),
        Code::MulAdd => multiply_and_add(&a, &b, &c),
        Code::MulSub => format!("{a} * {b} - {c}"),
        Code::SubMul => format!("{c} - {a} * {b}"),
        Code::MulMul => format!("{a} * {b} * {c}"),
    };
    format!("{to} = {value}")
}

/// A tape also copies and adds with this code. The factors 0 and 1 that it needs for that are left out.
fn multiply_and_add(a: &str, b: &str, c: &str) -> String {
    match (a, b, c) {
        ("0", "0", _) => c.into(),
        ("1", _, "0") => b.into(),
        ("1", _, _) => format!("{b} + {c}"),
        (_, _, "0") => format!("{a} * {b}"),
        _ => format!("{a} * {b} + {c}"),
    }
}
