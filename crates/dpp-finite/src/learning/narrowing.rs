//! Cuts factors that have columns to spare down to the ranks that were asked for.

use dpp_core::{dense, vector};
use dpp_linalg::Spectrum;
use faer::{Mat, MatRef};

use super::parameters::{Parameters, Ranks};
use crate::Error;

/// Keeps the strongest axes of `V` and the strongest pairs of `B`. A strong skew part repels much as a symmetric one does,
/// and is often learnt as one, so the other axes of `V` compete in pairs with those of `B`.
pub(super) fn narrowed(wide: &Parameters, ranks: Ranks) -> Result<Parameters, Error> {
    let mut narrow = Parameters::zeros(wide.diagonal.len(), ranks);
    narrow.diagonal.clone_from(&wide.diagonal);
    let (v, b) = wide.z().split_at_col(wide.ranks.symmetric);
    let (narrow_v, narrow_b) = narrow.z_mut().split_at_col_mut(ranks.symmetric);

    let axes = Spectrum::new(dense::times(v.transpose(), v).as_ref())?.eigenvectors();
    let principal = dense::times(v, axes.as_ref());
    let (kept, spare) = principal.split_at_col(axes.ncols().min(ranks.symmetric));
    narrow_v.subcols_mut(0, kept.ncols()).copy_from(kept);

    if ranks.skew > 0 {
        let candidates = faer::concat![[b, spare.subcols(0, spare.ncols() / 2 * 2)]];
        let mixture = strongest_pairs(candidates.as_ref(), ranks.skew)?;
        dense::write_product(narrow_b, candidates.as_ref(), mixture.as_ref());
    }
    Ok(narrow)
}

/// The matrix `M` of `width` columns for which `(B M) J (B M)ᵀ` is the nearest to `B J Bᵀ`.
fn strongest_pairs(b: MatRef<'_, f64>, width: usize) -> Result<Mat<f64>, Error> {
    let gram = Spectrum::new(dense::times(b.transpose(), b).as_ref())?;
    let roots: Vec<f64> = gram.eigenvalues().iter().map(|value| value.sqrt()).collect();
    let inverse_roots: Vec<f64> = roots.iter().map(|root| root.recip()).collect();

    // In an orthonormal basis of the span of `B`, the skew part is the small matrix `A`.
    let coordinates = gram.vectors().weighted(&roots);
    let turn = Ranks { symmetric: 0, skew: b.ncols() }.core();
    let mut a = coordinates.transpose() * turn * &coordinates;

    // Each singular value `σ` of `A` is double, and adds `σ (u vᵀ − v uᵀ)`.
    let mut pairs = Mat::zeros(gram.rank(), width);
    for first in (0..width).step_by(2) {
        let left = Spectrum::new((&a * a.transpose()).as_ref())?.eigenvectors();
        if left.ncols() == 0 {
            break;
        }
        let u = left.subcols(0, 1);
        let image = a.transpose() * u;
        let root = vector::norm(image.col_as_slice(0)).sqrt();
        pairs.subcols_mut(first, 1).copy_from(u * root);
        pairs.subcols_mut(first + 1, 1).copy_from(&image / root);
        a -= u * image.transpose() - &image * u.transpose();
    }
    Ok(gram.vectors().weighted(&inverse_roots) * pairs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernel_of_the_narrow_ranks_is_kept_whole() -> Result<(), Error> {
        let kernel = |p: &Parameters| p.z() * p.ranks.core() * p.z().transpose();
        let mut wide = Parameters::zeros(9, Ranks { symmetric: 5, skew: 8 });
        let span = Mat::from_fn(9, 4, |i, j| ((i * i + 3 * j * j + i * j) as f64).sin());
        wide.z_mut().copy_from(span * Mat::from_fn(4, 13, |i, j| ((i * j * j + i) as f64).cos()));

        let narrow = narrowed(&wide, Ranks { symmetric: 4, skew: 4 })?;
        assert!((kernel(&narrow) - kernel(&wide)).norm_max() < 1e-10);
        Ok(())
    }
}
