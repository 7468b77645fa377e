//! The kernels of first-order Sobolev spaces on the line.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use dpp_kernels::arguments::{check_block, check_gradient};
use dpp_kernels::{Error, Kernel};
use faer::{MatMut, MatRef};

/// A Green's function `u(min(x, y)) · u(−max(x, y))`.
#[derive(Clone, Copy)]
pub(super) enum Green {
    Interval,
    ZeroAtEnds,
    Gaussian,
}

/// A point with `u(x)` and `u(−x)`.
struct Factors {
    x: f64,
    rising: f64,
    falling: f64,
}

impl Green {
    /// `u(x)`.
    fn rising(self, x: f64) -> f64 {
        match self {
            Self::Interval => (1.0 + x).cosh() / 2f64.sinh().sqrt(),
            Self::ZeroAtEnds => (1.0 + x) * FRAC_1_SQRT_2,
            Self::Gaussian => TAU.sqrt() * (0.5 * x * x).exp() * 0.5 * libm::erfc(-x * FRAC_1_SQRT_2),
        }
    }

    /// `u′(x)`.
    fn slope(self, x: f64) -> f64 {
        match self {
            Self::Interval => (1.0 + x).sinh() / 2f64.sinh().sqrt(),
            Self::ZeroAtEnds => FRAC_1_SQRT_2,
            Self::Gaussian => x * self.rising(x) + 1.0,
        }
    }

    fn factors(self, x: MatRef<'_, f64>) -> Vec<Factors> {
        x.col(0).iter().map(|&x| Factors { x, rising: self.rising(x), falling: self.rising(-x) }).collect()
    }
}

impl Kernel for Green {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        self.rising(x[0].min(y[0])) * self.rising(-x[0].max(y[0]))
    }

    fn dim(&self) -> Option<usize> {
        Some(1)
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        let rows = self.factors(x);
        for (j, column) in self.factors(y).into_iter().enumerate() {
            for (entry, row) in out.as_mut().col_mut(j).iter_mut().zip(&rows) {
                *entry =
                    if row.x < column.x { row.rising * column.falling } else { column.rising * row.falling };
            }
        }
        Ok(())
    }

    /// At a centre the slope is the mean of the two sides.
    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;
        let x = point[0];

        // The weighted factors of the centres on either side of the point.
        let mut before = 0.0;
        let mut after = 0.0;
        for (&center, weight) in centers.col(0).iter().zip(weights) {
            let weight = if center == x { 0.5 * weight } else { *weight };
            if center <= x {
                before += weight * self.rising(center);
            }
            if center >= x {
                after += weight * self.rising(-center);
            }
        }

        gradient[0] += after * self.slope(x) - before * self.slope(-x);
        Ok(after * self.rising(x) + before * self.rising(-x))
    }
}
