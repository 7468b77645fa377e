use dpp_linalg::faer::linalg::solvers::DenseSolveCore;
use dpp_linalg::faer::{Mat, Side};
use dpp_linalg::{Error, MarkovFactor, SmallCholesky, SparseFactor};
use proptest::prelude::*;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::config;

fn semidefinite(order: usize, rng: &mut StdRng) -> Mat<f64> {
    let root = Mat::from_fn(order, order / 2, |_, _| rng.random_range(-1.0..1.0));
    &root * root.transpose() / order as f64
}

/// The matrix of a linear map.
fn matrix(order: usize, apply: impl Fn(&mut [f64])) -> Mat<f64> {
    let mut columns = Mat::identity(order, order);
    for j in 0..order {
        apply(columns.col_as_slice_mut(j));
    }
    columns
}

fn log_det(lower: &Mat<f64>) -> f64 {
    (0..lower.nrows()).map(|i| 2.0 * lower[(i, i)].ln()).sum()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_small_factor_matches_a_dense_one(orders in prop::collection::vec(1..70usize, 3), seed: u64) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut chol = SmallCholesky::new();
        for order in orders {
            let a = semidefinite(order, rng);
            let mut room = chol.matrix(order);
            room.fill(f64::NAN);
            room.copy_from_triangular_lower(&a);
            prop_assert!(chol.factor(|_| -2.0).is_err());
            chol.factor(|_| 0.1)?;
            let a = a + Mat::<f64>::identity(order, order) * 0.1;

            let last = rng.random_range(0..order);
            let mut weights = Mat::zeros(last, 1);
            let variance = chol.regress(last, weights.col_as_slice_mut(0));
            let left = a.get(..last + 1, last..last + 1) - a.get(..last + 1, ..last) * weights;
            prop_assert!(left.get(..last, ..).norm_max() < 1e-12 && (left[(last, 0)] - variance).abs() < 1e-12);
            prop_assert!((matrix(last, |b| chol.solve_in_place(b)) * a.get(..last, ..last) - Mat::<f64>::identity(last, last)).norm_max() < 1e-11);

            let mut inverse = Mat::zeros(order, order - last);
            chol.write_inverse(inverse.as_mut());
            let product = a.llt(Side::Lower).unwrap().L().transpose() * inverse;
            prop_assert!((product - Mat::<f64>::identity(order, order).get(.., last..)).norm_max() < 1e-11);
        }
    }

    #[test]
    fn a_markov_factor_matches_a_dense_one(order in 1..60usize, shape in 0..3usize, seed: u64) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let gaps = Vec::from_iter((0..order).map(|_| rng.random_range(-0.5..2.0f64).max(0.0)));
        let c = [[2.0, 0.0, 0.0], [2.0, 2.0, 0.0], [3.0, 3.0, 2.0]][shape];
        let a = Mat::from_fn(order, order, |i, j| {
            let t: f64 = gaps[i.min(j) + 1..=i.max(j)].iter().sum();
            (-t).exp() * (c[0] + c[1] * t + c[2] * t * t / 2.0) + 0.1 * f64::from(i == j)
        });

        let factor = MarkovFactor::new(&gaps, c, |_| 0.1)?;
        let lower = a.llt(Side::Lower).unwrap().L().to_owned();
        let identity = Mat::<f64>::identity(order, order);
        prop_assert!((matrix(order, |v| factor.color(v)) - &lower).norm_max() < 1e-12);
        prop_assert!((matrix(order, |v| factor.whiten(v)) * &lower - &identity).norm_max() < 1e-12);
        prop_assert!((matrix(order, |v| factor.multiply(v)) - &a).norm_max() < 1e-12);
        prop_assert!((matrix(order, |v| factor.solve(v)) * &a - &identity).norm_max() < 1e-11);
        prop_assert!((factor.log_det() - log_det(&lower)).abs() < 1e-11);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, ..config() })]

    #[test]
    fn a_sparse_factor_matches_its_regressions(order in 1..400usize, widest in prop::sample::select(&[1usize, 3, 20]), seed: u64) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let a = semidefinite(order, rng);
        let groups = Vec::from_iter(dpp_core::parallel::ranges(order, widest));
        let earlier = |start: usize| Vec::from_iter((0..start).filter(|i| (7 * i + start).is_multiple_of(11)));
        let part = |rows: &[usize]| Mat::from_fn(rows.len(), rows.len(), |i, j| a[(rows[i], rows[j])]);

        let [factor] = SparseFactor::new(&groups, [&vec![0.1; order]], |group, chol| {
            let rows = Vec::from_iter(earlier(group.start).into_iter().chain(group.clone()));
            chol.matrix(rows.len()).copy_from(part(&rows));
            Ok::<_, Error>(earlier(group.start))
        })?;

        // Each row of `L⁻¹` is the last of the inverse of its own small matrix, scaled.
        let mut inverse = Mat::<f64>::zeros(order, order);
        for (group, row) in groups.iter().flat_map(|group| group.clone().map(move |row| (group, row))) {
            let rows = Vec::from_iter(earlier(group.start).into_iter().chain(group.start..=row));
            let last = rows.len() - 1;
            let precision = (part(&rows) + Mat::<f64>::identity(last + 1, last + 1) * 0.1).llt(Side::Lower).unwrap().inverse();
            for (place, &column) in rows.iter().enumerate() {
                inverse[(row, column)] = precision[(last, place)] / precision[(last, last)].sqrt();
            }
        }

        let precision = inverse.transpose() * &inverse;
        let identity = Mat::<f64>::identity(order, order);
        prop_assert!((&inverse * matrix(order, |v| factor.color(v)) - &identity).norm_max() < 1e-6);
        prop_assert!((matrix(order, |v| factor.solve(v)) - &precision).norm_max() < 1e-5);
        prop_assert!((matrix(order, |v| factor.multiply(v)) * matrix(order, |v| factor.solve(v)) - &identity).norm_max() < 1e-11);
        prop_assert!(factor.inverse_diagonal().iter().enumerate().all(|(i, entry)| (entry - precision[(i, i)]).abs() < 1e-5));
        prop_assert!((factor.log_det() + log_det(&inverse)).abs() < 1e-9);
    }
}
