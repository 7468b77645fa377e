use dpp_core::float::binary_scale;
use dpp_core::simd::vectorized;
use dpp_core::{check, parallel, views};

use crate::Error;

/// Shifts that go through the matrix together: enough registers' worth to hide a division's latency.
const LANES: usize = 32;
/// Newton's method is slow inside a cluster; after this many rounds only bisection is used.
const NEWTON_ROUNDS: usize = 24;
/// Bisection halves every bracket, so it ends within 55 rounds of the last Newton step.
const ROUNDS: usize = NEWTON_ROUNDS + 64;
/// The least modulus of a pivot, far below rounding error for a matrix of norm about 1.
const TINY_PIVOT: f64 = 1e-100;

/// A row of one probe, with its division, takes as long as this many operations of a product.
const ROW_FLOPS: f64 = 30.0;

/// The eigenvalues of a real symmetric tridiagonal matrix, ascending, each within a few `ε ‖T‖`.
///
/// `O(n²)` time and `O(n)` memory. Sturm counts bracket every eigenvalue and Newton's method refines it.
/// The eigenvalues do not depend on each other, so they fill SIMD lanes and threads.
///
/// # Example
/// ```
/// let values = dpp_linalg::tridiagonal_eigenvalues(&[2.0, 2.0], &[1.0])?;
/// assert!((values[0] - 1.0).abs() < 1e-14 && (values[1] - 3.0).abs() < 1e-14);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
pub fn tridiagonal_eigenvalues(diagonal: &[f64], off_diagonal: &[f64]) -> Result<Vec<f64>, Error> {
    largest_tridiagonal_eigenvalues(diagonal, off_diagonal, diagonal.len())
}

/// The last `count` of the [`tridiagonal_eigenvalues`], in `O(n · count)`.
pub fn largest_tridiagonal_eigenvalues(
    diagonal: &[f64],
    off_diagonal: &[f64],
    count: usize,
) -> Result<Vec<f64>, Error> {
    let n = diagonal.len();
    check::that("the number of eigenvalues", count as f64, count <= n, "at most the order")?;
    check::matches("the length of the off-diagonal", n.saturating_sub(1), off_diagonal.len())?;
    let largest = check::finite("the diagonal", views::column(diagonal))?
        .max(check::finite("the off-diagonal", views::column(off_diagonal))?);
    if n <= 1 || largest == 0.0 {
        return Ok(diagonal[n - count..].to_vec());
    }

    let scale = binary_scale(largest);
    let couplings = std::iter::once(&0.0).chain(off_diagonal).map(|entry| (entry / scale).powi(2));
    let row = |(entry, coupling): (&f64, f64)| Row { diagonal: entry / scale, coupling };
    let rows: Vec<Row> = diagonal.iter().zip(couplings).map(row).collect();
    let tolerance = 2.0 * f64::EPSILON * (largest / scale);

    let mut searches = first_brackets(&rows, count, tolerance);
    let mut values = vec![0.0; count];
    for round in 0..ROUNDS {
        let shifts: Vec<f64> = searches.iter().map(|search| search.guess).collect();
        let mut probes = probe(&rows, &shifts).into_iter();
        searches.retain_mut(|search| {
            let open =
                probes.next().is_some_and(|probe| search.advance(probe, round < NEWTON_ROUNDS, tolerance));
            values[search.index + count - n] = search.guess * scale;
            open
        });

        if searches.is_empty() {
            values.sort_by(f64::total_cmp);
            check::slice_in_range("an eigenvalue", &values)?;
            return Ok(values);
        }
    }
    Err(Error::NoConvergence { what: "the search for eigenvalues", iterations: ROUNDS })
}

/// A row of the scaled matrix.
#[derive(Clone, Copy)]
struct Row {
    diagonal: f64,
    /// The square of the entry to the left of the diagonal.
    coupling: f64,
}

/// The search for eigenvalue number `index`, which lies in `low..=high`.
struct Search {
    index: usize,
    low: f64,
    high: f64,
    guess: f64,
}

/// What the factorisation of `T − x I` tells.
#[derive(Clone, Copy)]
struct Probe {
    /// The number of eigenvalues below `x`.
    below: usize,
    /// `Σ 1 / (x − λ)`.
    log_derivative: f64,
}

