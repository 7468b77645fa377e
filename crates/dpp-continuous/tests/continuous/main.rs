//! Closed forms and hard inputs. The laws of the samplers are tested by `cargo xtask verify`.

mod cases;
mod families;
mod likelihood;
mod models;
mod patterns;
mod sweeps;
mod trends;
mod windows;
