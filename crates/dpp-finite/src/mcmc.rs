use dpp_core::float::rounding;
use dpp_core::{monitor, vector, views};
use dpp_linalg::IncrementalCholesky;
use rand::{Rng, RngExt};

use crate::likelihood::{INDEFINITE, check_semidefinite, checked_diagonal, fill_checked};
use crate::spectral::NEGLIGIBLE;
use crate::{Error, Greedy, Likelihood, subset};

/// A Markov chain on subsets whose law tends to a DPP or a k-DPP.
///
/// MCMC: states are correlated, and exact only in the limit. A move at `k` items reads `k` entries of `L`
/// and costs `O(k²)`, with no allocation once warm. Acceptance uses ratios of determinants, never the
/// determinants themselves, so nothing underflows. An `L` whose law depends on its rounding error is refused, as
/// [`Error::Unresolved`] or [`Error::UnresolvedScale`].
///
/// # Example
/// ```
/// use dpp_finite::{FeatureLikelihood, Mcmc, faer::mat};
///
/// let phi = mat![[1.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
/// let mut chain = Mcmc::exchange(FeatureLikelihood::new(phi.as_ref())?, 2)?;
/// for state in chain.states(10, &mut dpp_finite::rand::rng()).take(5) {
///     assert!(state?.contains(&2));
/// }
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// - Anari, Oveis Gharan and Rezaei, *Monte Carlo Markov chain algorithms for sampling strongly Rayleigh distributions
///   and determinantal point processes* (2016).
/// - Li, Jegelka and Sra, *Fast mixing Markov chains for strongly Rayleigh measures, DPPs, and constrained sampling*
///   (2016).
#[derive(Clone, Debug)]
pub struct Mcmc<L> {
    pub(crate) likelihood: L,
    diagonal: Vec<f64>,
    /// The chance that a move is an exchange.
    pub(crate) exchange_share: f64,
    /// In the order of the factor's rows.
    pub(crate) items: Vec<usize>,
    pub(crate) factor: IncrementalCholesky,
    /// The proposed item's column against those held, and a column of the inverse. Both are kept to save allocating.
    cross: Vec<f64>,
    solved: Vec<f64>,
    pub(crate) additions_and_deletions: Tally,
    pub(crate) exchanges: Tally,
}

/// How the moves of one kind have fared.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub(crate) struct Tally {
    pub(crate) accepted: u64,
    pub(crate) proposed: u64,
}

impl Tally {
    fn record(&mut self, accepted: bool) {
        self.accepted += u64::from(accepted);
        self.proposed += 1;
    }

    fn share(self) -> Option<f64> {
        (self.proposed > 0).then(|| self.accepted as f64 / self.proposed as f64)
    }
}

impl<L: Likelihood> Mcmc<L> {
    /// The chain for the DPP that adds or deletes one item, from the empty set.
    pub fn add_delete(likelihood: L) -> Result<Self, Error> {
        Self::new(likelihood, 0.0)?.checked_at_random_size()
    }

    /// The chain for the k-DPP that swaps one item for another, from the greedy selection.
    pub fn exchange(likelihood: L, size: usize) -> Result<Self, Error> {
        let start = greedy_start(&likelihood, size)?;
        Self::new(likelihood, 1.0)?.starting_at(&start)
    }

    /// The chain for the DPP that makes either kind of move with chance ½, from the empty set.
    pub fn mixed(likelihood: L) -> Result<Self, Error> {
        Self::new(likelihood, 0.5)?.checked_at_random_size()
    }

    pub(crate) fn new(likelihood: L, exchange_share: f64) -> Result<Self, Error> {
        Ok(Self {
            diagonal: checked_diagonal(&likelihood)?,
            likelihood,
            exchange_share,
            items: Vec::new(),
            factor: IncrementalCholesky::new(),
            cross: Vec::new(),
            solved: Vec::new(),
            additions_and_deletions: Tally::default(),
            exchanges: Tally::default(),
        })
    }

