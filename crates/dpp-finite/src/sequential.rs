use dpp_core::float::{nan_as_infinity, rounding};
use dpp_core::{Sampler, Scalar, check, dense, parallel, views};
use dpp_linalg::check_hermitian;
use faer::{Mat, MatMut, MatRef};
use rand::distr::Open01;
use rand::{Rng, RngExt};

use crate::elimination::{LOST_DIGITS, Symmetry, eliminate};
use crate::{Error, subset};

/// How far a probability may stray from `[0, 1]`. A small pivot magnifies the errors in a kernel, and this
/// admits a projection of some thousand items rounded to single precision.
pub(crate) const SLACK: f64 = 1e-3;
/// Writing an entry to a fresh page takes as long as this many operations of a product.
const COPY_FLOPS: f64 = 50.0;

/// A DPP drawn item by item, with no eigendecomposition. Its kernel need not be Hermitian.
///
/// Exact. A draw is one `L D L†` factorisation of `K`, `N³/3` operations at the speed of a matrix product, or
/// one `L U` at twice that. Item `i` is kept with probability equal to its pivot; otherwise the pivot loses 1.
///
/// Whether a non-Hermitian kernel defines a DPP cannot be decided cheaply, so a draw checks the pivots it
/// meets: one more than `10⁻³` outside `[0, 1]` is an error, and [`SequentialDraw::clipped`] reports the rest.
///
/// # Example
/// ```
/// use dpp_finite::{SequentialDpp, faer::mat};
///
/// // These two items attract each other, which no Hermitian kernel allows.
/// let dpp = SequentialDpp::from_likelihood(mat![[1.0, 1.0], [-1.0, 1.0]].as_ref())?;
/// assert!((dpp.log_prob(&[0, 1])?.exp() - 0.4).abs() < 1e-14);
/// assert!(dpp.sample(&mut dpp_finite::rand::rng())?.len() <= 2);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Poulson, *High-performance sampling of generic determinantal point processes* (2019).
#[derive(Clone, Debug)]
pub struct SequentialDpp<T = f64> {
    correlation: Mat<T>,
    pub(crate) symmetry: Symmetry,
}

/// A draw of a [`SequentialDpp`], with what its factorisation showed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SequentialDraw {
    /// The items, ascending.
    pub items: Vec<usize>,
    /// The logarithm of their probability.
    pub log_prob: f64,
    /// The furthest that a pivot lay from `[0, 1]`.
    pub clipped: f64,
}

/// The distance of a pivot from `[0, 1]`, if that is within [`SLACK`].
fn stray<T: Scalar>(item: usize, pivot: T) -> Result<f64, Error> {
    let distance = (pivot - T::of(pivot.real_part().clamp(0.0, 1.0))).modulus();
    if distance <= SLACK {
        Ok(distance)
    } else {
        Err(Error::InvalidPivot { item, pivot: nan_as_infinity(pivot.real_part()) })
    }
}

pub(crate) fn checked_order<T: Scalar>(a: MatRef<'_, T>) -> Result<usize, Error> {
    let n = check::square("the kernel", a)?;
    check::fits::<T>("the kernel", n, n)?;
    check::finite("the kernel", a)?;
    Ok(n)
}

fn symmetry_of<T: Scalar>(a: MatRef<'_, T>) -> Result<Symmetry, Error> {
    let n = checked_order(a)?;
    match check_hermitian("the kernel", a) {
        Ok(asymmetry) if asymmetry <= rounding(n) => Ok(Symmetry::Hermitian),
        Ok(_) | Err(dpp_linalg::Error::NotHermitian { .. }) => Ok(Symmetry::General),
        Err(error) => Err(error.into()),
    }
}

impl<T: Scalar> SequentialDpp<T> {
    /// From a correlation kernel `K`, in `O(N²)`.
    pub fn from_correlation(k: MatRef<'_, T>) -> Result<Self, Error> {
        Self::new(symmetry_of(k)?, check::copy("the kernel matrix", k)?)
    }

    /// From a likelihood kernel, by solving for `K = (I + L)⁻¹ L` in `O(N³)`.
    pub fn from_likelihood(l: MatRef<'_, T>) -> Result<Self, Error> {
        let n = checked_order(l)?;
        let roots: Vec<f64> = (0..n).map(|i| (1.0 + l[(i, i)].modulus()).sqrt()).collect();
        let balanced = |entry: T, i: usize, j: usize| entry.times(roots[i].recip()).times(roots[j].recip());
        let identity = |i: usize, j: usize| T::of(f64::from(i == j));

        // With `D` the roots, `M = D⁻¹ (I + L) D⁻¹` has entries near 1 however steep `L` is.
        let mut shifted = views::from_fn(n, n, |i, j| balanced(l[(i, j)], i, j));
        let symmetry = symmetry_of(shifted.as_ref()).map_err(|_| Error::IllConditioned)?;
        for i in 0..n {
            shifted[(i, i)] += balanced(T::ONE, i, i);
        }

        // A column of `K` is solved for where it is small, and that of `I − K` where it is not: no digits cancel.
        let is_large = |j: usize| l[(j, j)].modulus() > 1.0;
        let mut solved =
            views::from_fn(n, n, |i, j| if is_large(j) { identity(i, j) } else { balanced(l[(i, j)], i, j) });
        let log_det = dense::solve(shifted, solved.as_mut()).log_modulus;
        if !log_det.is_finite() || !(dense::largest_part(solved.as_ref()) * f64::EPSILON <= LOST_DIGITS) {
            return Err(Error::IllConditioned);
        }

        let entry = |i: usize, j: usize| match is_large(j) {
            true => identity(i, j) - balanced(solved[(i, j)], i, j),
            false => solved[(i, j)].times(roots[j] / roots[i]),
        };
        Self::new(symmetry, views::from_fn(n, n, entry))
    }

