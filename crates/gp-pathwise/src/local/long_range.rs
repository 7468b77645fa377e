//! The terms of a kernel that neighbours do not screen, as Nyström features `φ(x) = L⁻¹ k(Z, x)` on some pivots `Z`.
//!
//! Neighbours carry the rest, `R = k − φᵀφ`. That is a kernel whatever the pivots, so the split itself loses nothing.

use dpp_core::{check, dense, parallel, vector, views};
use dpp_kernels::{AnyKernel, Kernel, OnCoordinates, Product, Structure};
use dpp_linalg::{IncrementalCholesky, PivotedCholesky};
use faer::{Mat, MatRef};

use super::embedding::Embedding;
use super::series::Markov;
use crate::features::term_count;
use crate::inducing;
use crate::low_rank::TOLERANCE;
use crate::{Error, jitter};

/// A kernel that multiplies out to more terms counts as one.
const MOST_TERMS: usize = 32;
/// The features of all sites take at most this many numbers, within these bounds on the rank.
const MOST_ENTRIES: usize = 1 << 27;
const RANKS: [usize; 2] = [32, 512];
/// Where neighbours fail they may take twice the memory, up to this rank.
const DEEPEST: usize = 4096;
/// A term is first tried at this rank, on this many sites for each pivot.
const FIRST_RANK: usize = 128;
const SITES_PER_PIVOT: usize = 4;
/// A term is held whole once it leaves this share of a typical posterior variance.
const NEGLIGIBLE: f64 = 0.1;
/// Nor does it leave more than this share of its own variance, which keeps rough terms with the neighbours.
const MOST_LEFT: f64 = 1e-6;
/// Neighbours screen in up to this many dimensions.
pub(crate) const FEW_DIMENSIONS: usize = 3;
/// Points whose features are one task.
const BAND: usize = 512;

/// A term of the kernel, or `None` for all of a kernel that cannot be taken apart.
#[derive(Clone, Debug)]
struct Term(Option<AnyKernel>);

impl Term {
    fn of<'a>(&'a self, whole: &'a dyn Kernel) -> &'a dyn Kernel {
        self.0.as_ref().map_or(whole, |term| term)
    }
}

fn terms(kernel: &dyn Kernel) -> Vec<Term> {
    let multiplied_out = (term_count(kernel) <= MOST_TERMS).then(|| multiply_out(kernel)).flatten();
    multiplied_out.map_or(vec![Term(None)], |terms| terms.into_iter().map(Some).map(Term).collect())
}

fn multiply_out(kernel: &dyn Kernel) -> Option<Vec<AnyKernel>> {
    match kernel.structure() {
        Structure::Sum(a, b) => Some([multiply_out(a)?, multiply_out(b)?].concat()),
        Structure::Product(a, b) => {
            let right = multiply_out(b)?;
            let times =
                |a: AnyKernel| right.iter().map(move |b| AnyKernel::new(Product(a.clone(), b.clone())));
            Some(multiply_out(a)?.into_iter().flat_map(times).collect())
        }
        Structure::OnCoordinates(inner, coordinates) => {
            let lift = |term| OnCoordinates::new(term, coordinates).ok().map(AnyKernel::new);
            multiply_out(inner)?.into_iter().map(lift).collect()
        }
        _ => Some(vec![AnyKernel::copy_of(kernel)?]),
    }
}

/// The pivots of one term.
#[derive(Clone, Debug)]
pub(crate) struct Pivots {
    pub(crate) points: Mat<f64>,
    /// Whether they leave nothing of it that the data could see.
    pub(crate) is_whole: bool,
}

#[derive(Clone, Debug)]
struct Nystrom {
    term: Term,
    pivots: Pivots,
    chol: IncrementalCholesky,
}

/// One [`Nystrom`] for each term, perhaps with no pivots.
#[derive(Clone, Debug)]
pub(crate) struct LongRange(Vec<Nystrom>);

impl LongRange {
    pub(crate) fn new(kernel: &dyn Kernel, pivots: Vec<Pivots>) -> Result<Self, Error> {
        let terms = terms(kernel);
        check::matches("the number of terms", terms.len(), pivots.len())?;
        let nystrom = |(term, pivots): (Term, Pivots)| {
            let (chol, _) = jitter::factor_kernel(term.of(kernel), pivots.points.as_ref(), |_, _| 0.0)?;
            Ok(Nystrom { term, pivots, chol })
        };
        terms.into_iter().zip(pivots).map(nystrom).collect::<Result<_, _>>().map(Self)
    }

