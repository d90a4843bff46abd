//! Each test breaks one rule in a pass that is otherwise right.

use moi_model::op::Op;

use super::*;
use crate::program::{Code, Factors, Preset, Reach, Scalar};
use crate::testing::steps::{
    compute, consecutive, gather_run, program, register, scatter_run, work, workspace_lanes,
};

/// The first 20 places of the workspace are given.
fn verdict_on(pass: &Pass, output_len: usize) -> Verdict {
    let mut validator = Validator::default();
    validator.assume_written(work(0), 20).unwrap();
    validator.check(pass, output_len).unwrap()
}

fn verdict(steps: Vec<Step>) -> Verdict {
    verdict_on(&Pass::new(steps, Vec::new()), 0)
}

#[track_caller]
fn assert_rejected(verdict: Verdict, fault: &str) {
    let message = verdict.unwrap_err();
    assert!(message.contains(fault), "{message}");
}

fn zero(first: usize, len: usize) -> Step {
    let to = work(first);
    Step::Zero { to, len }
}

/// Eleven terms in two blocks, which read from `from` on and add to places from `to` on.
fn two_blocks(from: u32, to: usize, step: i32, shares: usize) -> Step {
    let scatter = scatter_run(workspace_lanes(from), work(to), step, 11);
    Step::Blocks(Blocks {
        shares,
        ..program(11, vec![scatter])
    })
}

#[test]
fn an_address_beyond_the_reach_is_rejected() {
    let with_reach = |workspace| Pass {
        reach: Reach {
            workspace,
            ..Reach::default()
        },
        ..Pass::new(vec![two_blocks(5, 0, 0, 1)], Vec::new())
    };
    assert_eq!(verdict_on(&with_reach(21), 0), Ok(()));
    // Only a spare lane is at offset 20.
    assert_rejected(verdict_on(&with_reach(20), 0), "offset 20 is out of range");
}

#[test]
fn a_negative_stride_must_stay_in_its_array() {
    let gather = |first| {
        let gather = gather_run(work(first), -2, 5, register(0));
        vec![Step::Blocks(program(5, vec![gather]))]
    };
    let mut pass = Pass::new(gather(8), Vec::new());
    assert_eq!(verdict_on(&pass, 0), Ok(()));
    pass.steps = gather(7);
    assert_rejected(verdict_on(&pass, 0), "offset -1 is out of range");
}

#[test]
fn the_output_is_written_completely_and_no_further() {
    let to = Address::OUTPUT;
    let pass = Pass::new(vec![Step::Zero { to, len: 3 }], Vec::new());
    assert_eq!(verdict_on(&pass, 3), Ok(()));
    assert_rejected(verdict_on(&pass, 2), "past the end of the output");
    assert_rejected(verdict_on(&pass, 4), "out[3] is never written");
}

#[test]
fn a_sum_must_be_started_before_a_step_adds_to_it() {
    assert_eq!(verdict(vec![zero(40, 11), two_blocks(0, 40, 1, 1)]), Ok(()));
    assert_rejected(
        verdict(vec![zero(40, 10), two_blocks(0, 40, 1, 1)]),
        "step 1: w[50] is read before it is written",
    );
}

#[test]
fn a_restart_forgets_what_was_written() {
    let pass = Pass::new(vec![two_blocks(0, 0, 0, 1)], Vec::new());
    let mut validator = Validator::default();
    validator.assume_written(work(0), 11).unwrap();
    assert_eq!(validator.check(&pass, 0).unwrap(), Ok(()));
    validator.restart();
    assert_rejected(validator.check(&pass, 0).unwrap(), "before it is written");
}

#[test]
fn calls_in_one_batch_must_not_depend_on_each_other() {
    let calls = |batch| {
        let call = |to, from| Scalar {
            batch,
            ..Scalar::new(Code::Op(Op::Exp), work(to), [work(from); 3])
        };
        vec![Step::Tape(Tape::new(vec![call(30, 0), call(31, 30)]))]
    };
    assert_eq!(verdict(calls(1)), Ok(()));
    assert_rejected(verdict(calls(2)), "w[30] is read before it is written");
    assert_rejected(verdict(calls(3)), "wrong size");
}

