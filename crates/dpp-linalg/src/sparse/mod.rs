//! The Schur complement of each row given only some earlier ones, which makes the inverse of a Cholesky factor sparse.

pub(crate) mod small;

use std::ops::Range;

use dpp_core::monitor::{self, Task};
use dpp_core::simd::{Arch, LANES, Simd, WithSimd, prefetch, vectorized};
use dpp_core::{InputError, check, parallel, vector};

use self::small::SmallCholesky;
use crate::Error;

/// Groups in one task.
const GROUPS: usize = 64;
/// A sweep asks for the weights of the panel this far ahead.
const AHEAD: usize = 2;
/// A product with the inverse is cut into this many sums, each of which takes a vector.
const SHARES: usize = 4;

/// Vecchia's approximation `Â = L Lᵀ` of a covariance matrix, held as the sparse `L⁻¹ = D^(−½) (I − B)`.
///
/// Row `i` of `B` holds the weights by which some earlier variables predict variable `i`, and `D_ii` is the variance
/// that they leave. Of all inverse factors with that pattern this one is nearest in Kullback–Leibler divergence. The rows
/// come in groups that share their earlier variables, so one dense factorisation serves a whole group and products
/// run over its rows in SIMD lanes.
///
/// `B` is kept in single precision. With `τ` added to the diagonal of a matrix of unit variances, that changes a
/// prediction by a variance of at most `10⁻¹⁴ D_ii / τ`. The products panic on a vector of the wrong length.
///
/// # Example
/// ```
/// use dpp_linalg::{Error, SparseFactor, faer::Mat};
///
/// // A random walk is Markov, so one earlier step makes the factor exact.
/// let groups = Vec::from_iter((0..50).map(|i| i..i + 1));
/// let [walk] = SparseFactor::new(&groups, [&[0.0; 50]], |group, chol| {
///     let first = group.start.saturating_sub(1);
///     let order = group.end - first;
///     chol.matrix(order).copy_from(Mat::from_fn(order, order, |i, j| (1 + first + i.min(j)) as f64));
///     Ok::<_, Error>((first..group.start).collect())
/// })?;
/// let mut steps = [1.0; 50];
/// walk.color(&mut steps);
/// assert!((steps[49] - 50.0).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
///
/// # References
/// Vecchia, *Estimation and model identification for continuous spatial processes* (1988). Schäfer, Katzfuss and
/// Owhadi, *Sparse Cholesky factorization by Kullback–Leibler minimization* (2021).
#[derive(Clone, Debug)]
pub struct SparseFactor {
    parts: Vec<Part>,
    /// `√D_ii`.
    deviations: Vec<f64>,
}

/// The rows that one task made.
#[derive(Clone, Debug, Default)]
struct Part {
    panels: Vec<Panel>,
    /// For each group its earlier variables, and then its own.
    variables: Vec<u32>,
    weights: Vec<[f32; LANES]>,
    deviations: Vec<f64>,
}

/// Up to [`LANES`] rows of `B`. Its columns are some variables before them all, and then its own rows.
#[derive(Clone, Debug)]
struct Panel {
    rows: Range<usize>,
    earlier: Range<usize>,
    first_weight: usize,
}

/// A [`Panel`] with its data.
struct View<'a> {
    rows: Range<usize>,
    earlier: &'a [u32],
    of_earlier: &'a [[f32; LANES]],
    of_own: &'a [[f32; LANES]],
}

