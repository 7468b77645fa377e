//! Whatever greedy selection skips, by old bounds, sweeps or coarse entries, its picks are those of the plain algorithm.

use std::sync::atomic::{AtomicUsize, Ordering};

use dpp_finite::faer::{Mat, MatRef};
use dpp_finite::*;
use proptest::prelude::*;

use crate::random;

/// Replays the picks with every gain updated at every step. Each must be the best to nine digits.
fn check_picks(l: &impl Likelihood, picked: &Selection) -> Result<(), TestCaseError> {
    let all: Vec<usize> = (0..l.item_count()).collect();
    let mut gains = l.diagonal()?;
    let noise = 1e-13 * gains.iter().copied().fold(0.0, f64::max);
    let mut table = Mat::<f64>::zeros(all.len(), picked.items().len());

    for (step, (&pick, &reported)) in picked.items().iter().zip(picked.gains()).enumerate() {
        let best = gains.iter().copied().fold(0.0, f64::max);
        prop_assert!(gains[pick] >= best * (1.0 - 1e-9) - noise, "step {step}: {} for {best}", gains[pick]);
        prop_assert!((reported - gains[pick]).abs() <= 1e-9 * best + noise);

        let mut column = Mat::zeros(all.len(), 1);
        l.fill(&all, &[pick], column.as_mut())?;
        column -= table.subcols(0, step) * table.submatrix(pick, 0, 1, step).transpose();
        table.subcols_mut(step, 1).copy_from(column / gains[pick].sqrt());
        for (gain, entry) in gains.iter_mut().zip(table.col(step).iter()) {
            *gain -= entry * entry;
        }
    }
    Ok(())
}

/// Rows about so many centres, which differ from those by this much.
fn clusters(count: usize, dim: usize, centers: usize, spread: f64, seed: u64) -> Vec<f32> {
    let shared = random(centers, dim, seed);
    let own = random(count, dim, !seed);
    let entry = |i: usize, j: usize| (shared[(i % centers, j)] + spread * own[(i, j)]) as f32;
    (0..count * dim).map(|place| entry(place / dim, place % dim)).collect()
}

/// A matrix whose coarse entries are all as far off as they claim to be at most. It counts the true ones that are read.
struct Blurred<'a> {
    l: &'a Mat<f64>,
    error: f64,
    is_coarse: bool,
    reads: &'a AtomicUsize,
}