#[test]
fn registers_are_written_first_and_uniform_ones_never() {
    let with = |from, to| {
        let root = compute(Code::Op(Op::Sqrt), [register(from); 3], register(to));
        vec![Step::Blocks(Blocks {
            uniforms: vec![(work(0), 0)],
            ..program(8, vec![root])
        })]
    };
    assert_eq!(verdict(with(0, 1)), Ok(()));
    assert_rejected(verdict(with(1, 2)), "register is read before");
    assert_rejected(verdict(with(0, 0)), "all blocks need is overwritten");
}

#[test]
fn a_block_has_one_address_for_each_term() {
    let gather = gather_run(work(0), 1, 7, register(0));
    let steps = vec![Step::Blocks(program(6, vec![gather]))];
    assert_rejected(verdict(steps), "one address a term");
}

#[test]
fn two_shares_must_not_add_to_one_place() {
    assert_eq!(verdict(vec![two_blocks(0, 19, 0, 1)]), Ok(()));
    assert_rejected(
        verdict(vec![two_blocks(0, 19, 0, 2)]),
        "w[19] is written by one share and used by another",
    );
}

#[test]
fn a_share_must_not_write_what_an_earlier_one_read() {
    // The second block adds to the places 7, 6 and 5.
    assert_rejected(
        verdict(vec![zero(20, 20), two_blocks(0, 15, -1, 2)]),
        "written by one share and used by another",
    );
    assert_rejected(
        verdict(vec![zero(20, 20), two_blocks(16, 8, 1, 2)]),
        "w[16] is read by one share and written by another",
    );
}

#[test]
fn a_spare_lane_must_not_read_what_another_share_writes() {
    let adding_at = |to| verdict(vec![zero(11, 20), two_blocks(0, to, 1, 2)]);
    assert_eq!(adding_at(16), Ok(()));
    assert_rejected(adding_at(15), "w[15] is written by one share");
}

#[test]
fn a_spare_lane_must_not_overwrite_a_result() {
    let keeping_at = |to| {
        let keep = compute(
            Code::Op(Op::Exp),
            [workspace_lanes(0); 3],
            workspace_lanes(to),
        );
        verdict(vec![zero(40, 1), Step::Blocks(program(5, vec![keep]))])
    };
    assert_eq!(keeping_at(32), Ok(()));
    assert_rejected(keeping_at(33), "w[40] is overwritten by a spare lane");
}

#[test]
fn a_preset_is_never_written() {
    let preset = Preset {
        start: work(30),
        values: vec![1.0],
    };
    let pass = Pass::new(vec![zero(30, 1)], vec![preset]);
    assert_rejected(verdict_on(&pass, 0), "w[30] is a preset");
}

#[test]
fn a_copy_must_not_overlap_itself() {
    let copy = |to| {
        let (from, to) = (work(0), work(to));
        verdict(vec![Step::Copy { from, to, len: 10 }])
    };
    assert_eq!(copy(10), Ok(()));
    assert_rejected(copy(9), "w[9] is read by one share");
}

#[test]
fn the_shares_of_a_transposed_product_need_their_own_sums() {
    let rows = || LongRows {
        rows: vec![
            (work(0), consecutive(work(4), 3)),
            (work(1), consecutive(work(6), 3)),
        ],
        values: vec![1.0; 2 * LANES].into(),
        shares: 2,
        ..LongRows::default()
    };
    assert_eq!(verdict(vec![Step::Multiply(rows())]), Ok(()));
    assert_rejected(verdict(vec![Step::MultiplyTransposed(rows())]), "w[6]");
}

#[test]
fn the_spare_lanes_of_outer_products_count_too() {
    // The right vectors end at place 11, and the first share adds to place 12.
    let with_depth = |depth: u32| {
        let factors = Factors {
            left: 0,
            right: 9,
            scale: 2,
        };
        verdict(vec![Step::Outer(Panels {
            sizes: vec![(depth, 2)],
            factors: vec![factors; depth as usize],
            lines: vec![(0, consecutive(work(12), 3)), (1, consecutive(work(17), 3))],
            offsets: Vec::new(),
            bounds: vec![0, 17, usize::MAX],
            cleared: 0,
        })])
    };
    assert_eq!(with_depth(1), Ok(()));
    assert_rejected(with_depth(2), "w[12] is written by one share");
}