impl SparseFactor {
    /// Factors a matrix once for each of some `diagonals` that are added to it, over threads.
    ///
    /// The `groups` cut the rows into consecutive ranges. `write` takes a group and returns the earlier variables that it
    /// is conditioned on. It writes the [matrix](SmallCholesky::matrix) of those, followed by the group's own.
    /// It fails as [`SmallCholesky::factor`] does.
    pub fn new<const N: usize, E: From<Error> + Send>(
        groups: &[Range<usize>],
        diagonals: [&[f64]; N],
        write: impl Fn(Range<usize>, &mut SmallCholesky) -> Result<Vec<usize>, E> + Sync,
    ) -> Result<[Self; N], E> {
        let order = check_groups(groups, &diagonals).map_err(Error::from)?;
        let task = Task::new("rows", Some(order));

        let build = |groups: &[Range<usize>]| {
            let mut chol = SmallCholesky::new();
            let mut parts: [Part; N] = std::array::from_fn(|_| Part::default());
            for group in groups {
                let mut variables = write(group.clone(), &mut chol)?;
                check::indices("an earlier variable", &variables, group.start).map_err(Error::from)?;
                variables.extend(group.clone());
                check::matches("the order of a group's matrix", variables.len(), chol.order())
                    .map_err(Error::from)?;

                for (part, diagonal) in parts.iter_mut().zip(diagonals) {
                    chol.factor(|place| diagonal[variables[place]])?;
                    part.push(group.clone(), &variables, &mut chol);
                }
                task.advance(group.len());
            }
            Ok::<_, E>(parts)
        };

        let mut factors = std::array::from_fn(|_| Self { parts: Vec::new(), deviations: Vec::new() });
        for parts in parallel::map(groups.len() > GROUPS, groups.chunks(GROUPS), build) {
            for (factor, mut part) in factors.iter_mut().zip(parts?) {
                part.weights.shrink_to_fit();
                factor.deviations.extend(std::mem::take(&mut part.deviations));
                factor.parts.push(part);
            }
        }
        Ok(factors)
    }

    /// `ln det Â`.
    pub fn log_det(&self) -> f64 {
        2.0 * self.deviations.iter().map(|deviation| deviation.ln()).sum::<f64>()
    }

    /// The diagonal of `Â⁻¹`.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let mut diagonal: Vec<f64> = self.deviations.iter().map(|deviation| deviation.powi(-2)).collect();
        let precisions = diagonal.clone();
        for panel in self.panels() {
            let precisions = load(&precisions[panel.rows.clone()]);
            let variables = panel.earlier.iter().map(|&variable| variable as usize).chain(panel.rows);
            for (variable, weights) in variables.zip(panel.of_earlier.iter().chain(panel.of_own)) {
                diagonal[variable] +=
                    (0..LANES).map(|r| f64::from(weights[r]).powi(2) * precisions[r]).sum::<f64>();
            }
        }
        diagonal
    }

    /// `z ← L z`, which turns independent standard normals into a draw with the covariance `Â`.
    pub fn color(&self, z: &mut [f64]) {
        self.scale(z, |value, deviation| value * deviation);
        self.substitute::<FORWARD>(z);
    }

    /// `v ← Â v`.
    pub fn multiply(&self, v: &mut [f64]) {
        self.scale(v, |value, _| value);
        self.substitute::<TRANSPOSED>(v);
        self.scale(v, |value, deviation| value * deviation * deviation);
        self.substitute::<FORWARD>(v);
    }

    /// `v ← Â⁻¹ v`, over threads.
    pub fn solve(&self, v: &mut [f64]) {
        self.scale(v, |value, _| value);
        let share = |parts: &[Part]| {
            let end = parts.last().and_then(|part| part.panels.last()).map_or(0, |panel| panel.rows.end);
            let mut sums = vec![0.0; end];
            for part in parts {
                monitor::checkpoint();
                Arch::new().dispatch(Precision { part, deviations: &self.deviations, v, sums: &mut sums });
            }
            sums
        };

        let shares = self.parts.chunks(self.parts.len().div_ceil(SHARES).max(SHARES));
        let shares = parallel::map(shares.len() > 1, shares, share);
        v.fill(0.0);
        for sums in shares {
            vector::axpy(&mut v[..sums.len()], 1.0, &sums);
        }
    }

    fn scale(&self, v: &mut [f64], scaled: impl Fn(f64, f64) -> f64) {
        assert_eq!(v.len(), self.deviations.len(), "the length of the vector");
        for (value, &deviation) in v.iter_mut().zip(&self.deviations) {
            *value = scaled(*value, deviation);
        }
    }

    fn panels(&self) -> impl Iterator<Item = View<'_>> {
        self.parts.iter().flat_map(|part| part.panels.iter().map(|panel| part.view(panel)))
    }

    /// Multiplies in place by `(I − B)⁻¹` or its transpose.
    fn substitute<const TRANSPOSE: bool>(&self, v: &mut [f64]) {
        for number in 0..self.parts.len() {
            monitor::checkpoint();
            let part = &self.parts[place(number, self.parts.len(), TRANSPOSE)];
            Arch::new().dispatch(Substitution::<TRANSPOSE> { part, v });
        }
    }
}