    /// Holds whole each term of low rank at the sites `x`, whose `order` is from coarse to fine. `precision` is the sum of
    /// the reciprocals of their noise. Unless neighbours screen the other terms, those get some pivots too.
    pub(super) fn choose(
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        order: &[usize],
        precision: f64,
    ) -> Result<Self, Error> {
        let n = x.nrows();
        let mut room = (MOST_ENTRIES / n).clamp(RANKS[0], RANKS[1]).min(n / SITES_PER_PIVOT);
        if Markov::of(kernel, x.ncols()).is_some() {
            room = 0;
        }
        let mut pivots = Vec::new();
        for term in terms(kernel) {
            let whole = whole_pivots(term.of(kernel), x, order, precision, room)?;
            room -= whole.as_ref().map_or(0, Vec::len);
            pivots.push(Pivots {
                is_whole: whole.is_some(),
                points: views::select_rows(x, &whole.unwrap_or_default()),
            });
        }

        let chosen = Self::new(kernel, pivots)?;
        if chosen.is_screened(kernel, x)? {
            return Ok(chosen);
        }

        let rank = room / chosen.rest(kernel).len();
        let scattered = Vec::from_iter((0..n).step_by(n / (SITES_PER_PIVOT * rank).max(1)));
        let candidates = views::select_rows(x, &scattered);
        let mut pivots = Vec::new();
        for Nystrom { term, pivots: mut own, .. } in chosen.0 {
            if !own.is_whole {
                let floor = TOLERANCE * vector::largest(&term.of(kernel).diagonal(candidates.as_ref())?);
                let rows = inducing::choose(term.of(kernel), candidates.as_ref(), rank, floor)?;
                own.points = views::select_rows(candidates.as_ref(), &rows);
            }
            pivots.push(own);
        }
        Self::new(kernel, pivots)
    }

    /// The same with each of the other terms held whole by the first sites of the order, if that can be afforded.
    pub(super) fn deepened(
        &self,
        kernel: &dyn Kernel,
        x: MatRef<'_, f64>,
        order: &[usize],
        precision: f64,
    ) -> Result<Option<Self>, Error> {
        let mut room =
            (2 * MOST_ENTRIES / x.nrows()).min(DEEPEST).min(x.nrows() / 2).saturating_sub(self.rank());
        let mut pivots = Vec::new();
        for part in &self.0 {
            if part.pivots.is_whole {
                pivots.push(part.pivots.clone());
                continue;
            }
            let Some(count) = whole_prefix(part.term.of(kernel), x, order, precision, room)? else {
                return Ok(None);
            };
            room -= count;
            pivots.push(Pivots { points: views::select_rows(x, &order[..count]), is_whole: true });
        }
        Self::new(kernel, pivots).map(Some)
    }

    /// The terms that it does not hold whole.
    pub(super) fn rest<'a>(&'a self, kernel: &'a dyn Kernel) -> Vec<&'a dyn Kernel> {
        self.0.iter().filter(|part| !part.pivots.is_whole).map(|part| part.term.of(kernel)).collect()
    }

    /// Whether those terms all read the same few inputs.
    pub(super) fn is_screened(&self, kernel: &dyn Kernel, x: MatRef<'_, f64>) -> Result<bool, Error> {
        let inputs = self.rest(kernel).into_iter().map(|term| Ok(Embedding::new(&[term], x)?.inputs));
        let inputs = inputs.collect::<Result<Vec<_>, Error>>()?;
        Ok(inputs.iter().all(|own| own.len() <= FEW_DIMENSIONS && *own == inputs[0]))
    }

    #[cfg(feature = "serde")]
    pub(crate) fn pivots(&self) -> impl Iterator<Item = &Pivots> {
        self.0.iter().map(|part| &part.pivots)
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.iter().map(|part| part.chol.len()).sum()
    }

    /// Each term that has pivots, with the place of its first feature.
    fn placed(&self) -> impl Iterator<Item = (usize, &Nystrom)> {
        let parts = self.0.iter().filter(|part| !part.chol.is_empty());
        parts.scan(0, |next, part| Some((std::mem::replace(next, *next + part.chol.len()), part)))
    }

