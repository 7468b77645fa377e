//! Vecchia's likelihood for many observations: each group of rows, given its nearest earlier rows.
//!
//! The order is from coarse to fine, so the early groups see the long range and the late ones the short. Of very many
//! groups a sample stands for the rest. It favours the early ones, and takes in rare outputs and rare precise rows.

use std::collections::HashMap;
use std::ops::Range;

use dpp_core::{dense, parallel, vector, views};
use dpp_kernels::Kernel;
use dpp_linalg::SmallCholesky;
use faer::{Mat, MatRef};

use super::floor::Floor;
use super::tuned::Tuned;
use crate::features::term_count;
use crate::local::embedding::Embedding;
use crate::local::long_range::FEW_DIMENSIONS;
use crate::local::neighbours::Neighbours;
use crate::local::sites::write_lower;
use crate::{Error, jitter};

/// The earlier rows of a group, by the number of inputs.
const NEIGHBOURS: [usize; FEW_DIMENSIONS + 2] = [16, 16, 32, 48, 64];
/// The first rows are one dense group: so many for one term in a few inputs, and so many otherwise.
const HEAD: usize = 256;
const UNSCREENED_HEAD: usize = 1024;
/// Rows are of another class for each such factor by which their noise is below the median, up to this many.
const CLASS_FACTOR: f64 = 100.0;
const CLASSES: f64 = 3.0;
/// Classes and categories are put so far apart that each has groups of its own.
const APART: f64 = 1e30;

/// A group of rows after those that it is conditioned on.
pub(super) struct Family {
    pub(super) rows: Vec<usize>,
    given: usize,
    /// The number of groups that it stands for.
    weight: f64,
    x: Mat<f64>,
}

/// A [`Family`] at some parameters, with `A = K + Σ = L Lᵀ` on its rows and the columns `D` of a design.
pub(super) struct Conditional {
    /// The columns of `L⁻ᵀ` for its own rows.
    inverse: Mat<f64>,
    /// Their products with `D`, times the root of its weight.
    pub(super) whitened: Mat<f64>,
    /// `A⁻¹ D` on the given rows alone.
    of_given: Mat<f64>,
    /// `ln det(2π S)` for the Schur complement `S` of its own rows, times its weight.
    pub(super) log_det: f64,
}

/// The rows of the dense group, and the families after it, which together score at most `budget` rows of `x`.
pub(super) fn choose(
    kernel: &dyn Kernel,
    x: MatRef<'_, f64>,
    noise: &[f64],
    budget: usize,
) -> Result<(Vec<usize>, Vec<Family>), Error> {
    let embedding = Embedding::new(&[kernel], x)?;
    let mut embedded = embedding.of(x);
    if let Some(classes) = classes(noise) {
        embedded.resize_with(x.nrows(), embedded.ncols() + 1, |row, _| classes[row]);
    }
    for axis in embedding.continuous()..embedded.ncols() {
        vector::scale(embedded.col_as_slice_mut(axis), APART);
    }
    let neighbours = Neighbours::new(&embedding, embedded.as_ref())?;
    let order = neighbours.tree.order();

    let inputs = embedding.inputs.len();
    let head = if inputs <= FEW_DIMENSIONS && term_count(kernel) == 1 { HEAD } else { UNSCREENED_HEAD };
    let groups = Vec::from_iter(neighbours.tree.groups().filter(|group| group.end > head));
    let head = groups.first().map_or(order.len(), |group| group.start);

    let class_of = |group: &Range<usize>| {
        let categories = neighbours.tree.points().get(group.start, embedding.continuous()..);
        Vec::from_iter(categories.iter().map(|category| category.to_bits()))
    };
    let sample = sample(&groups, class_of, budget.saturating_sub(head));
    let family = |(group, weight): &(Range<usize>, f64)| {
        let earlier = neighbours.earlier(group.clone(), NEIGHBOURS[inputs.min(FEW_DIMENSIONS + 1)])?;
        let rows = Vec::from_iter(earlier.iter().copied().chain(group.clone()).map(|rank| order[rank]));
        Ok(Family { x: views::select_rows(x, &rows), given: earlier.len(), weight: *weight, rows })
    };
    Ok((order[..head].to_vec(), over_threads(&sample, |group, _| family(group))?))
}

/// Runs on each item with room to factor, and returns the results in order.
pub(super) fn over_threads<I: Sync, R: Send>(
    items: &[I],
    run: impl Fn(&I, &mut SmallCholesky) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    const IN_A_TASK: usize = 32;
    let tasks = parallel::map(items.len() > IN_A_TASK, items.chunks(IN_A_TASK), |items| {
        let mut chol = SmallCholesky::new();
        Vec::from_iter(items.iter().map(|item| run(item, &mut chol)))
    });
    tasks.into_iter().flatten().collect()
}

/// How much more precise each row is than most, if any is. As a category, it makes precise rows each other's neighbours.
fn classes(noise: &[f64]) -> Option<Vec<f64>> {
    let median = *noise.to_vec().select_nth_unstable_by(noise.len() / 2, f64::total_cmp).1;
    let is_precise = |own: f64| CLASS_FACTOR * own < median;
    let class = |&own: &f64| {
        if is_precise(own) { (median / own).abs().log(CLASS_FACTOR).floor().min(CLASSES) } else { 0.0 }
    };
    noise.iter().any(|&own| is_precise(own)).then(|| noise.iter().map(class).collect())
}