#[inline(always)]
fn place(number: usize, len: usize, is_backward: bool) -> usize {
    if is_backward { len - 1 - number } else { number }
}

struct Substitution<'a, const TRANSPOSE: bool> {
    part: &'a Part,
    v: &'a mut [f64],
}

impl<const TRANSPOSE: bool> WithSimd for Substitution<'_, TRANSPOSE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { part, v } = self;
        for number in 0..part.panels.len() {
            let panel = part.view_in_turn(number, TRANSPOSE);
            if TRANSPOSE {
                let mut own = load(&v[panel.rows.clone()]);
                for (r, (value, weights)) in
                    v[panel.rows.clone()].iter_mut().zip(panel.of_own).enumerate().rev()
                {
                    *value += dot(simd, weights, &own);
                    own = std::array::from_fn(|lane| if lane == r { *value } else { own[lane] });
                }
                panel.scatter(simd, &own, v);
            } else {
                let mut predicted = panel.gather(v);
                for (r, (value, weights)) in v[panel.rows].iter_mut().zip(panel.of_own).enumerate() {
                    *value += predicted[r % LANES];
                    add_multiple(&mut predicted, weights, *value);
                }
            }
        }
    }
}

/// Adds what some rows give to `(I − B)ᵀ D⁻¹ (I − B) v`, with each panel's weights read once.
struct Precision<'a> {
    part: &'a Part,
    deviations: &'a [f64],
    v: &'a [f64],
    sums: &'a mut [f64],
}

impl WithSimd for Precision<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { part, deviations, v, sums } = self;
        for number in 0..part.panels.len() {
            let panel = part.view_in_turn(number, FORWARD);
            let mut predicted = panel.gather(v);
            for (value, weights) in v[panel.rows.clone()].iter().zip(panel.of_own) {
                add_multiple(&mut predicted, weights, *value);
            }

            let mut negated = [0.0; LANES];
            for (r, row) in panel.rows.clone().enumerate() {
                negated[r % LANES] = (predicted[r % LANES] - v[row]) / (deviations[row] * deviations[row]);
            }
            for (r, (sum, weights)) in sums[panel.rows.clone()].iter_mut().zip(panel.of_own).enumerate() {
                *sum += dot(simd, weights, &negated) - negated[r % LANES];
            }
            panel.scatter(simd, &negated, sums);
        }
    }
}

const FORWARD: bool = false;
const TRANSPOSED: bool = true;

/// Returns the order of the matrix.
fn check_groups(groups: &[Range<usize>], diagonals: &[&[f64]]) -> Result<usize, InputError> {
    let mut order = 0;
    for group in groups {
        check::matches("the first row of a group", order, group.start)?;
        order += check::nonzero("the size of a group", group.len())?;
    }
    check::index("the order of the matrix", order, u32::MAX as usize)?;
    for diagonal in diagonals {
        check::matches("the length of the diagonal", order, diagonal.len())?;
        check::each_non_negative("an addition to the diagonal", diagonal)?;
    }
    Ok(order)
}

