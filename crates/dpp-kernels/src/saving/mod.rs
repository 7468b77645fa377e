//! The records of kernels. A kernel is saved alike whether its type is known or hidden, so either can load the other.

mod compound;
mod erased;
mod simple;
