//! The tests from outside: through the public Rust API, the C library and the command.
//!
//! They are one program, because each further program would compile the helpers and link the library again.

mod accurate_operators;
mod ampl_protocol;
mod asl_adapter;
mod bundled_solver;
mod c_programs;
mod checked_solves;
mod command_line;
mod conditions;
mod diagnosis;
mod documentation;
mod drivers;
mod edge_starts;
mod edits;
mod errors;
mod every_function;
mod expressions;
mod extremes;
mod fortran;
mod hard_cases;
mod header;
mod hosts;
mod imported;
mod infix;
mod intervals;
mod mps_dialects;
mod mps_files;
mod nl_files;
mod nop2_files;
mod objectives;
mod operators;
mod osil_files;
mod osil_functions;
mod other_programs;
mod polish_text;
mod public_models;
mod relations;
mod scale;
mod smaller_models;
mod solving;
mod stochastic;
mod strings;
mod support;
mod unasked;
mod user_functions;
