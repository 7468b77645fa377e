//! Designs, their constants and their samplers.

mod cases;
mod costs;
mod designs;
mod noise;
