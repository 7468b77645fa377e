//! Processes derived from another, through its factors `(V, F)`: `V` spans the eigenvectors that are always kept,
//! and `F F†` is the rest of `L`. Qualities scale their rows, an exclusion drops one, and an inclusion eliminates it.

use dpp_linalg::internal::{Accuracy, Eigenvectors, Factors, Inexact, binary_scale};
use dpp_linalg::{Scalar, Spectrum, check, routines};
use faer::Mat;

use crate::{Dpp, Error, subset};

/// A bound on the noise is generous, and a draw can come near it. Its probability is 0 only well within the bound.
const NOISE_OF_A_DRAW: f64 = 1.0 / 64.0;

impl<T: Scalar> Dpp<T> {
    /// The process given that its draw contains `include` and avoids `exclude`.
    ///
    /// It is over the same `0..N`, and its draws contain `include`. `O(N rank²)`, so a model from features
    /// stays low-rank.
    ///
    /// # Example
    /// ```
    /// use dpp_finite::{Dpp, faer::Mat};
    ///
    /// let given = Dpp::from_likelihood(Mat::<f64>::identity(3, 3).as_ref())?.condition(&[2], &[0])?;
    /// assert!((given.log_prob(&[1, 2])?.exp() - 0.5).abs() < 1e-14);
    /// # Ok::<(), dpp_finite::Error>(())
    /// ```
    pub fn condition(&self, include: &[usize], exclude: &[usize]) -> Result<Self, Error> {
        let n = self.item_count();
        subset::sorted(include, n)?;
        let excluded = subset::sorted(exclude, n)?;
        if let Some(&item) = include.iter().find(|item| excluded.binary_search(item).is_ok()) {
            return Err(Error::Impossible { item });
        }

        let Some((others, rest)) = self.rest_given(include, exclude)? else {
            return Err(Error::Impossible { item: self.first_impossible(include, exclude)? });
        };

        // The rest is solved on the other items alone, so that the conditioned ones are exactly in or out.
        let forced = include.len();
        let mut vectors = Mat::zeros(n, forced + rest.rank());
        for (j, &item) in include.iter().enumerate() {
            vectors[(item, j)] = T::ONE;
        }
        let inner = rest.basis.vectors.weighted(|_| 1.0);
        routines::scatter_rows(inner.as_ref(), &others, vectors.subcols_mut(forced, rest.rank()));

        let mut of_rows = vec![0.0; n];
        for (&item, &share) in others.iter().zip(rest.basis.accuracy.of_rows.iter().flatten()) {
            of_rows[item] = share;
        }
        let of_vectors = [&vec![0.0; forced][..], &rest.basis.accuracy.of_vectors].concat();
        let accuracy = Accuracy { of_vectors, of_rows: Some(of_rows) };

        let log_odds = [vec![f64::INFINITY; forced], rest.log_odds].concat();
        Ok(Self::assemble((Eigenvectors::from_columns(vectors.as_ref()), accuracy), log_odds, rest.clipping))
    }

