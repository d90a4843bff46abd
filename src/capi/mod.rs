//! The C interface: pointers to slices, errors to codes. The doc comments become those of `moi.h`, whose
//! preamble (`preamble.h`) states the contract that makes every call here safe.

#![allow(
    unsafe_code,
    unsafe_op_in_unsafe_fn,
    non_snake_case,
    clippy::too_many_arguments
)]

mod ampl;
mod arguments;
mod boxes;
mod build;
mod cape;
mod codes;
mod conditions;
mod data;
mod diagnose;
mod environment;
mod evaluate;
mod expressions;
mod files;
mod floating_point;
mod fortran77;
mod guard;
mod load;
mod objectives;
mod optimum;
mod parameters;
mod parts;
mod random;
mod solve;
mod structure;
mod user_functions;
mod view;
