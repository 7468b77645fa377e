//! One law, reached by every route, in any order and units, on graded, ill-conditioned and repeated items.

use dpp_finite::faer::Mat;
use dpp_finite::rand::seq::SliceRandom;
use dpp_finite::*;
use proptest::prelude::*;

use crate::{random, rng};

/// Items whose rows are `quality · base[twin_of] · units`.
#[derive(Clone, Debug)]
struct Items {
    base: Mat<f64>,
    twin_of: Vec<usize>,
    qualities: Vec<f64>,
}

impl Items {
    /// Of `count` items, only the first `distinct` differ. Qualities are 0, or `exp(slope · score)` for scores in ±1.
    fn new(count: usize, distinct: usize, dim: usize, slope: f64, seed: u64) -> Self {
        let scores = random(count, 1, !seed);
        let quality = |item: usize| if item % 7 == 6 { 0.0 } else { (slope * scores[(item, 0)]).exp() };
        Self {
            base: random(distinct, dim, seed),
            twin_of: (0..count).map(|item| item % distinct).collect(),
            qualities: (0..count).map(quality).collect(),
        }
    }

    fn plain(&self) -> Mat<f64> {
        Mat::from_fn(self.twin_of.len(), self.base.ncols(), |i, j| self.base[(self.twin_of[i], j)])
    }

    fn features(&self) -> Mat<f64> {
        let plain = self.plain();
        Mat::from_fn(plain.nrows(), plain.ncols(), |i, j| self.qualities[i] * plain[(i, j)])
    }

    /// `ln det L_S`, with the qualities taken out so that the determinant is of ordinary numbers.
    fn log_weight(&self, set: &[usize]) -> f64 {
        let has_twins = set.iter().any(|&a| set.iter().any(|&b| a < b && self.twin_of[a] == self.twin_of[b]));
        if has_twins || set.len() > self.base.ncols() {
            return f64::NEG_INFINITY;
        }
        let columns = Mat::from_fn(self.base.ncols(), set.len(), |j, i| self.base[(self.twin_of[set[i]], j)]);
        let qr = columns.qr();
        set.iter()
            .enumerate()
            .map(|(i, &item)| 2.0 * (qr.R()[(i, i)].abs().ln() + self.qualities[item].ln()))
            .sum()
    }

    fn routes(&self) -> Result<Vec<Dpp>, Error> {
        let [plain, features] = [self.plain(), self.features()];
        let roots: Vec<f64> = self.qualities.iter().map(|quality| quality.sqrt()).collect();
        Ok(vec![
            Dpp::from_features(features.as_ref())?,
            Dpp::from_features(plain.as_ref())?.with_qualities(&self.qualities)?,
            Dpp::from_features(plain.as_ref())?.with_qualities(&roots)?.with_qualities(&roots)?,
            Dpp::from_likelihood((&plain * plain.transpose()).as_ref())?.with_qualities(&self.qualities)?,
            Dpp::from_likelihood((&features * features.transpose()).as_ref())?,
        ])
    }
}

/// The log-probability of each of some sets, by enumeration.
struct Law(Vec<(Vec<usize>, f64)>);

impl Law {
    fn new(items: &Items, allowed: impl Fn(&[usize]) -> bool) -> Option<Self> {
        let count = items.twin_of.len();
        let sets =
            (0..1 << count).map(|mask| Vec::from_iter((0..count).filter(|item| mask >> item & 1 == 1)));
        let weighted: Vec<_> =
            sets.filter(|set| allowed(set)).map(|set| (set.clone(), items.log_weight(&set))).collect();

        let top = weighted.iter().map(|(_, log)| *log).fold(f64::NEG_INFINITY, f64::max);
        let total = top + weighted.iter().map(|(_, log)| (log - top).exp()).sum::<f64>().ln();
        top.is_finite().then(|| Self(weighted.into_iter().map(|(set, log)| (set, log - total)).collect()))
    }

    fn marginals(&self, count: usize) -> Vec<f64> {
        let marginal =
            |item| self.0.iter().filter(|(set, _)| set.contains(&item)).map(|(_, log)| log.exp()).sum();
        (0..count).map(marginal).collect()
    }
}