impl Likelihood for Blurred<'_> {
    fn item_count(&self) -> usize {
        self.l.nrows()
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        if self.is_coarse {
            return self.l[(i, j)]
                + self.error.copysign(self.l[(i, j)]) * (self.l[(i, i)] * self.l[(j, j)]).sqrt();
        }
        self.reads.fetch_add(1, Ordering::Relaxed);
        self.l[(i, j)]
    }

    fn coarse(&self) -> Option<CoarseLikelihood<'_>> {
        Some(CoarseLikelihood {
            likelihood: Box::new(Blurred { is_coarse: true, ..*self }),
            error: self.error,
        })
    }
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn embeddings_give_the_plain_picks(
        seed: u64,
        count in prop_oneof![20..300usize, 2100..2600usize],
        dim in 32..90usize,
        centers in prop_oneof![Just(1), Just(9), Just(50)],
        spread in prop_oneof![Just(1e-6), Just(1e-3), Just(0.3), Just(30.0)],
        is_gaussian: bool,
    ) {
        let entries = clusters(count, dim, centers, spread, seed);
        let mut l = FeatureLikelihood::new(MatRef::from_row_major_slice(&entries, count, dim))?.normalized();
        if is_gaussian {
            l = l.with_lengthscale(1.0)?.with_ridge(1e-8)?;
        }
        prop_assert!(l.coarse().is_some());
        check_picks(&l, &greedy_map(&l, 150)?)?;
    }

    #[test]
    fn a_short_list_gives_the_plain_picks_wherever_it_lies_in_memory(
        seed: u64,
        count in 20..100usize,
        dim in 32..90usize,
        size in 2..32usize,
        spread in prop_oneof![Just(0.01), Just(0.3), Just(30.0)],
        offset in 1..16usize,
    ) {
        let entries = clusters(count, dim, 3, spread, seed);
        let moved = [&vec![0.0; offset], &entries[..]].concat();
        let [l, moved] = [&entries[..], &moved[offset..]]
            .map(|entries| FeatureLikelihood::new(MatRef::from_row_major_slice(entries, count, dim)));

        let (l, moved) = (l?, moved?);
        let picked = greedy_map(&l, size)?;
        check_picks(&l, &picked)?;
        prop_assert_eq!(greedy_map(&moved, size)?, picked);

        let coarse = |l: &FeatureLikelihood<'_>| l.coarse().unwrap().likelihood.entry(1, size % count);
        prop_assert_eq!(coarse(&moved), coarse(&l));
    }

    #[test]
    fn the_worst_coarse_entries_change_no_pick_of_a_short_list(seed: u64, digits in 1.0..6.0f64, given in 0..4usize) {
        let phi = random(90, 24, seed);
        let l = &phi * phi.transpose();
        let blurred = Blurred { l: &l, error: 10f64.powf(-digits), is_coarse: false, reads: &AtomicUsize::new(0) };

        let given = Vec::from_iter(0..given);
        let options = Greedy::new(20).with_given(&given);
        let expected = options.select(&DenseLikelihood::new(l.as_ref())?)?;
        let found = options.select(&blurred)?;
        prop_assert_eq!(found.items(), expected.items());
        prop_assert!(found.gains().iter().zip(expected.gains()).all(|(found, right)| (found / right - 1.0).abs() < 1e-10));
    }

    #[test]
    fn true_entries_give_the_plain_picks(seed: u64, count in 20..1500usize, dim in 1..40usize, size in 2..140usize) {
        let x = random(count, dim, seed);
        let l = KernelLikelihood::new(kernels::Matern::new(1.5, (dim as f64).sqrt())?, x.as_ref())?;
        check_picks(&l, &greedy_map(&l, size)?)?;
    }

    #[test]
    fn a_selection_goes_on_from_its_first_picks(seed: u64, count in 100..900usize, done in 1..40usize) {
        let entries = clusters(count, 100, count, 1.0, seed);
        let l = FeatureLikelihood::new(MatRef::from_row_major_slice(&entries, count, 100))?.normalized();
        let whole = greedy_map(&l, 60)?;
        let (first, rest) = whole.items().split_at(done);
        let resumed = Greedy::new(rest.len()).with_given(first).select(&l)?;
        prop_assert_eq!(resumed.items(), rest);
    }

    #[test]
    fn coarse_embeddings_keep_within_their_error(
        seed: u64, dim in 32..400usize, unit in prop_oneof![Just(1e-9), Just(1.0), Just(1e9)], is_gaussian: bool,
    ) {
        let entries: Vec<f32> = clusters(23, dim, 1, 0.3, seed).iter().map(|entry| unit * entry).collect();
        let mut l = FeatureLikelihood::new(MatRef::from_row_major_slice(&entries, 23, dim))?;
        if is_gaussian {
            l = l.with_lengthscale(f64::from(unit) * 0.4 * (dim as f64).sqrt())?;
        }

        let coarse = l.coarse().unwrap();
        let items: Vec<usize> = (0..23).collect();
        let mut block = Mat::zeros(23, 9);
        coarse.likelihood.fill(&items, &items[..9], block.as_mut())?;
        for i in 0..23 {
            for j in 0..9 {
                prop_assert!((block[(i, j)] - l.entry(i, j)).abs() <= coarse.error * (l.entry(i, i) * l.entry(j, j)).sqrt());
            }
        }
    }

    #[test]
    fn the_worst_coarse_entries_change_no_pick(seed: u64, digits in 1.0..6.0f64, window in prop_oneof![Just(5), Just(usize::MAX)]) {
        let phi = random(400, 40, seed);
        let l = &phi * phi.transpose();
        let blurred = Blurred { l: &l, error: 10f64.powf(-digits), is_coarse: false, reads: &AtomicUsize::new(0) };

        let options = Greedy::new(60).with_window(window);
        let expected = options.select(&DenseLikelihood::new(l.as_ref())?)?;
        let found = options.select(&blurred)?;
        prop_assert_eq!((found.items(), found.stop()), (expected.items(), expected.stop()));
    }
}

#[test]
fn good_coarse_entries_spare_most_true_ones() -> Result<(), Error> {
    let phi = random(1000, 100, 1);
    let l = &phi * phi.transpose();
    let reads = AtomicUsize::new(0);
    greedy_map(&Blurred { l: &l, error: 1e-6, is_coarse: false, reads: &reads }, 30)?;

    // The diagonal takes 1,000, and the plain algorithm 29,000 more.
    assert!(reads.into_inner() < 3000);
    Ok(())
}

#[test]
fn rows_beyond_the_range_of_single_precision_have_no_coarse_entries() -> Result<(), Error> {
    for unit in [1e-25, 1e25] {
        let entries: Vec<f32> = clusters(50, 40, 50, 1.0, 1).iter().map(|entry| unit * entry).collect();
        let l = FeatureLikelihood::new(MatRef::from_row_major_slice(&entries, 50, 40))?;
        assert!(l.coarse().is_none());
        assert_eq!(greedy_map(&l, 20)?.items().len(), 20);
    }
    Ok(())
}
