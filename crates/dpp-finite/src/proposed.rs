use dpp_core::Scalar;
use dpp_linalg::Candidates;
use faer::MatRef;

/// Items that were proposed to the chain rule.
pub(crate) struct Proposed<T> {
    pub(crate) items: Vec<usize>,
    /// Their rows of the eigenvectors, one after another, of `dim` entries each.
    pub(crate) rows: Vec<T>,
    pub(crate) dim: usize,
    pub(crate) thresholds: Vec<f64>,
}

impl<T: Scalar> Candidates<T> for Proposed<T> {
    type Item = usize;

    fn vectors(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.rows, self.dim, self.items.len())
    }

    fn thresholds(&self) -> &[f64] {
        &self.thresholds
    }

    fn item(&self, place: usize) -> usize {
        self.items[place]
    }
}