    /// Refuses an `L` whose rounding error rivals the gains at which the chain adds items.
    fn checked_at_random_size(self) -> Result<Self, Error> {
        // Group 0 has the items whose errors are negligible even together, and group 1 the others.
        let error = |item: usize| rounding(0) * self.diagonal[item];
        let count = self.diagonal.len();
        let groups: Vec<usize> =
            (0..count).map(|item| usize::from(error(item) * count as f64 > NEGLIGIBLE)).collect();
        let large: usize = groups.iter().sum();
        if large == 0 {
            return Ok(self);
        }

        // The chain goes on adding items until all their gains sum to about 1.
        let limits = [0, large];
        let greedy = Greedy::new(large).for_chain().with_group_limits(&groups, &limits);
        match greedy.with_min_gain((large as f64).recip()).select(&self.likelihood) {
            Err(Error::Unresolved { .. }) => Err(Error::UnresolvedScale),
            picked => picked.map(|_| self),
        }
    }

    /// Starts from these items instead, which must have positive probability. An exchange chain keeps their number.
    pub fn with_start(self, items: &[usize]) -> Result<Self, Error> {
        let is_resized = self.exchange_share == 1.0 && items.len() > self.items.len();
        let chain = self.starting_at(items)?;
        if is_resized {
            greedy_start(&chain.likelihood, items.len())?;
        }
        Ok(chain)
    }

    fn starting_at(mut self, items: &[usize]) -> Result<Self, Error> {
        subset::sorted(items, self.diagonal.len())?;
        self.items.clear();
        self.factor.truncate(0);
        for &item in items {
            monitor::checkpoint();
            self.read_cross(item)?;
            if !self.push(item)? {
                return Err(Error::Impossible { item });
            }
        }
        Ok(self)
    }

    /// The matrix `L`, as it was given.
    pub fn likelihood(&self) -> &L {
        &self.likelihood
    }

    /// The current items, in no particular order.
    pub fn items(&self) -> &[usize] {
        &self.items
    }

    /// The log-determinant `ln det L_S` of the current items.
    pub fn log_det(&self) -> f64 {
        self.factor.log_det()
    }

    /// The share of additions and deletions accepted, once one has been proposed.
    pub fn add_delete_acceptance(&self) -> Option<f64> {
        self.additions_and_deletions.share()
    }

    /// The share of exchanges accepted, once one has been proposed.
    pub fn exchange_acceptance(&self) -> Option<f64> {
        self.exchanges.share()
    }

    /// Proposes one move, and returns whether the state changed.
    pub fn step<R: Rng + ?Sized>(&mut self, rng: &mut R) -> Result<bool, Error> {
        if self.diagonal.is_empty() {
            return Ok(false);
        }

        monitor::checkpoint();
        let item = rng.random_range(0..self.diagonal.len());
        let exchange = rng.random::<f64>() < self.exchange_share;
        let position = self.items.iter().position(|&held| held == item);
        let uniform = rng.random::<f64>();

        let moved = match (exchange, position) {
            (true, None) if !self.items.is_empty() => {
                self.try_exchange(rng.random_range(0..self.items.len()), item, uniform)?
            }
            // Staying put when the item is already held keeps the chain aperiodic.
            (true, _) => false,
            // Adding and deleting use the heat-bath rule `r / (1 + r)` for the same reason.
            (false, None) => uniform < (1.0 - uniform) * self.gain(item)? && self.push(item)?,
            (false, Some(position)) => {
                uniform < (1.0 - uniform) * self.inverse_column(position)? && self.remove(position)?
            }
        };

        let tally = if exchange { &mut self.exchanges } else { &mut self.additions_and_deletions };
        tally.record(moved);
        Ok(moved)
    }

