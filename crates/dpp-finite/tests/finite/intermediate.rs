use dpp_finite::faer::{Mat, Scale};
use dpp_finite::kernels::{Kernel, Matern, SquaredExponential};
use dpp_finite::{
    DenseLikelihood, Dpp, Error, FeatureLikelihood, IntermediateDpp, KernelLikelihood, Likelihood, Sampler,
};

use crate::{random, rng};

type Outcome = Result<(), Error>;

/// More items than are ever decomposed whole.
const MANY: usize = 9000;

/// Hides the features of a view, and rounds its entries to single precision on request.
struct Entries<L> {
    inner: L,
    is_rounded: bool,
}

impl<L: Likelihood> Likelihood for Entries<L> {
    fn item_count(&self) -> usize {
        self.inner.item_count()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        let entry = self.inner.entry(i, j);
        if self.is_rounded { f64::from(entry as f32) } else { entry }
    }
}

fn draw(l: impl Likelihood, size: usize) -> Result<Vec<usize>, Error> {
    let items = IntermediateDpp::of_size(l, size)?.sample(&mut rng())?;
    assert!(items.len() == size && items.is_sorted_by(|a, b| a < b));
    Ok(items)
}

/// Copies of a point act as one item with their number as its weight, which `Dpp` can hold.
#[test]
fn large_draws_from_sorted_copies_far_from_the_origin_have_the_marginals() -> Outcome {
    const DRAWS: usize = 600;
    let distinct = Mat::from_fn(900, 2, |i, j| 5e6 + [i / 30, i % 30][j] as f64);
    let copies = |point: usize| 1 + point / 40;
    let points: Vec<usize> = (0..900).flat_map(|point| vec![point; copies(point)]).collect();
    let x = Mat::from_fn(points.len(), 2, |i, j| distinct[(points[i], j)]);
    let kernel = SquaredExponential::new(4.0)?;

    let qualities: Vec<f64> = (0..900).map(|point| (copies(point) as f64).sqrt()).collect();
    let gram = kernel.gram(distinct.as_ref())?;
    let weighted = Mat::from_fn(900, 900, |i, j| qualities[i] * gram[(i, j)] * qualities[j]);
    let marginals = Dpp::from_likelihood(weighted.as_ref())?.with_size(120)?.marginals();

    let dpp = IntermediateDpp::of_size(KernelLikelihood::new(&kernel, x.as_ref())?, 120)?;
    let mut counts = vec![0.0; 900];
    for item in dpp.sample_many(1, 0..DRAWS as u64)?.concat() {
        counts[points[item]] += 1.0;
    }
    let score =
        |(count, p): (&f64, &f64)| (count - DRAWS as f64 * p).powi(2) / (DRAWS as f64 * p * (1.0 - p));
    let mean_square = counts.iter().zip(&marginals).map(score).sum::<f64>() / 900.0;
    assert!(x.nrows() > MANY && mean_square < 1.25, "{mean_square}");
    Ok(())
}

#[test]
fn outliers_that_a_survey_would_miss_are_drawn() -> Outcome {
    let mut x = random(60_000, 1, 1);
    let outliers = [7, 20_001, 59_999];
    for item in outliers {
        x[(item, 0)] = item as f64;
    }
    let items = draw(KernelLikelihood::new(SquaredExponential::new(0.5)?, x.as_ref())?, 17)?;
    assert!(outliers.iter().all(|item| items.contains(item)), "{items:?}");
    Ok(())
}

#[test]
fn the_scale_of_the_kernel_does_not_matter() -> Outcome {
    let x = random(MANY, 2, 2);
    let at = |variance: f64| {
        draw(KernelLikelihood::new(SquaredExponential::new(0.4)?.with_variance(variance)?, x.as_ref())?, 20)
    };
    for power in [-900, 900] {
        assert_eq!(at(2f64.powi(power))?, at(1.0)?);
    }
    Ok(())
}

#[test]
fn raw_features_have_their_full_rank() -> Outcome {
    for count in [300, MANY] {
        let plain = random(count, 4, 3);
        let raw = Mat::from_fn(count, 4, |i, j| {
            [1.7e9, 2020.0, 0.0, 5e4][j] + plain[(i, j)] * [1e7, 5.0, 1e-3, 3e4][j]
        });
        let l = FeatureLikelihood::new(raw.as_ref())?;
        draw(&l, 4)?;
        assert_eq!(draw(&l, 5), Err(Error::SizeAboveRank { size: 5, rank: 4 }));
        draw(FeatureLikelihood::new((plain * Scale(1e-161)).as_ref())?, 2)?;
    }
    Ok(())
}

#[test]
fn rounding_error_is_not_taken_for_rank() -> Outcome {
    let phi = random(MANY, 6, 4);
    let exact = Entries { inner: FeatureLikelihood::new(phi.as_ref())?, is_rounded: false };
    draw(&exact, 6)?;
    assert_eq!(draw(&exact, 7), Err(Error::SizeAboveRank { size: 7, rank: 6 }));

    let rounded = Entries { is_rounded: true, ..exact };
    draw(&rounded, 6)?;
    assert!(matches!(draw(&rounded, 7), Err(Error::SizeAboveRank { .. } | Error::Unresolved { .. })));
    Ok(())
}

#[test]
fn steep_qualities_are_not_taken_for_low_rank() -> Outcome {
    for count in [20, MANY] {
        let phi = random(count, 16, 5);
        let qualities: Vec<f64> = (0..count).map(|item| 1e-6f64.powi(item.min(15) as i32)).collect();
        let l = FeatureLikelihood::new(phi.as_ref())?.with_qualities(&qualities)?;
        assert_eq!(draw(&l, 12)?, Vec::from_iter(0..12));
        // Entries alone serve where the whole matrix is decomposed.
        let expected =
            if count < MANY { Ok(Vec::from_iter(0..12)) } else { Err(Error::Unresolved { size: 12 }) };
        assert_eq!(draw(Entries { inner: l, is_rounded: false }, 12), expected);
    }
    Ok(())
}

#[test]
fn a_rough_kernel_is_decomposed_whole_or_refused() -> Outcome {
    let x = random(MANY, 3, 6);
    let rough = Matern::new(0.5, 0.05)?;
    let few = IntermediateDpp::of_size(KernelLikelihood::new(&rough, x.subrows(0, 600))?, 100)?;
    assert_eq!((few.approximation_rank(), few.sample(&mut rng())?.len()), (600, 100));

    let error = draw(KernelLikelihood::new(&rough, x.as_ref())?, 1000).unwrap_err();
    assert!(matches!(error, Error::TooDiverse { .. }) && error.to_string().contains("`Mcmc`"));
    Ok(())
}

#[test]
fn an_indefinite_matrix_is_refused() -> Outcome {
    let x = random(1500, 1, 7);
    let l = Mat::from_fn(1500, 1500, |i, j| f64::from((x[(i, 0)] - x[(j, 0)]).abs() < 0.5));
    assert!(matches!(draw(DenseLikelihood::new(l.as_ref())?, 3), Err(Error::InvalidPivot { .. })));
    Ok(())
}
