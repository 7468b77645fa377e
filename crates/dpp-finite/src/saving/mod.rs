//! The record of each model. Proposal tables and other caches are left out, and built again from it.

mod implicit;
mod low_rank;
mod sequential;
mod spectral;
mod survey;
mod trees;
