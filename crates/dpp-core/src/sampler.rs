use std::ops::Range;

use rand::Rng;

use crate::{InputError, streams};

/// A law from which independent draws can be made. One method gives it seeded batches over threads.
///
/// # Example
/// ```
/// use dpp_core::rand::{Rng, RngExt};
/// use dpp_core::{InputError, Sampler};
///
/// struct Die;
///
/// impl Sampler for Die {
///     type Draw = u8;
///     type Error = InputError;
///
///     fn draw(&self, rng: &mut dyn Rng) -> Result<u8, InputError> {
///         Ok(rng.random_range(1..=6))
///     }
/// }
/// assert_eq!(Die.sample_many(7, 0..1000)?[990..], Die.sample_many(7, 990..1000)?);
/// # Ok::<(), InputError>(())
/// ```
pub trait Sampler: Sync {
    /// What one draw is, such as a list of items or a matrix of points.
    type Draw: Send;

    /// Why a draw or a batch failed.
    type Error: Send + From<InputError>;

    /// Makes one draw.
    fn draw(&self, rng: &mut dyn Rng) -> Result<Self::Draw, Self::Error>;

    /// Makes the draws numbered by `range`, over threads. Draw `i` uses [stream](streams::stream) `i` of `seed`, so it is
    /// the same at any thread count and however the range is cut.
    ///
    /// Of several draws that fail, the first gives the error. A range too long to hold is [`InputError::TooLarge`].
    fn sample_many(&self, seed: u64, range: Range<u64>) -> Result<Vec<Self::Draw>, Self::Error> {
        streams::draws(seed, range, |rng| self.draw(rng))
    }
}