    pub(crate) fn new(symmetry: Symmetry, correlation: Mat<T>) -> Result<Self, Error> {
        for item in 0..correlation.nrows() {
            stray(item, correlation[(item, item)])?;
        }
        Ok(Self { correlation, symmetry })
    }

    /// The number `N` of items to choose from.
    pub fn item_count(&self) -> usize {
        self.correlation.nrows()
    }

    /// The `N × N` correlation kernel `K`.
    pub fn correlation(&self) -> MatRef<'_, T> {
        self.correlation.as_ref()
    }

    /// Draws a subset, ascending. A kernel that proves to define no DPP is [`Error::InvalidPivot`].
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<Vec<usize>, Error> {
        self.sample_detailed(rng).map(|draw| draw.items)
    }

    /// Draws a subset, and gives its probability at no further cost.
    pub fn sample_detailed<R: Rng + ?Sized>(&self, rng: &mut R) -> Result<SequentialDraw, Error> {
        let n = self.item_count();
        let uniforms: Vec<f64> = (0..n).map(|_| rng.sample(Open01)).collect();
        let mut entries = self.working_copy();
        let pivots =
            eliminate(MatMut::from_column_major_slice_mut(&mut entries, n, n), self.symmetry, &uniforms);

        let mut draw = SequentialDraw { items: Vec::new(), log_prob: 0.0, clipped: 0.0 };
        for (item, (pivot, uniform)) in pivots.into_iter().zip(uniforms).enumerate() {
            draw.clipped = draw.clipped.max(stray(item, pivot)?);
            let chance = pivot.real_part().clamp(0.0, 1.0);
            if pivot.real_part() > uniform {
                draw.items.push(item);
                draw.log_prob += chance.ln();
            } else {
                draw.log_prob += (-chance).ln_1p();
            }
        }
        Ok(draw)
    }

    /// `K`, column-major. Pages that are never written cost nothing, so the Hermitian case copies only its triangle.
    fn working_copy(&self) -> Vec<T> {
        let n = self.item_count();
        let mut entries = vec![T::ZERO; n * n];
        let threads = parallel::worthwhile(COPY_FLOPS * (n * n) as f64);
        parallel::each(threads, entries.chunks_exact_mut(n.max(1)).enumerate(), |(j, column)| {
            let first = if self.symmetry == Symmetry::Hermitian { j } else { 0 };
            column[first..].copy_from_slice(&self.correlation.col_as_slice(j)[first..]);
        });
        entries
    }

    /// The logarithm of the probability of drawing exactly these distinct items, in `O(N³)`. It is the determinant
    /// of `K` on the rows of the items and `I − K` on the others.
    pub fn log_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let n = self.item_count();
        let mut mixed = check::copy("the kernel matrix", self.correlation.as_ref())?;
        for i in subset::complement(&subset::sorted(items, n)?, n) {
            for entry in mixed.col_as_slice_mut(i).iter_mut() {
                *entry = -*entry;
            }
            mixed[(i, i)] += T::ONE;
        }
        log_probability(mixed)
    }

    /// The probability that a draw contains these distinct items, which is their minor of `K`.
    pub fn inclusion_prob(&self, items: &[usize]) -> Result<f64, Error> {
        let items = subset::sorted(items, self.item_count())?;
        log_probability(Mat::from_fn(items.len(), items.len(), |i, j| self.correlation[(items[i], items[j])]))
            .map(f64::exp)
    }

    /// For every item, the probability that a draw contains it.
    pub fn marginals(&self) -> Vec<f64> {
        (0..self.item_count()).map(|i| self.correlation[(i, i)].real_part().clamp(0.0, 1.0)).collect()
    }
}

/// The logarithm of a determinant that must be a probability. A tiny one of the wrong sign is a rounded 0.
fn log_probability<T: Scalar>(a: Mat<T>) -> Result<f64, Error> {
    let dense::Determinant { phase, log_modulus } = dense::determinant(a);
    let value = phase.times(log_modulus.exp().min(f64::MAX));
    stray(0, value).map_err(|_| Error::InvalidProbability { value: value.real_part() })?;
    Ok(if phase.real_part() > 0.0 { log_modulus.min(0.0) } else { f64::NEG_INFINITY })
}

impl<T: Scalar> Sampler for SequentialDpp<T> {
    type Draw = Vec<usize>;
    type Error = Error;

    fn draw(&self, rng: &mut dyn Rng) -> Result<Vec<usize>, Error> {
        self.sample(rng)
    }
}