fn agree(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < tolerance)
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn steep_and_repeated_items_match_enumeration(distinct in 2..=9usize, dim in 1..12usize, slope in 0.0..80.0, seed: u64) {
        let items = Items::new(9, distinct, dim, slope, seed);
        let law = Law::new(&items, |_| true).unwrap();
        let rank = law.0.iter().filter(|(_, log)| log.is_finite()).map(|(set, _)| set.len()).max().unwrap();
        let size = 1 + seed as usize % rank;
        let of_size = Law::new(&items, |set| set.len() == size).unwrap();
        let given = Law::new(&items, |set| set.contains(&0) && set.contains(&3) && !set.contains(&1));

        for (route, dpp) in items.routes()?.into_iter().enumerate() {
            prop_assert_eq!(dpp.rank(), rank, "route {}", route);
            prop_assert!(agree(&dpp.marginals(), &law.marginals(9), 1e-7), "route {route}");
            prop_assert!(agree(&dpp.with_size(size)?.marginals(), &of_size.marginals(9), 1e-7), "route {route}");
            match (&given, dpp.condition(&[0, 3], &[1])) {
                (Some(law), found) => prop_assert!(agree(&found?.marginals(), &law.marginals(9), 1e-6), "route {route}"),
                (None, found) => prop_assert!(matches!(found, Err(Error::Impossible { .. })), "route {route}"),
            }

            // A matrix of mild grading is only known to the rounding error of its largest entry.
            for (set, log) in law.0.iter().filter(|_| route < 4 || slope > 20.0) {
                let found = dpp.log_prob(set)?;
                prop_assert!(found == *log || (found - log).abs() < 1e-6, "{found} against {log} for {set:?} by route {route}");
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, ..crate::config() })]
    #[test]
    fn large_models_agree_by_every_route_and_in_any_order(
        count in 130..300usize, repeated in 0..100usize, dim in 5..200usize, slope in 0.0..40.0, seed: u64,
    ) {
        let items = Items::new(count, count - repeated, dim, slope, seed);
        let routes = items.routes()?;
        let expected = routes[0].marginals();
        for (route, dpp) in routes.iter().enumerate() {
            prop_assert!(dpp.rank() == routes[0].rank() && agree(&dpp.marginals(), &expected, 1e-6), "route {route}");
            for draw in dpp.with_size(dpp.rank())?.sample_many(seed, 0..2)? {
                prop_assert!(items.log_weight(&draw).is_finite(), "twins or a quality of 0 by route {route}");
            }
            prop_assert!(dpp.marginals().iter().zip(&items.qualities).all(|(&p, &quality)| quality > 0.0 || p == 0.0));
        }

        let mut order: Vec<usize> = (0..count).collect();
        order.shuffle(&mut rng());
        let features = items.features();
        let shuffled = Dpp::from_features(Mat::from_fn(count, dim, |i, j| 1e-50 * features[(order[i], dim - 1 - j)]).as_ref())?;
        let size = routes[0].rank().div_ceil(2);
        let expected = routes[0].with_size(size)?.marginals();
        prop_assert!(agree(&shuffled.with_size(size)?.marginals(), &Vec::from_iter(order.iter().map(|&i| expected[i])), 1e-7));
    }

    #[test]
    fn the_sequential_route_agrees_on_steep_kernels(count in 2..200usize, slope in 0.0..60.0, seed: u64) {
        let features = Items::new(count, count, count + 5, slope, seed).features();
        let dpp = Dpp::from_features(features.as_ref())?;
        let sequential = SequentialDpp::from_likelihood((&features * features.transpose()).as_ref())?;
        prop_assert!(agree(&sequential.marginals(), &dpp.marginals(), 1e-9));

        let draw = sequential.sample_detailed(&mut rng())?;
        prop_assert!((draw.log_prob - dpp.log_prob(&draw.items)?).abs() < 1e-7);
    }

    #[test]
    fn a_smooth_kernel_agrees_under_qualities_that_rise_in_order(count in 30..200usize, lengthscale in 1.0..10.0f64, slope in 0.0..120.0) {
        let matern = |r: f64| (1.0 + r + r * r / 3.0) * (-r).exp();
        let similarity = Mat::from_fn(count, count, |i, j| matern(i.abs_diff(j) as f64 / lengthscale));
        let qualities: Vec<f64> = (0..count).map(|i| f64::exp(slope * (i as f64 / count as f64 - 0.3))).collect();
        let l = Mat::from_fn(count, count, |i, j| qualities[i] * similarity[(i, j)] * qualities[j]);

        let expected = SequentialDpp::from_likelihood(l.as_ref())?.marginals();
        for dpp in [Dpp::from_likelihood(l.as_ref())?, Dpp::from_likelihood(similarity.as_ref())?.with_qualities(&qualities)?] {
            prop_assert!(agree(&dpp.marginals(), &expected, 1e-6));
        }
    }

    #[test]
    fn a_draw_of_full_rank_ignores_the_units_of_the_features(dim in 2..140usize, decades in 0.0..30.0f64, seed: u64) {
        let phi = random(300, dim, seed);
        let units = random(dim, 1, !seed);
        let raw = Mat::from_fn(300, dim, |i, j| phi[(i, j)] * 10f64.powf(decades * units[(j, 0)]));
        let [plain, scaled] = [&phi, &raw].map(|phi| Dpp::from_features(phi.as_ref()).unwrap().with_size(dim).unwrap());
        prop_assert!(agree(&plain.marginals(), &scaled.marginals(), 1e-9));

        let draw = scaled.sample(&mut rng());
        prop_assert!((plain.log_prob(&draw)? - scaled.log_prob(&draw)?).abs() < 1e-7);
        prop_assert!(agree(&plain.condition(&[7], &[0])?.marginals(), &scaled.condition(&[7], &[0])?.marginals(), 1e-9));
    }

    #[test]
    fn qualities_on_a_projection_are_scales_of_its_rows(dim in 1..140usize, slope in 0.0..40.0, seed: u64) {
        let items = Items::new(170, 170, dim, slope, seed);
        let weighted = Dpp::projection_onto(items.plain().as_ref())?.with_qualities(&items.qualities)?;
        prop_assert!(agree(&weighted.marginals(), &Dpp::projection_onto(items.features().as_ref())?.marginals(), 1e-8));
    }

    #[test]
    fn conditioning_in_turn_is_conditioning_at_once(dim in 6..140usize, slope in 0.0..40.0, seed: u64) {
        let dpp = Dpp::from_features(Items::new(200, 150, dim, slope, seed).features().as_ref())?;
        let in_turn = dpp.condition(&[1], &[])?.condition(&[], &[2, 3])?.condition(&[4, 5], &[])?;
        prop_assert!(agree(&in_turn.marginals(), &dpp.condition(&[5, 4, 1], &[3, 2])?.marginals(), 1e-7));
        prop_assert_eq!(in_turn.condition(&[8, 151], &[]).err(), Some(Error::Impossible { item: 151 }));
    }

    #[test]
    fn picking_one_at_a_time_is_picking_all_at_once(dim in 5..140usize, slope in 0.0..40.0, seed: u64) {
        let features = Items::new(200, 150, dim, slope, seed).features();
        let l = FeatureLikelihood::new(features.as_ref())?;
        let all = greedy_map(&l, 200)?;
        for known in [1, all.items().len() / 2, all.items().len()] {
            let (given, rest) = all.items().split_at(known);
            let continued = Greedy::new(200).with_given(given).select(&l)?;
            prop_assert_eq!(continued.items(), rest);
        }
    }
}

#[test]
fn a_batch_on_unfinished_eigenvectors_is_its_draws_one_by_one() -> Result<(), Error> {
    let phi = random(300, 300, 0);
    let l = &phi * phi.transpose() / 1000.0;
    let fresh = || Dpp::from_likelihood(l.as_ref());
    let streams = || (3..40).map(|number| dpp_core::streams::stream(7, number));

    let dpp = fresh()?;
    let singly = Vec::from_iter(streams().map(|mut rng| dpp.sample(&mut rng)));
    assert_eq!(fresh()?.sample_many(7, 3..40)?, singly);

    // These sizes take the dense route, rejection and the complement.
    for size in [2, 20, 280] {
        let k_dpp = fresh()?.with_size(size)?;
        let singly = Vec::from_iter(streams().map(|mut rng| k_dpp.sample(&mut rng)));
        assert_eq!(fresh()?.with_size(size)?.sample_many(7, 3..40)?, singly);
    }
    Ok(())
}