    /// The process with `P[S]` multiplied by `Π q_i²`: this one's `L` as similarities, and `q_i L_ij q_j` as
    /// the new `L`. `O(N rank²)`.
    ///
    /// Qualities may differ by factors up to `10²⁵⁰`, and an item of quality 0 is never drawn.
    pub fn with_qualities(&self, qualities: &[f64]) -> Result<Self, Error> {
        check::matches("the number of qualities", self.item_count(), qualities.len())?;
        for &quality in qualities {
            check::non_negative("a quality", quality)?;
        }

        let best = routines::largest(qualities);
        let unit = binary_scale(best);
        let mut matrix = self.factor_rows(&Vec::from_iter(0..self.item_count()));
        matrix.scale_rows(&Vec::from_iter(qualities.iter().map(|quality| quality / unit)));

        let worst =
            || qualities.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(item, _)| item);
        let weighted = self.of_factors(Factors::new(matrix, self.least_size()), unit, best)?;
        weighted.ok_or_else(|| Error::Impossible { item: worst() })
    }

    /// `ln det L_S`, or with eigenvalues 1 its limit `ln det(V_S† V_S) + ln det(Q† F_S F_S† Q)`, where `Q` spans
    /// the complement of the columns of `V_S`.
    pub(super) fn log_weight(&self, items: &[usize]) -> f64 {
        let sure = self.least_size();
        if items.len() < sure || items.len() > self.rank() {
            return f64::NEG_INFINITY;
        }

        let mut matrix = self.factor_rows(items);
        matrix.noise *= NOISE_OF_A_DRAW;
        match T::include_rows(Factors::new(matrix, sure), items.len()) {
            Some((rest, log_weight)) if rest.certain_count() == 0 => {
                log_weight + (items.len() - sure) as f64 * self.log_scale()
            }
            _ => f64::NEG_INFINITY,
        }
    }

    /// The items that a condition leaves open and their process, unless the condition is impossible.
    fn rest_given(&self, include: &[usize], exclude: &[usize]) -> Result<Option<(Vec<usize>, Self)>, Error> {
        let n = self.item_count();
        let others = subset::complement(&subset::sorted(&[include, exclude].concat(), n)?, n);
        let factors = Factors::new(self.factor_rows(&[include, &others].concat()), self.least_size());

        let Some((factors, _)) = T::include_rows(factors, include.len()) else { return Ok(None) };
        Ok(self.of_factors(factors, 1.0, 1.0)?.map(|rest| (others, rest)))
    }

    /// The item with which a condition becomes impossible, by bisection over exclusions and then inclusions.
    fn first_impossible(&self, include: &[usize], exclude: &[usize]) -> Result<usize, Error> {
        let items = [exclude, include].concat();
        let mut possible = 0;
        let mut impossible = items.len();
        while impossible > possible + 1 {
            let middle = possible.midpoint(impossible);
            let (exclude, include) = items[..middle].split_at(middle.min(exclude.len()));
            if self.rest_given(include, exclude)?.is_some() {
                possible = middle;
            } else {
                impossible = middle;
            }
        }
        Ok(items.get(possible).copied().unwrap_or_default())
    }

    /// The largest finite log-odds, by which the others are scaled to stay in range.
    fn log_scale(&self) -> f64 {
        self.log_odds.get(self.least_size()).copied().unwrap_or(0.0)
    }

    /// The rows of `(V, F)` for some items, with `F F†` in units of `exp(log_scale)`.
    fn factor_rows(&self, items: &[usize]) -> Inexact<T> {
        let amplitude = |log_odds: &f64| (0.5 * (log_odds - self.log_scale())).exp().min(1.0);
        let weights: Vec<f64> = self.log_odds.iter().map(amplitude).collect();
        let entries = self.basis.vectors.weighted_rows(items, |j| weights[j]);
        self.basis.accuracy.bound(entries, items, self.item_count(), &weights, self.least_size())
    }

    /// The process of factors that are in `unit` times this one's units, and whose rows have grown by up to `growth`.
    /// `None` if the columns of `V` are dependent.
    fn of_factors(&self, factors: Factors<T>, unit: f64, growth: f64) -> Result<Option<Self>, Error> {
        let sure = factors.certain_count();
        let Some(spectrum) = Spectrum::of_factors(factors, 1.0)? else { return Ok(None) };

        let shift = self.log_scale() + 2.0 * unit.ln();
        let free_odds = spectrum.log_eigenvalues().into_iter().map(|log| log + shift);
        let log_odds = std::iter::repeat_n(f64::INFINITY, sure).chain(free_odds).collect();

        let mut clipping = dpp_linalg::Clipping::default();
        clipping.merge(self.clipping, growth);
        clipping.merge(spectrum.clipping(), (0.5 * shift).exp().min(f64::MAX));
        Ok(Some(Self::assemble(spectrum.into_eigenvectors(), log_odds, clipping)))
    }
}
