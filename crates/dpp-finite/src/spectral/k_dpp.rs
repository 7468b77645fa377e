use std::f64::consts::TAU;

use dpp_linalg::{Scalar, SymmetricPolynomials, routines};
use faer::{Mat, c64};
use rand::Rng;

use super::chain_rule::{self, Route};
use super::dpp::infallible_sampler;
use super::odds;
use crate::{Dpp, Error, subset};

/// A DPP conditioned on drawing exactly `k` items: `P[S] = det L_S / e_k(L)`. [`Dpp::with_size`] builds it.
///
/// Exact. After construction a draw costs `O(k log rank + k³)`, whatever the number of items.
///
/// # Example
/// ```
/// use dpp_finite::{Dpp, faer::mat};
///
/// let l = mat![[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]];
/// let pairs = Dpp::from_likelihood(l.as_ref())?.with_size(2)?;
/// assert_eq!(pairs.sample(&mut dpp_finite::rand::rng()).len(), 2);
/// assert!((pairs.log_prob(&[1, 2])?.exp() - 6.0 / 11.0).abs() < 1e-14);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Kulesza and Taskar (2012), section 5.
#[derive(Clone, Debug)]
pub struct KDpp<T = f64> {
    dpp: Dpp<T>,
    size: usize,
    /// Chooses among the eigenvectors that are not always kept.
    choice: SymmetricPolynomials,
}

impl<T: Scalar> KDpp<T> {
    pub(super) fn new(dpp: Dpp<T>, size: usize) -> Result<Self, Error> {
        let (least, rank) = (dpp.least_size(), dpp.rank());
        if size > rank {
            return Err(Error::SizeAboveRank { size, rank });
        }
        let free = size.checked_sub(least).ok_or(Error::SizeBelowLeast { size, least })?;
        Ok(Self { choice: SymmetricPolynomials::from_logs(&dpp.log_odds[least..], free)?, dpp, size })
    }

    /// `k`.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The process before its size was fixed.
    pub fn dpp(&self) -> &Dpp<T> {
        &self.dpp
    }

    /// The process given that its draw contains `include` and avoids `exclude`. The size counts `include`.
    pub fn condition(&self, include: &[usize], exclude: &[usize]) -> Result<Self, Error> {
        Self::new(self.dpp.condition(include, exclude)?, self.size)
    }

    #[doc(hidden)]
    pub fn sample_by<R: Rng + ?Sized>(&self, route: Option<Route>, mut rng: &mut R) -> Vec<usize> {
        let (sure, mut kept) = (self.dpp.least_size(), self.choice.sample(rng));
        kept.iter_mut().for_each(|j| *j += sure);
        kept.splice(..0, 0..sure);
        chain_rule::sample(&*self.dpp.basis, &kept, route, &mut rng)
    }

    /// `ln P[X = items]`, for distinct items in any order; −∞ for another size.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.dpp.item_count())?;
        if items.len() != self.size {
            return Ok(f64::NEG_INFINITY);
        }
        Ok((self.dpp.log_weight(&items) - self.choice.log_value()).min(0.0))
    }

    /// `P[i ∈ X]` for every item. Exact, in `O(rank (k + N))`.
    pub fn marginals(&self) -> Vec<f64> {
        self.dpp.basis.leverages(&[vec![1.0; self.dpp.least_size()], self.choice.marginals()].concat())
    }

    /// `P[items ⊂ X]`, for distinct items in any order.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.dpp.item_count())?;
        if items.len() >= self.size {
            return Ok(self.log_prob(&items)?.exp());
        }
        // Rescaling `L` leaves this law alone; with the mean size at `k`, the coefficient sought is a large one.
        let (sure, rank) = (self.dpp.least_size(), self.dpp.rank());
        let target = (self.size as f64).max(sure as f64 + 0.25).min(rank as f64 - 0.25);
        let shift = odds::solve_shift(|shift| odds::expected_size(&self.dpp.log_odds, shift) - target);
        let chances: Vec<f64> =
            self.dpp.log_odds.iter().map(|odds| odds::probability(odds + shift)).collect();
        let rows = self.dpp.basis.vectors.weighted_rows(&items, |_| 1.0);
        Ok(inclusion_at_size(
            &Mat::from_fn(items.len(), rank, |i, j| rows[(i, j)].complex()),
            &chances,
            self.size,
        ))
    }
}

/// `P[A ⊂ X | size k]`, from the rows of `A`, by reading the coefficient of `zᵏ` off the unit circle in
/// `E[z^|X|; A ⊂ X] = Π(1 − λ + λz) · det K_A(z)`, where `K(z)` has the eigenvalues `λz / (1 − λ + λz)`.
fn inclusion_at_size(rows: &Mat<c64>, chances: &[f64], size: usize) -> f64 {
    let (count, variance) = (rows.nrows() as f64, chances.iter().map(|p| p * (1.0 - p)).sum::<f64>());
    // By Bernstein's inequality sizes this far from `k` have chance below `e⁻⁴⁵`, so they do not alias.
    // An odd number of nodes avoids `z = −1`, where a factor may vanish.
    let nodes = ((count + 10.0 * (variance + count).sqrt()) as usize + 32).min(chances.len() + 1) | 1;
    let (mut joint, mut total) = (0.0, 0.0);
    for node in 0..=nodes / 2 {
        let root =
            |power: usize| c64::cis(TAU * (node as u64 * power as u64 % nodes as u64) as f64 / nodes as f64);
        let z = root(1);
        let factors: Vec<c64> = chances.iter().map(|p| 1.0 - p + p * z).collect();
        let weight = factors.iter().product::<c64>() * root(size).conj() * if node == 0 { 1.0 } else { 2.0 };
        let scaled =
            Mat::from_fn(rows.nrows(), rows.ncols(), |i, j| rows[(i, j)] * (chances[j] * z / factors[j]));
        let minor = routines::times_adjoint(scaled.as_ref(), rows.as_ref());
        let (phase, log_modulus) = routines::lu_solve(minor, Mat::zeros(rows.nrows(), 0).as_mut());
        joint += (weight * phase).re * log_modulus.exp();
        total += weight.re;
    }
    (joint / total).clamp(0.0, 1.0)
}

infallible_sampler!(KDpp);
