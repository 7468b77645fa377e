//! Rows that stand for a kernel's whole matrix.

use dpp_core::{dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::RandomPivots;
use faer::MatRef;
use rand::Rng;

use crate::likelihood::{block, checked_diagonal};
use crate::{Error, KernelLikelihood, Likelihood, WeightedItems};

/// The rows of a task, and of a block of the kernel.
const BAND: usize = 8192;
const BLOCK: usize = 128;

/// Draws `size` rows of `x` for a Nyström approximation, as inducing points or as the nodes of a quadrature. There are
/// fewer if those explain every row to ten digits.
///
/// Exact randomly pivoted Cholesky, as [`RandomPivots`] draws it: each row comes in proportion to the variance that the
/// earlier ones leave it. The weights integrate. For a function that is smooth under the kernel, its weighted sum at the
/// landmarks is near its mean over all rows. They may be negative.
///
/// # Example
/// ```
/// use dpp_finite::{faer::Mat, kernels::SquaredExponential, landmarks};
///
/// let x = Mat::from_fn(10_001, 1, |i, _| i as f64 / 1e4);
/// let rule = landmarks(&SquaredExponential::new(0.3)?, x.as_ref(), 10, &mut dpp_finite::rand::rng())?;
/// let mean: f64 = rule.items.iter().zip(&rule.weights).map(|(&i, weight)| weight * x[(i, 0)].exp()).sum();
/// assert!((mean - 1.7183).abs() < 1e-3);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Epperly and Moreno, *Kernel quadrature with randomly pivoted Cholesky* (2023).
pub fn landmarks<R: Rng + ?Sized>(
    kernel: &impl Kernel,
    x: MatRef<'_, f64>,
    size: usize,
    mut rng: &mut R,
) -> Result<WeightedItems, Error> {
    of_likelihood(&KernelLikelihood::new(kernel, x)?, size, &mut rng)
}

fn of_likelihood(l: &dyn Likelihood, size: usize, rng: &mut dyn Rng) -> Result<WeightedItems, Error> {
    let entries = |rows: &[usize], columns: &[usize]| block(l, rows, columns);
    let RandomPivots { pivots, factor, .. } = RandomPivots::draw(&checked_diagonal(l)?, size, entries, rng)?;

    // The weights are `K_S⁻¹ z`, for the mean `z` of the landmarks' kernel over all rows.
    let share = (l.item_count() as f64).recip();
    let of_band = |band: std::ops::Range<usize>| {
        let mut means = vec![0.0; pivots.len()];
        for rows in Vec::from_iter(band).chunks(BLOCK) {
            dpp_core::monitor::checkpoint();
            let entries = block(l, &pivots, rows)?;
            for j in 0..rows.len() {
                vector::axpy(&mut means, share, entries.col_as_slice(j));
            }
        }
        Ok::<_, Error>(means)
    };
    let mut weights = vec![0.0; pivots.len()];
    for means in parallel::map(l.item_count() > BAND, parallel::ranges(l.item_count(), BAND), of_band) {
        vector::axpy(&mut weights, 1.0, &means?);
    }

    dense::solve_lower(factor.as_ref(), views::column_mut(&mut weights));
    dense::solve_upper(factor.transpose(), views::column_mut(&mut weights));
    dpp_core::check::slice_in_range("a weight", &weights)?;
    Ok(WeightedItems { items: pivots, weights })
}