impl Part {
    /// Takes the rows of a group from the factor of its variables.
    fn push(&mut self, group: Range<usize>, variables: &[usize], chol: &mut SmallCholesky) {
        let start = self.variables.len();
        self.variables.extend(variables.iter().map(|&variable| variable as u32));

        for rows in parallel::ranges(group.len(), LANES) {
            let first = variables.len() - group.len() + rows.start;
            self.deviations.extend((0..rows.len()).map(|r| chol.deviation(first + r)));
            let deviations = load(&self.deviations[self.deviations.len() - rows.len()..]);

            let first_weight = self.weights.len();
            let inverse = chol.inverse_rows(first);
            vectorized(
                #[inline(always)]
                || {
                    self.weights.resize(first_weight + inverse.len(), [0.0; LANES]);
                    for (weights, lane) in self.weights[first_weight..].iter_mut().zip(inverse) {
                        *weights = std::array::from_fn(|r| (-lane.0[r] * deviations[r]) as f32);
                    }
                },
            );
            for r in 0..rows.len() {
                self.weights[first_weight + first + r][r] = 0.0;
            }

            let rows = group.start + rows.start..group.start + rows.end;
            self.panels.push(Panel { rows, earlier: start..start + first, first_weight });
        }
    }

    /// A panel of a sweep. The weights are far larger than the cache, so it asks for those of a later one.
    #[inline(always)]
    fn view_in_turn(&self, number: usize, is_backward: bool) -> View<'_> {
        let count = self.panels.len();
        let ahead = &self.panels[place((number + AHEAD).min(count - 1), count, is_backward)];
        prefetch(&self.weights[ahead.first_weight..][..ahead.earlier.len() + ahead.rows.len()]);
        self.view(&self.panels[place(number, count, is_backward)])
    }

    #[inline(always)]
    fn view(&self, panel: &Panel) -> View<'_> {
        let (of_earlier, rest) = self.weights[panel.first_weight..].split_at(panel.earlier.len());
        let earlier = &self.variables[panel.earlier.clone()];
        View { rows: panel.rows.clone(), earlier, of_earlier, of_own: &rest[..panel.rows.len()] }
    }
}

impl View<'_> {
    /// What the earlier variables predict of its rows.
    #[inline(always)]
    fn gather(&self, v: &[f64]) -> [f64; LANES] {
        // Four sums hide the latency of a multiply-add.
        let mut sums = [[0.0; LANES]; 4];
        let (variables, last_variables) = self.earlier.as_chunks::<4>();
        let (weights, last_weights) = self.of_earlier.as_chunks::<4>();
        for (variables, weights) in variables.iter().zip(weights) {
            for k in 0..4 {
                add_multiple(&mut sums[k], &weights[k], v[variables[k] as usize]);
            }
        }
        for (&variable, weights) in last_variables.iter().zip(last_weights) {
            add_multiple(&mut sums[0], weights, v[variable as usize]);
        }

        std::array::from_fn(|r| (sums[0][r] + sums[1][r]) + (sums[2][r] + sums[3][r]))
    }

    /// The transpose of that: adds to each earlier variable its weights times these values of the rows.
    #[inline(always)]
    fn scatter<S: Simd>(&self, simd: S, own: &[f64; LANES], v: &mut [f64]) {
        for (&variable, weights) in self.earlier.iter().zip(self.of_earlier) {
            v[variable as usize] += dot(simd, weights, own);
        }
    }
}

/// Up to a lane of values, and then zeros.
#[inline(always)]
fn load(values: &[f64]) -> [f64; LANES] {
    values.try_into().unwrap_or_else(|_| std::array::from_fn(|r| values.get(r).copied().unwrap_or(0.0)))
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; LANES], weights: &[f32; LANES], value: f64) {
    for r in 0..LANES {
        sums[r] = f64::from(weights[r]).mul_add(value, sums[r]);
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, weights: &[f32; LANES], values: &[f64; LANES]) -> f64 {
    let mut products = [0.0; LANES];
    for r in 0..LANES {
        products[r] = f64::from(weights[r]) * values[r];
    }
    let (registers, _) = S::as_simd_f64s(&products);
    simd.reduce_sum_f64s(
        registers[1..].iter().fold(registers[0], |sum, &register| simd.add_f64s(sum, register)),
    )
}
