//! Seeded draws that are the same at any thread count, and however a job is cut.

use std::ops::Range;

use rand::SeedableRng;

use crate::monitor::Task;
use crate::{InputError, check, parallel};

/// The generator of a seeded draw. A seed has `2⁶⁴` independent ones.
pub type Stream = rand_chacha::ChaCha8Rng;

/// The generator of the draw with this number.
pub fn stream(seed: u64, number: u64) -> Stream {
    let mut rng = Stream::seed_from_u64(seed);
    rng.set_stream(number);
    rng
}

/// Makes the draws numbered by `range` over threads, each from its own [`stream`], and returns them in order.
///
/// Of several that fail, the first gives the error. A range too long to hold is [`InputError::TooLarge`].
pub fn draws<R: Send, E: Send + From<InputError>>(
    seed: u64,
    range: Range<u64>,
    draw: impl Fn(&mut Stream) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let count = usize::try_from(range.end.saturating_sub(range.start)).unwrap_or(usize::MAX);
    check::fits::<Option<Result<R, E>>>("the list of draws", count, 1)?;
    let task = Task::new("draws", Some(count));
    parallel::try_map(count, |place| {
        draw(&mut stream(seed, range.start + place as u64)).inspect(|_| task.advance(1))
    })
}
