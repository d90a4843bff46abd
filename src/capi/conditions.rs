//! Complementarity constraints and special ordered sets.

use libc::c_int;
use moi_model::limits::check_countable;
use moi_model::memory::{BYTES_TO_COPY, check_room};
use moi_model::{Result, ensure, error};

use super::arguments::{self, index, input, write_all, write_count};
use super::guard::{MoiEnv, with_model};
use crate::{Problem, Sos, SosType};

/// For each constraint, the variable that it complements, or index_base - 1 if it is a plain constraint. Such a
/// constraint must be 0 or more where the variable is at its lower bound, 0 or less at its upper bound, and 0 in
/// between. Its own bounds hold as well. A file may have these only with the option "accept_complementarity".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetComplements(env: *mut MoiEnv, vars: *mut c_int) -> c_int {
    with_model(env, |problem| {
        let number = |variable: Option<usize>| {
            variable.map_or(-1, |index| index as c_int) + problem.options.index_base
        };
        write_all("vars", vars, problem.complements().into_iter().map(number))
    })
}

/// Sets the variable that each constraint complements, with index_base - 1 for none. All bounds stay as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetComplements(env: *mut MoiEnv, vars: *const c_int) -> c_int {
    with_model(env, |problem| {
        let numbers = input("vars", vars, problem.constraint_count())?;
        let none = problem.options.index_base - 1;
        let partner = |at: usize| (numbers[at] != none).then(|| variable(problem, numbers, at));
        let partners = (0..numbers.len()).map(|at| partner(at).transpose());
        let partners = partners.collect::<Result<Vec<_>>>()?;
        problem.set_complements(&partners)
    })
}

/// The number of special ordered sets, and of their members in all. A file may have such sets only with the option
/// "accept_sos", but for a .nl file, which gives them in the suffixes sosno and ref.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSosSize(
    env: *mut MoiEnv,
    count: *mut c_int,
    members: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        let sets = problem.special_ordered_sets()?;
        let total = sets.iter().map(|set| set.members().len()).sum();
        check_countable(total)?;
        write_count("count", count, sets.len())?;
        write_count("members", members, total)
    })
}

/// The special ordered sets. In a set of type 1, at most one member is nonzero, and in one of type 2, at most two
/// neighbours are. Set k has the items of vars and weights from begin[k] up to begin[k + 1], by rising weight. So begin
/// has one more item than types, and starts at 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSos(
    env: *mut MoiEnv,
    types: *mut c_int,
    begin: *mut c_int,
    vars: *mut c_int,
    weights: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let sets = problem.special_ordered_sets()?;
        let mut members = Vec::new();
        let mut offsets = vec![0];
        for set in &sets {
            members.extend_from_slice(set.members());
            offsets.push(members.len() as c_int);
        }
        check_countable(members.len())?;
        let number = |member: &(usize, f64)| member.0 as c_int + problem.options.index_base;
        write_all("types", types, sets.iter().map(|set| set.kind() as c_int))?;
        write_all("begin", begin, offsets.into_iter())?;
        write_all("vars", vars, members.iter().map(number))?;
        write_all("weights", weights, members.iter().map(|member| member.1))
    })
}

/// Replaces all special ordered sets by count new ones, given as MoiGetSos gives them. The weights put the members in
/// order, and equal weights keep the order that is given. With a count of 0, the arrays may be NULL. If the suffixes
/// sosno and ref gave sets, they are removed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetSos(
    env: *mut MoiEnv,
    count: c_int,
    types: *const c_int,
    begin: *const c_int,
    vars: *const c_int,
    weights: *const f64,
) -> c_int {
    with_model(env, |problem| {
        let count = arguments::count("count", count)?;
        if count == 0 {
            return problem.set_special_ordered_sets(Vec::new());
        }
        let types = input("types", types, count)?;
        let begin = input("begin", begin, count + 1)?;
        ensure!(
            begin[0] == 0 && begin.is_sorted(),
            Argument,
            "begin must start at 0 and never fall"
        );
        let total = begin[count] as usize;
        check_room(count + total, BYTES_TO_COPY)?;
        let numbers = input("vars", vars, total)?;
        let weights = input("weights", weights, total)?;
        let mut sets = Vec::with_capacity(count);
        for (at, &code) in types.iter().enumerate() {
            let kind = SosType::from_number(code.into())
                .ok_or_else(|| error!(Argument, "types[{at}] is {code}, but must be 1 or 2"))?;
            let places = begin[at] as usize..begin[at + 1] as usize;
            let member = |place| Ok((variable(problem, numbers, place)?, weights[place]));
            let set = Sos::new(kind, places.map(member).collect::<Result<_>>()?);
            let number = at + problem.options.index_base as usize;
            sets.push(set.map_err(|error| error.at(format_args!("set {number}")))?);
        }
        problem.set_special_ordered_sets(sets)
    })
}

/// The variable that `vars[at]` names.
fn variable(problem: &Problem, vars: &[c_int], at: usize) -> Result<usize> {
    index(problem, "variable", vars[at], problem.variable_count())
        .map_err(|error| error.at(format_args!("vars[{at}]")))
}
