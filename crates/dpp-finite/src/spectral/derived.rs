//! Processes derived from another.

use dpp_core::{Bracket, Scalar, check};

use crate::{Dpp, Error, LEnsemble, subset};

impl<T: Scalar> Dpp<T> {
    /// The process given that its draw contains `include` and avoids `exclude`.
    ///
    /// It is over the same `0..N`, and its draws contain `include`. `O(N rank²)`, so a model from features
    /// stays low-rank. A condition of probability 0 is [`Error::Impossible`].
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
        self.conditioned(include, exclude)?.into_dpp()
    }

    pub(super) fn conditioned(&self, include: &[usize], exclude: &[usize]) -> Result<LEnsemble<T>, Error> {
        subset::sorted(include, self.item_count())?;
        let excluded = subset::sorted(exclude, self.item_count())?;
        if let Some(&item) = include.iter().find(|item| excluded.binary_search(item).is_ok()) {
            return Err(Error::Impossible { item });
        }

        match self.spectrum.conditioned(include, exclude)? {
            Some(spectrum) => Ok(LEnsemble::new(spectrum)),
            None => Err(Error::Impossible { item: self.first_impossible(include, exclude)? }),
        }
    }

    /// The process with `P[S]` multiplied by `Π q_i²`: this one's `L` as similarities, and `q_i L_ij q_j` as
    /// the new `L`. `O(N rank²)`.
    ///
    /// Qualities may differ by factors up to `10²⁵⁰`, and an item of quality 0 is never drawn. Where they
    /// would lift the rounding error of a smooth kernel into the draws, that is [`Error::UnresolvedScale`].
    pub fn with_qualities(&self, qualities: &[f64]) -> Result<Self, Error> {
        self.scaled(qualities)?.into_dpp()
    }

    pub(super) fn scaled(&self, qualities: &[f64]) -> Result<LEnsemble<T>, Error> {
        check::matches("the number of qualities", self.item_count(), qualities.len())?;
        check::each_non_negative("a quality", qualities)?;

        match self.spectrum.scaled(qualities)? {
            Some(spectrum) => Ok(LEnsemble::new(spectrum)),
            None => {
                let worst = (0..qualities.len()).min_by(|&i, &j| qualities[i].total_cmp(&qualities[j]));
                Err(Error::Impossible { item: worst.unwrap_or_default() })
            }
        }
    }

    /// The item with which a condition becomes impossible, by bisection over exclusions and then inclusions.
    fn first_impossible(&self, include: &[usize], exclude: &[usize]) -> Result<usize, Error> {
        let items = [exclude, include].concat();
        let is_possible = |count: u64| {
            let (exclude, include) = items[..count as usize].split_at(exclude.len().min(count as usize));
            self.spectrum.conditioned(include, exclude).map(|given| given.is_some())
        };
        let possible =
            Bracket { holds: 0, fails: items.len() as u64 }.try_bisect(u64::BITS, is_possible)?.holds;
        Ok(items.get(possible as usize).copied().unwrap_or_default())
    }
}