/// A systematic sample with at most `budget` rows, and the weight of each group in it. The `i`-th group of its class has a
/// chance in proportion to `1 / √i`, up to 1.
fn sample(
    groups: &[Range<usize>],
    class_of: impl Fn(&Range<usize>) -> Vec<u64>,
    budget: usize,
) -> Vec<(Range<usize>, f64)> {
    let mut seen = HashMap::new();
    let mut place = |group| *seen.entry(class_of(group)).and_modify(|count| *count += 1.0).or_insert(1.0f64);
    let roots = Vec::from_iter(groups.iter().map(|group| place(group).sqrt()));

    let mut level = vector::largest(&roots);
    loop {
        let mut due = 0.0;
        let mut chosen = Vec::new();
        for (group, root) in groups.iter().zip(&roots) {
            let chance = (level / root).min(1.0);
            due += chance;
            if due >= 1.0 {
                due -= 1.0;
                chosen.push((group.clone(), chance.recip()));
            }
        }

        let rows: usize = chosen.iter().map(|(group, _)| group.len()).sum();
        if rows <= budget {
            return chosen;
        }
        level *= (budget as f64 / rows as f64).min(0.98);
    }
}

impl Family {
    /// The rows that it scores.
    pub(super) fn own(&self) -> &[usize] {
        &self.rows[self.given..]
    }

    /// `noise` takes a row of the data, and its prior variance.
    pub(super) fn condition(
        &self,
        kernel: &dyn Kernel,
        noise: impl Fn(usize, f64) -> f64,
        design: Mat<f64>,
        chol: &mut SmallCholesky,
    ) -> Result<Conditional, Error> {
        let order = self.rows.len();
        let mut matrix = chol.matrix(order);
        write_lower(kernel, self.x.as_ref(), matrix.as_mut())?;
        let variances = Vec::from_iter((0..order).map(|i| matrix[(i, i)]));
        let mut factors =
            |share: &f64| chol.factor(|i| noise(self.rows[i], variances[i]) + share * variances[i]).is_ok();
        if !jitter::LADDER.iter().any(&mut factors) {
            return Err(Error::NotPositiveDefinite {
                jitter: jitter::LADDER[4] * vector::largest(&variances),
            });
        }

        let mut inverse = Mat::zeros(order, order - self.given);
        chol.write_inverse(inverse.as_mut());
        let whitened = Mat::from_fn(inverse.ncols(), design.ncols(), |i, j| {
            self.weight.sqrt() * vector::dot(inverse.col_as_slice(i), design.col_as_slice(j))
        });
        let mut of_given = design;
        for j in 0..of_given.ncols() {
            let (given, own) = of_given.col_as_slice_mut(j).split_at_mut(self.given);
            chol.solve_in_place(given);
            own.fill(0.0);
        }

        let log_det: f64 =
            (self.given..order).map(|i| (std::f64::consts::TAU * chol.deviation(i).powi(2)).ln()).sum();
        Ok(Conditional { inverse, whitened, of_given, log_det: self.weight * log_det })
    }

    /// Adds `tr(W ∂K)` for its share `W` of the cost's derivative in `A`, and returns the diagonal of `W`. The residuals
    /// are `D c`.
    pub(super) fn add_slopes(
        &self,
        kernel: &dyn Tuned,
        floor: Floor,
        conditional: &Conditional,
        c: &[f64],
        gradient: &mut [f64],
    ) -> Result<Vec<f64>, Error> {
        // With the columns `X` of `L⁻ᵀ`, `u = X Xᵀ r` and `g = A⁻¹ r` on the given rows, `2 W = X Xᵀ − u (u + 2 g)ᵀ`.
        let Conditional { inverse, whitened, of_given, .. } = conditional;
        let (order, own) = inverse.shape();
        let mut left = Mat::zeros(order, own + 1);
        let mut right = left.clone();
        for j in 0..own {
            let innovation: f64 = whitened.row(j).iter().zip(c).map(|(entry, c)| entry * c).sum();
            left.col_as_slice_mut(j).copy_from_slice(inverse.col_as_slice(j));
            right.col_as_slice_mut(j).copy_from_slice(inverse.col_as_slice(j));
            vector::axpy(
                left.col_as_slice_mut(own),
                -innovation / self.weight.sqrt(),
                inverse.col_as_slice(j),
            );
        }
        vector::axpy(right.col_as_slice_mut(own), -1.0, left.col_as_slice(own));
        for (j, c) in c.iter().enumerate() {
            vector::axpy(right.col_as_slice_mut(own), 2.0 * c, of_given.col_as_slice(j));
        }

        let mut w = Mat::zeros(order, order);
        dense::add_product(w.as_mut(), left.as_ref(), right.transpose(), 0.5 * self.weight);
        let diagonal = Vec::from_iter((0..order).map(|i| w[(i, i)]));
        for (i, variance) in kernel.diagonal(self.x.as_ref())?.into_iter().enumerate() {
            w[(i, i)] *= 1.0 + floor.slope(variance);
        }
        kernel.add_slopes(self.x.as_ref(), self.x.as_ref(), w.as_ref(), gradient)?;
        Ok(diagonal)
    }
}