impl Search {
    /// Moves the guess, and returns whether it needs another probe.
    fn advance(&mut self, probe: Probe, newton: bool, tolerance: f64) -> bool {
        let upwards = probe.below <= self.index;
        if upwards {
            self.low = self.guess;
        } else {
            self.high = self.guess;
        }

        let step = -probe.log_derivative.recip();
        // A step is trusted only if no other eigenvalue lies on its way.
        let ours = if upwards {
            probe.below == self.index && step > 0.0
        } else {
            probe.below == self.index + 1 && step < 0.0
        };

        // Next to a zero pivot the derivative is all rounding error, so only counts may end the search:
        // a step within the tolerance is lengthened to land beyond the eigenvalue and close the bracket.
        let aim = self.guess + step;
        let next = self.guess + step.abs().max(tolerance).copysign(step);
        let closed = self.high - self.low <= 2.0 * tolerance;
        let middle = 0.5 * (self.low + self.high);
        self.guess = match closed {
            true if (self.low..=self.high).contains(&aim) => aim,
            false if newton && ours && self.low < next && next < self.high => next,
            _ => middle,
        };
        !closed
    }
}

/// Brackets for the last `count` eigenvalues, from one grid over Gershgorin's interval.
fn first_brackets(rows: &[Row], count: usize, tolerance: f64) -> Vec<Search> {
    let n = rows.len();
    let radius = |i: usize| {
        rows[i].coupling.sqrt() + rows.get(i + 1).map_or(0.0, |next| next.coupling.sqrt()) + 4.0 * tolerance
    };
    let low = (0..n).map(|i| rows[i].diagonal - radius(i)).fold(f64::INFINITY, f64::min);
    let high = (0..n).map(|i| rows[i].diagonal + radius(i)).fold(f64::NEG_INFINITY, f64::max);

    let cells = count.max(LANES - 1).min(n);
    let grid: Vec<f64> = (0..=cells).map(|cell| low + (high - low) * cell as f64 / cells as f64).collect();
    let counts = probe(rows, &grid);

    let mut cell = 0;
    let search = |index| {
        while cell + 1 < cells && counts[cell + 1].below <= index {
            cell += 1;
        }

        let low = grid[cell];
        let high = grid[cell + 1];
        let before = counts[cell].below;
        let sharing = counts[cell + 1].below.saturating_sub(counts[cell].below);
        let place = ((index.saturating_sub(before) as f64 + 0.5) / sharing.max(1) as f64).min(1.0);
        Search { index, low, high, guess: low + (high - low) * place }
    };
    (n - count..n).map(search).collect()
}

fn probe(rows: &[Row], shifts: &[f64]) -> Vec<Probe> {
    let threads = parallel::worthwhile(ROW_FLOPS * rows.len() as f64 * shifts.len() as f64);
    let mut probes = parallel::map(threads, shifts.chunks(LANES), |chunk| {
        let mut x = [chunk[0]; LANES];
        x[..chunk.len()].copy_from_slice(chunk);
        vectorized(
            #[inline(always)]
            || probe_lanes(rows, &x),
        )
    })
    .into_flattened();
    probes.truncate(shifts.len());
    probes
}

/// The pivots are `q_i = d_i − x − e² / q_{i−1}`, and the log-derivative is `Σ q_i′ / q_i`.
#[inline(always)]
fn probe_lanes(rows: &[Row], x: &[f64; LANES]) -> [Probe; LANES] {
    let [mut inverse, mut ratio, mut sum, mut negative] = [[0.0; LANES]; 4];
    for &Row { diagonal, coupling } in rows {
        for lane in 0..LANES {
            let carried = coupling * inverse[lane];
            let pivot = diagonal - x[lane] - carried;
            let pivot = if pivot.abs() < TINY_PIVOT { -TINY_PIVOT } else { pivot };
            inverse[lane] = pivot.recip();
            ratio[lane] = carried.mul_add(ratio[lane], -1.0) * inverse[lane];
            sum[lane] += ratio[lane];
            negative[lane] += if pivot < 0.0 { 1.0 } else { 0.0 };
        }
    }
    std::array::from_fn(|lane| Probe { below: negative[lane] as usize, log_derivative: sum[lane] })
}
