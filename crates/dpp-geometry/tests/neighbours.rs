//! Searches against a pass over all points.

use dpp_geometry::faer::Mat;
use dpp_geometry::{NeighbourTree, halving_order};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::RngExt;

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn the_nearest_are_those_of_a_full_search(
        n in 0..700usize, dim in 0..5usize, group in 1..20usize, layout in 0..3usize, targets in 1..4usize,
        count in 0..50usize, before in 0..900usize, seen in 0..6usize, seed: u64,
    ) {
        // Even points, points that repeat, and points that crowd at ever finer scales.
        let mut rng = dpp_core::streams::stream(seed, 0);
        let mut place = |_, _| [|u| u, |u: f64| (4.0 * u).round(), |u: f64| (-300.0 * u).exp()][layout](rng.random());
        let x = Mat::from_fn(n, dim, &mut place);
        let targets = Mat::from_fn(targets, dim, &mut place);

        let tree = NeighbourTree::new(x.as_ref(), group)?;
        prop_assert!(tree.groups().flatten().eq(0..n));
        for mut order in [tree.order().to_vec(), halving_order(x.as_ref())?] {
            order.sort_unstable();
            prop_assert!(order.into_iter().eq(0..n));
        }

        let square = |rank: usize| {
            let lags = targets.row_iter().map(|target| (x.row(tree.order()[rank]) - target).get(..seen.min(dim)).squared_norm_l2());
            lags.fold(f64::INFINITY, f64::min)
        };
        let mut right = Vec::from_iter((0..before.min(n)).map(square));
        right.sort_by(f64::total_cmp);
        right.truncate(count);

        let found = tree.search().before(before).in_coordinates(seen).nearest(targets.as_ref(), count)?;
        prop_assert_eq!(found.len(), right.len());
        for (neighbour, right) in found.iter().zip(right) {
            prop_assert!(neighbour.rank < before);
            prop_assert!((square(neighbour.rank) - right).abs().max((neighbour.squared_distance - right).abs()) <= 2e-6 * right);
        }
    }
}

#[test]
fn scattered_points_come_before_most_of_a_crowd() -> Result<(), dpp_geometry::Error> {
    let mut rng = dpp_core::streams::stream(0, 0);
    let x = Mat::from_fn(20_100, 2, |i, _| rng.random::<f64>() * if i < 20_000 { 1e-3 } else { 1.0 });
    let tree = NeighbourTree::new(x.as_ref(), 16)?;
    assert_eq!(tree.order()[..200].iter().filter(|&&row| row >= 20_000).count(), 100);
    assert!(
        NeighbourTree::new((&x * 1e200).as_ref(), 16).is_err() && NeighbourTree::new(x.as_ref(), 0).is_err()
    );
    Ok(())
}
