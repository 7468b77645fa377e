//! The weights `w ~ N(0, I)` given `b = A w + ε` for standard normal `ε`, from the QR factors of `A` under `I`.
//!
//! Their precision `I + AᵀA` is never formed. Under tiny noise `A` is huge, and the rounding error of `AᵀA` would
//! exceed the `I` that keeps it definite.

use dpp_core::{check, dense, views};
use dpp_linalg::Qr;
use faer::{Mat, MatRef};

use crate::Error;

/// The equations so far, reduced to `R w = c`.
pub(crate) struct Ridge {
    upper: Mat<f64>,
    /// `c`, with a column for each right-hand side.
    targets: Mat<f64>,
    /// The least `‖w‖² + ‖A w − b‖²`, summed over the right-hand sides.
    pub(crate) misfit: f64,
}

impl Ridge {
    pub(crate) fn new(weights: usize, sides: usize) -> Self {
        Self { upper: Mat::identity(weights, weights), targets: Mat::zeros(weights, sides), misfit: 0.0 }
    }

    /// Adds rows to `A` and `b`.
    pub(crate) fn observe(&mut self, a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Result<(), Error> {
        let rows = faer::concat![[self.upper], [a]];
        let targets = faer::concat![[self.targets], [b]];
        check::in_range("an observation over its noise", rows.as_ref())?;
        check::in_range("an observation over its noise", targets.as_ref())?;

        // A reflection spoils the small rows unless the large ones come first.
        let lengths = dense::squared_rows(rows.as_ref());
        let mut order: Vec<usize> = (0..lengths.len()).collect();
        order.sort_by(|&i, &j| lengths[j].total_cmp(&lengths[i]));
        let qr = Qr::new(views::select_rows(rows.as_ref(), &order).as_ref())?;
        let turned = qr.q_adjoint_times(views::select_rows(targets.as_ref(), &order).as_ref())?;

        let (kept, missed) = turned.split_at_row(self.upper.nrows());
        self.misfit += missed.squared_norm_l2();
        self.targets = kept.to_owned();
        self.upper = qr.upper().to_owned();
        Ok(())
    }

    /// The mean of the weights, with a column for each right-hand side.
    pub(crate) fn mean(&self) -> Result<Mat<f64>, Error> {
        self.solve(self.targets.clone())
    }

    /// `R⁻¹`, a factor of their covariance.
    pub(crate) fn spread(&self) -> Result<Mat<f64>, Error> {
        self.solve(Mat::identity(self.upper.nrows(), self.upper.nrows()))
    }

    fn solve(&self, mut b: Mat<f64>) -> Result<Mat<f64>, Error> {
        dense::solve_upper(self.upper.as_ref(), b.as_mut());
        check::in_range("the solution", b.as_ref())?;
        Ok(b)
    }

    /// `ln det(I + AᵀA)`.
    pub(crate) fn log_det(&self) -> f64 {
        2.0 * self.upper.diagonal().column_vector().iter().map(|pivot| pivot.abs().ln()).sum::<f64>()
    }
}
