//! Designs, their constants and their samplers.

mod cases;
mod costs;
mod designs;
mod narrow;
mod noise;
mod noisy_values;
