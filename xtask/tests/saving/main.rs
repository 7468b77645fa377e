//! What is promised of saved models.

mod awkward;
mod cases;
mod damage;
mod forgery;
mod probes;
mod refusals;
mod round_trip;
mod version_1;
