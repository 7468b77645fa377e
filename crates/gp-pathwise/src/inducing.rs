//! Inducing points that stand for the data.
//!
//! A sparse posterior misses the trace of the Schur complement `S` of its inducing points. The row of largest `S_ii` is
//! an outlier, which explains only itself. So candidates are drawn in proportion to `S_ii`, as in randomly pivoted
//! Cholesky (Chen, Epperly, Tropp and Webber, 2022), and those are kept that lower the trace most, which is by
//! `‖S e_i‖² / S_ii`.

use dpp_core::monitor::Task;
use dpp_core::{check, dense, streams, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::PivotedCholesky;
use faer::{Mat, MatRef};
use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngExt};

use crate::Error;

/// A round draws this many candidates, and keeps at most this many.
const CANDIDATES: usize = 64;
const KEPT: usize = 12;
/// A round ends once its best candidate has less than this share of the largest `S_ii` left. Such a pivot would spend
/// digits.
const LEAST_PIVOT: f64 = 1e-3;

/// Up to `count` rows of `x`, or fewer once no row has more variance left than `floor`. The draws are seeded, so equal
/// data give equal rows.
pub(crate) fn choose(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    count: usize,
    floor: f64,
) -> Result<Vec<usize>, Error> {
    check::fits::<f64>("the kernel matrix", x.nrows(), CANDIDATES)?;
    let mut chol = PivotedCholesky::new(kernel.diagonal(x)?)?;
    let mut rng = streams::stream(0, 0);

    let task = Task::new("inducing points", Some(count));
    while chol.pivots().len() < count && vector::largest(chol.residuals()) > floor {
        let candidates = draw_candidates(chol.residuals(), &mut rng);
        let columns = kernel.matrix(x, views::select_rows(x, &candidates).as_ref())?;
        let mut schur = columns.clone();
        let explained = views::select_rows(chol.factor(), &candidates);
        dense::add_product(schur.as_mut(), chol.factor(), explained.transpose(), -1.0);

        // Few are kept at first, when each changes most of `S`.
        let held = chol.pivots().len();
        let mut round = Round::new(schur.as_ref(), &candidates, vector::largest(chol.residuals()));
        for _ in 0..KEPT.min(1 + held / 2).min(count - held) {
            let least = floor.max(LEAST_PIVOT * vector::largest(chol.residuals()));
            let Some(best) = round.take_best(|place| chol.residuals()[candidates[place]] > least) else {
                break;
            };
            chol.push(candidates[best], |out| {
                out.copy_from_slice(columns.col_as_slice(best));
                Ok::<(), Error>(())
            })?;
            task.advance(1);
        }
    }
    Ok(chol.pivots().to_vec())
}

/// Rows in proportion to their residuals, and the row of the largest.
fn draw_candidates(residuals: &[f64], rng: &mut impl Rng) -> Vec<usize> {
    let largest = vector::largest(residuals);
    let mut rows = Vec::from_iter(residuals.iter().position(|&residual| residual == largest));
    if let Ok(law) = WeightedIndex::new(residuals.iter().map(|residual| residual / largest)) {
        rows.extend((1..CANDIDATES).map(|_| rng.sample(&law)));
    }
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// The candidates' columns `C` of `S`, as far as the choice among them needs.
struct Round {
    /// `CᵀC`.
    gram: Mat<f64>,
    /// The candidates' own rows of `C`.
    block: Mat<f64>,
}

impl Round {
    /// `unit` is the largest entry of `S`.
    fn new(schur: MatRef<'_, f64>, candidates: &[usize], unit: f64) -> Self {
        let mut gram = dense::gram(schur, unit.recip());
        dense::mirror_lower(gram.as_mut());
        Self { gram, block: views::select_rows(schur, candidates) / unit }
    }

    /// The place of the allowed candidate that lowers the trace most. It is then eliminated from the others.
    fn take_best(&mut self, is_allowed: impl Fn(usize) -> bool) -> Option<usize> {
        let Self { gram, block } = self;
        let count = block.nrows();
        let gain = |i: usize| (gram[(i, i)] / block[(i, i)]).max(0.0);
        let best = (0..count).filter(|&i| is_allowed(i)).max_by(|&i, &j| gain(i).total_cmp(&gain(j)))?;

        // Column `j` loses `t_j` times the best one.
        let t: Vec<f64> = (0..count).map(|j| block[(best, j)] / block[(best, best)]).collect();
        *gram = Mat::from_fn(count, count, |i, j| {
            gram[(i, j)] - t[i] * gram[(best, j)] - t[j] * gram[(i, best)] + t[i] * t[j] * gram[(best, best)]
        });
        *block = Mat::from_fn(count, count, |i, j| block[(i, j)] - t[j] * block[(i, best)]);
        Some(best)
    }
}
