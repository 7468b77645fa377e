//! What each route costs, in operations of a matrix product, and how high a rank that is worth.

use self::IntermediateRoute as Route;

/// An entry of `L` takes about as long as this many operations.
const ENTRY_FLOPS: f64 = 40.0;
/// So does the least that a try allocates and draws.
const LEAST_TRY: f64 = 2e5;
/// A draw by the pool takes this many times `k⁶`, and an eigendecomposition this many times `N³`.
const POOL_FLOPS: f64 = 35.0;
const WHOLE_FLOPS: f64 = 2.0;
/// The most that a draw may take: some tens of seconds.
const DRAW_LIMIT: f64 = 1e12;
/// With no fixed size the envelope has a finite mass only if `tr Δ < 1 / e`.
const LARGEST_SLACK: f64 = 0.3;

/// A set-up is weighed against this many draws.
const DRAWS: f64 = 100.0;
/// A draw is quick enough if it costs at most `FEW_TRIES` tries, plus `max(min(0.05 s, QUICK_DRAW), 0.001 s)` for a set-up
/// that costs `s`. `QUICK_DRAW` is a millisecond or two.
const FEW_TRIES: f64 = 1.5;
const SHARES_OF_SETUP: [f64; 2] = [0.05, 0.001];
const QUICK_DRAW: f64 = 4e7;

/// Up to the first rank a spectrum may still be on its plateau, where its decay so far foretells nothing.
pub(super) const PLATEAU_RANK: usize = 2048;
pub(super) const RANK_LIMIT: usize = 4096;

/// Ways to make the same draw through an approximation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IntermediateRoute {
    /// Rejection from low rank plus diagonal.
    Envelope,
    /// A DPP among `k²` independent items.
    Pool,
}

/// The numbers that decide the cost of a draw at one rank.
#[derive(Clone, Copy, Debug)]
pub(super) struct DrawCost {
    pub(super) rank: usize,
    pub(super) is_sized: bool,
    /// The size of a draw, as far as `L̂` shows it.
    pub(super) size: f64,
    /// `α tr R` and `α tr Δ`.
    pub(super) missed: f64,
    pub(super) slack: f64,
}

impl DrawCost {
    /// An upper estimate of the tries that a draw from the envelope takes.
    pub(super) fn tries(self) -> f64 {
        if self.is_sized {
            (self.size * self.slack - self.missed).exp()
        } else if self.slack <= LARGEST_SLACK {
            let growth = tree_function(self.slack);
            (growth * self.size).exp() / (1.0 - growth)
        } else {
            f64::INFINITY
        }
    }

    /// The cheaper route and the cost of its draws, if either serves. Both need `L̂` to miss at most one item of a draw.
    pub(super) fn route(self) -> Option<(Route, f64)> {
        let envelope = self.tries() * try_flops(self.rank, self.size);
        let pool = POOL_FLOPS * self.size.powi(6) + 10.0 * LEAST_TRY;
        let (route, flops) = if envelope <= pool { (Route::Envelope, envelope) } else { (Route::Pool, pool) };
        (self.missed <= 1.0 && flops <= DRAW_LIMIT).then_some((route, flops))
    }

    fn draw_flops(self) -> f64 {
        self.route().map_or(f64::INFINITY, |(_, flops)| flops)
    }

    pub(super) fn total_flops(self, item_count: usize) -> f64 {
        setup_flops(item_count, self.rank) + DRAWS * self.draw_flops()
    }

    /// Whether a draw is quick enough, were it this many times quicker.
    pub(super) fn is_quick(self, item_count: usize, lenience: f64) -> bool {
        let [large, small] = SHARES_OF_SETUP.map(|share| share * setup_flops(item_count, self.rank));
        self.draw_flops()
            <= lenience * (FEW_TRIES * try_flops(self.rank, self.size) + large.min(QUICK_DRAW).max(small))
    }

    /// The rank to try next, if a higher one promises to pay. It doubles while `L̂` is far from `L`.
    pub(super) fn next_rank(self, item_count: usize, earlier: &[Self]) -> Option<usize> {
        let next = if self.missed > 1.0 { 2 * self.rank.max(1) } else { quarter_more(self.rank) };
        if self.rank < PLATEAU_RANK && self.route().is_none() {
            return Some(next.min(PLATEAU_RANK));
        }

        // A stage well below this one gives a slope that the pilot samples' noise does not rule.
        let base = earlier.iter().rfind(|stage| 3 * stage.rank <= 2 * self.rank);
        let pays = base.is_none_or(|&base| {
            let higher =
                std::iter::successors(Some(quarter_more(self.rank)), |&rank| Some(quarter_more(rank)));
            let mut totals = higher
                .take_while(|&rank| rank < quarter_more(RANK_LIMIT))
                .map(|rank| self.foretold(base, rank.min(RANK_LIMIT)).total_flops(item_count));
            totals.any(|total| total < self.total_flops(item_count))
        });
        (pays && self.rank < RANK_LIMIT).then_some(next.min(RANK_LIMIT))
    }

    /// At a higher rank, if what is missed goes on falling as the power of the rank that it has since `base`.
    fn foretold(self, base: Self, rank: usize) -> Self {
        let power = (self.slack / base.slack).log(self.rank as f64 / base.rank as f64);
        let factor = (rank as f64 / self.rank as f64).powf(power);
        Self { rank, missed: factor * self.missed, slack: factor * self.slack, ..self }
    }
}

/// The root of `T = t e^T`, for `t` up to 0.3. Each step at least halves the error.
pub(super) fn tree_function(t: f64) -> f64 {
    (0..f64::MANTISSA_DIGITS).fold(t, |root, _| t * root.exp())
}

fn quarter_more(rank: usize) -> usize {
    rank + rank / 4 + 1
}

/// The envelope's two passes over the landmarks' columns with a triangular solve each, and its Gram matrix. The pool
/// takes somewhat less.
fn setup_flops(item_count: usize, rank: usize) -> f64 {
    item_count as f64 * rank as f64 * (3.0 * rank as f64 + 2.0 * ENTRY_FLOPS)
}

/// A try of the envelope reads and projects the rows of about `r ln k` items.
fn try_flops(rank: usize, size: f64) -> f64 {
    (rank as f64).powi(2) * (size.ln_1p() + 0.5) * (2.0 * size + ENTRY_FLOPS) + LEAST_TRY
}

/// The total at this rank if no try were rejected.
pub(super) fn least_total_flops(item_count: usize, rank: usize, size: f64) -> f64 {
    setup_flops(item_count, rank) + DRAWS * try_flops(rank, size)
}

/// The total for the whole matrix, beside which its draws cost nothing.
pub(super) fn whole_flops(item_count: usize) -> f64 {
    (item_count as f64).powi(2) * (WHOLE_FLOPS * item_count as f64 + ENTRY_FLOPS)
}
