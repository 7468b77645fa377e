use crate::LowRankDpp;

/// The outcome of [`Fitter::fit`](crate::Fitter::fit).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The process that was learnt.
    pub model: LowRankDpp,
    /// The mean log-probability of all the sets under it.
    pub log_prob: f64,
    /// The best mean log-probability of the sets held back, before the model was shown them. It estimates that of new
    /// sets.
    pub held_out_log_prob: Option<f64>,
    /// The steps taken.
    pub iterations: usize,
    /// Why the search ended.
    pub stop: FitStop,
}

/// Why a [`Fit`] ended.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum FitStop {
    /// The sets held back no longer gained.
    HeldOut,
    /// No step gained.
    Converged,
    /// Its budget of steps was spent.
    Budget,
    /// A [monitor](crate::monitor) said to finish.
    Callback,
}
