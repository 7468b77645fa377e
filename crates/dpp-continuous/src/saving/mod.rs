//! The record of each model, which is what its constructor was given.

mod ensembles;
mod families;
mod stationary;
