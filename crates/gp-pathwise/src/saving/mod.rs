//! The record of each model. A kernel is saved by its own `Serialize`, so yours can be too.

mod basis;
mod fit;
mod local;
mod optimizer;
mod paths;
mod posteriors;
mod prior;