    /// `φ`, with a column for each row of `x`.
    pub(super) fn features(&self, kernel: &dyn Kernel, x: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let mut features = check::zeros("the features of the long range", self.rank(), x.nrows())?;
        for (first, Nystrom { term, pivots, chol }) in self.placed() {
            let bands = parallel::row_bands(features.subrows_mut(first, chol.len()).transpose_mut(), BAND);
            parallel::try_each(x.nrows() > BAND, bands, |(row, band)| {
                let mut band = band.transpose_mut();
                term.of(kernel).fill(pivots.points.as_ref(), x.subrows(row, band.ncols()), band.as_mut())?;
                dense::solve_lower(chol.factor(), band);
                Ok::<(), Error>(())
            })?;
        }
        check::finite("the kernel matrix", features.as_ref())?;
        Ok(features)
    }

    /// Returns `weights · φ(point)`, and adds its gradient.
    pub(super) fn add_gradient(
        &self,
        kernel: &dyn Kernel,
        point: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let mut value = 0.0;
        for (first, Nystrom { term, pivots, chol }) in self.placed() {
            let mut weights = weights[first..][..chol.len()].to_vec();
            dense::solve_upper(chol.factor().transpose(), views::column_mut(&mut weights));
            value += term.of(kernel).add_gradient(point, pivots.points.as_ref(), &weights, gradient)?;
        }
        Ok(value)
    }
}

/// The share of a term's variance that some pivots may leave. With as many degrees of freedom, the posterior variance is
/// about their number over the total precision.
fn negligible_share(rank: usize, precision: f64, variance: f64) -> f64 {
    (NEGLIGIBLE * rank as f64 / precision / variance).max(TOLERANCE)
}

/// How many sites of the order hold a term whole, if at most `most` do. The next ones lie in the widest gaps, and judge it.
fn whole_prefix(
    term: &dyn Kernel,
    x: MatRef<'_, f64>,
    order: &[usize],
    precision: f64,
    most: usize,
) -> Result<Option<usize>, Error> {
    let counts = std::iter::successors(Some(most), |count| Some(count * 3 / 4))
        .take_while(|&count| count >= FIRST_RANK);
    for count in Vec::from_iter(counts).into_iter().rev() {
        let pivots = views::select_rows(x, &order[..count]);
        let judges = views::select_rows(x, &order[count..][..FIRST_RANK]);
        let (chol, _) = jitter::factor_kernel(term, pivots.as_ref(), |_, _| 0.0)?;
        let variances = term.diagonal(judges.as_ref())?;
        let left =
            chol.schur_complements(term.matrix(pivots.as_ref(), judges.as_ref())?.as_ref(), &variances)?;

        let variance = vector::largest(&variances);
        if left.iter().sum::<f64>()
            <= FIRST_RANK as f64 * negligible_share(count, precision, variance) * variance
        {
            return Ok(Some(count));
        }
    }
    Ok(None)
}

/// The rows of `x` that hold a term whole, if at most `most` do. The rank doubles while that seems within reach.
fn whole_pivots(
    term: &dyn Kernel,
    x: MatRef<'_, f64>,
    order: &[usize],
    precision: f64,
    most: usize,
) -> Result<Option<Vec<usize>>, Error> {
    let mut rank = FIRST_RANK.min(most);
    loop {
        let rows = &order[..order.len().min(SITES_PER_PIVOT * rank.max(FIRST_RANK))];
        let x = views::select_rows(x, rows);
        let mut chol = PivotedCholesky::new(term.diagonal(x.as_ref())?)?;
        let variance = vector::largest(chol.residuals());

        let share = |rank: usize| negligible_share(rank, precision, variance).min(MOST_LEFT);
        let mut excess = |rank: usize| {
            chol.extend(rank, share(rank / 2), |j, out| {
                term.fill(x.as_ref(), x.subrows(j, 1), views::column_mut(out))
            })?;
            Ok::<f64, Error>((vector::largest(chol.residuals()) / (share(rank / 2) * variance)).ln())
        };
        let halfway = excess(rank / 2)?;
        let left = excess(rank)?;
        if !(left > 0.0) {
            return Ok(Some(chol.pivots().iter().map(|&pivot| rows[pivot]).collect()));
        }

        let gain_per_pivot = (halfway - left) / (rank - rank / 2) as f64;
        if !(gain_per_pivot * (most - rank) as f64 >= left) {
            return Ok(None);
        }
        rank = most.min(2 * rank);
    }
}
