//! The tests that span crates, in one program. Those of `fork.rs` and `resources.rs` each need a process to themselves.

mod hostile_input;
mod monitor;
mod read_back;
mod real_data;
mod saving;
mod structure;
