//! Designs, their constants and their samplers.

mod cases;
mod designs;