    /// The endless sequence of states, each ascending and `thinning` moves after the last.
    pub fn states<'a, R: Rng + ?Sized>(
        &'a mut self,
        thinning: usize,
        rng: &'a mut R,
    ) -> impl Iterator<Item = Result<Vec<usize>, Error>> + 'a {
        std::iter::repeat_with(move || {
            for _ in 0..thinning {
                self.step(rng)?;
            }
            subset::sorted(&self.items, self.diagonal.len())
        })
    }

    /// With `A = L_S`, swapping row `p` for an item with column `c` and gain `s` multiplies the determinant by
    /// `s (A⁻¹)_pp + (A⁻¹ c)_p²`. This holds at full rank too, where `s = 0`.
    fn try_exchange(&mut self, position: usize, item: usize, uniform: f64) -> Result<bool, Error> {
        let gain = self.gain(item)?;
        let own = self.inverse_column(position)?;
        if uniform >= gain.max(0.0) * own + vector::dot(&self.solved, &self.cross).powi(2) {
            return Ok(false);
        }

        // Either term may be rounding error times a ratio of qualities. So the ratio is taken again as a single pivot
        // over that of the item that leaves, which is `1 / own`.
        self.factor.move_to_end(position)?;
        self.items[position..].rotate_left(1);
        self.cross.remove(position);
        let last = self.cross.len();
        let least = uniform / own;
        if !admitted(self.factor.replace_last(&self.cross, self.diagonal[item], least))? {
            return Ok(false);
        }
        self.items[last] = item;
        Ok(true)
    }

    fn read_cross(&mut self, item: usize) -> Result<(), Error> {
        self.cross.resize(self.items.len(), 0.0);
        fill_checked(&self.likelihood, &self.items, &[item], views::column_mut(&mut self.cross))
    }

    fn gain(&mut self, item: usize) -> Result<f64, Error> {
        self.read_cross(item)?;
        let own = self.diagonal[item];
        let gain = self.factor.schur_complement(&self.cross, own)?;
        if gain < -INDEFINITE * own {
            check_semidefinite(item, own, self.factor.pivot(&self.cross, own)?)?;
        }
        Ok(gain)
    }

    /// Solves for column `p` of `A⁻¹`, and returns `(A⁻¹)_pp`: the factor by which deleting row `p` changes `det A`.
    fn inverse_column(&mut self, position: usize) -> Result<f64, Error> {
        self.solved.clear();
        self.solved.extend((0..self.items.len()).map(|row| f64::from(row == position)));
        self.factor.solve_in_place(&mut self.solved)?;
        Ok(self.solved[position])
    }

    /// Appends the item whose column is in `cross`, unless it depends on those held.
    fn push(&mut self, item: usize) -> Result<bool, Error> {
        let pushed = admitted(self.factor.push(&self.cross, self.diagonal[item]))?;
        self.items.extend(pushed.then_some(item));
        Ok(pushed)
    }

    fn remove(&mut self, position: usize) -> Result<bool, Error> {
        self.factor.remove(position)?;
        self.items.remove(position);
        Ok(true)
    }
}

/// The greedy selection of this size, if `L` resolves the sets of that size.
fn greedy_start(likelihood: &impl Likelihood, size: usize) -> Result<Vec<usize>, Error> {
    match Greedy::new(size).for_chain().select(likelihood) {
        Ok(start) if start.items().len() < size => {
            Err(Error::SizeAboveRank { size, rank: start.items().len() })
        }
        Ok(start) => Ok(start.items().to_vec()),
        Err(Error::Unresolved { .. }) => Err(Error::Unresolved { size }),
        Err(error) => Err(error),
    }
}

/// Whether the factor took a row.
fn admitted(pivot: Result<f64, dpp_linalg::Error>) -> Result<bool, Error> {
    match pivot {
        Ok(_) => Ok(true),
        Err(dpp_linalg::Error::NotPositiveDefinite { .. }) => Ok(false),
        Err(error) => Err(error.into()),
    }
}
