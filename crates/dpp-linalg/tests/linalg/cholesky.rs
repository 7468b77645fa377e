use dpp_linalg::faer::{Mat, MatRef};
use dpp_linalg::{Error, IncrementalCholesky, InputError, Scalar};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{assert_close, for_both_scalars, gaussian, positive_definite};

#[track_caller]
fn assert_factors<T: Scalar>(chol: &IncrementalCholesky<T>, a: MatRef<'_, T>) {
    let l = chol.factor();
    assert_close((l * l.adjoint()).as_ref(), a, 1e-13);
    assert!((0..l.nrows()).all(|j| l[(j, j)].real_part() > 0.0 && (0..j).all(|i| l[(i, j)] == T::ZERO)));
}

fn minor<T: Scalar>(a: &Mat<T>, rows: &[usize]) -> Mat<T> {
    Mat::from_fn(rows.len(), rows.len(), |i, j| a[(rows[i], rows[j])])
}

for_both_scalars! {
    fn a_whitened_push_is_a_push<T>(n: usize = 1..30usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n, seed);
        let mut chol = IncrementalCholesky::new();
        for row in 0..n {
            let whitened = chol.whiten(a.get(..row, row..row + 1)).unwrap();
            let diagonal = a[(row, row)].real_part();
            let pivot = chol.pivot_whitened(whitened.col_as_slice(0), diagonal).unwrap();
            assert_eq!(chol.push_whitened(whitened.col_as_slice(0), diagonal), Ok(pivot.value));
        }
        assert_close((chol.factor() * chol.factor().adjoint()).as_ref(), a.as_ref(), 1e-14);
    }

    fn pushing_rows_matches_refactoring<T>(n: usize = 1..40usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n, seed);
        let mut chol = IncrementalCholesky::new();
        for j in 0..n {
            let (cross, diagonal, before) = (&a.col_as_slice(j)[..j], a[(j, j)].real_part(), chol.log_det());
            let gain = chol.schur_complement(cross, diagonal).unwrap();
            assert_eq!(chol.push(cross, diagonal).unwrap(), gain);
            assert!((chol.log_det() - before - gain.ln()).abs() < 1e-12);
        }
        assert_factors(&chol, a.as_ref());
    }

    fn blocks_match_refactoring<T>(held: usize = 0..30usize, added: usize = 1..30usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(held + added, seed);
        let (top, cross, _, block) = a.split_at(held, held);
        let mut chol = IncrementalCholesky::from_matrix(top).unwrap();
        let solved = chol.solve(cross).unwrap();
        assert_close((top * &solved).as_ref(), cross, 1e-12);
        let expected = block - cross.adjoint() * &solved;
        assert_close(chol.schur_complement_block(cross, block).unwrap().as_ref(), expected.as_ref(), 1e-12);
        let diagonal: Vec<f64> = (0..added).map(|j| block[(j, j)].real_part()).collect();
        for (j, gain) in chol.schur_complements(cross, &diagonal).unwrap().into_iter().enumerate() {
            assert!((gain / expected[(j, j)].real_part() - 1.0).abs() < 1e-12);
        }
        chol.push_block(cross, block).unwrap();
        assert_factors(&chol, a.as_ref());
    }

    fn removing_a_row_matches_refactoring<T>(n: usize = 1..40usize, row: usize = 0..40usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n, seed);
        let mut chol = IncrementalCholesky::from_matrix(a.as_ref()).unwrap();
        chol.remove(row % n).unwrap();
        assert_factors(&chol, minor(&a, &(0..n).filter(|&i| i != row % n).collect::<Vec<_>>()).as_ref());
    }

    fn exchanging_a_row_matches_refactoring<T>(n: usize = 1..40usize, row: usize = 0..40usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n + 1, seed);
        let mut chol = IncrementalCholesky::from_matrix(a.submatrix(0, 0, n, n)).unwrap();
        let mut rows: Vec<usize> = (0..n).collect();
        chol.move_to_end(row % n).unwrap();
        rows[row % n..].rotate_left(1);

        let cross: Vec<T> = rows[..n - 1].iter().map(|&i| a[(i, n)]).collect();
        let diagonal = a[(n, n)].real_part();
        assert!(chol.replace_last(&cross, diagonal, 2.0 * diagonal).is_err());
        assert_factors(&chol, minor(&a, &rows).as_ref());

        chol.replace_last(&cross, diagonal, 0.0).unwrap();
        rows[n - 1] = n;
        assert_factors(&chol, minor(&a, &rows).as_ref());
    }

    fn a_pivot_s_sensitivity_matches_its_formula_after_any_steps<T>(n: usize = 2..30usize, seed: u64 = 0..u64::MAX) {
        let mut a = positive_definite::<T>(n + 1, seed);
        let x = gaussian::<T>(n, 1, !seed);
        let mut chol = IncrementalCholesky::from_matrix(a.submatrix(0, 0, n, n)).unwrap();
        chol.update(x.col_as_slice(0)).unwrap();
        chol.remove(0).unwrap();
        let mut updated = a.submatrix_mut(0, 0, n, n);
        updated += &x * x.adjoint();

        let weights = chol.solve(a.submatrix(1, n, n - 1, 1)).unwrap();
        let own = a[(n, n)].real_part();
        let expected = own + (1..n).map(|i| a[(i, i)].real_part() * weights[(i - 1, 0)].squared()).sum::<f64>();
        let pivot = chol.pivot(&a.col_as_slice(n)[1..n], own).unwrap();
        assert!((pivot.sensitivity / expected - 1.0).abs() < 1e-12 && pivot.is_positive());
    }

    fn no_row_joins_beyond_the_rank_on_any_scales<T>(rank: usize = 1..40usize, seed: u64 = 0..u64::MAX) {
        let phi = gaussian::<T>(200, rank, seed);
        let phi = Mat::from_fn(200, rank, |i, j| phi[(i, j)].times(10f64.powi((i * i % 41) as i32 - (j % 4) as i32)));
        let a = &phi * phi.adjoint();
        let mut chol = IncrementalCholesky::new();
        let mut held: Vec<usize> = Vec::new();
        for j in 0..200 {
            let cross: Vec<T> = held.iter().map(|&i| a[(i, j)]).collect();
            held.extend(chol.push(&cross, a[(j, j)].real_part()).ok().map(|_| j));
        }
        assert_eq!(held.len(), rank);
        assert!(IncrementalCholesky::from_leading_rows(a.as_ref(), 0.0).unwrap().len() <= rank);
    }

    fn rank_one_changes_match_refactoring<T>(n: usize = 1..40usize, seed: u64 = 0..u64::MAX) {
        let (a, x) = (positive_definite::<T>(n, seed), gaussian::<T>(n, 1, !seed));
        let mut chol = IncrementalCholesky::from_matrix(a.as_ref()).unwrap();
        chol.update(x.col_as_slice(0)).unwrap();
        assert_factors(&chol, (&a + &x * x.adjoint()).as_ref());
        chol.downdate(x.col_as_slice(0)).unwrap();
        assert_factors(&chol, a.as_ref());
        let mut solved = x.clone();
        chol.solve_in_place(solved.col_as_slice_mut(0)).unwrap();
        assert_close((&a * solved).as_ref(), x.as_ref(), 1e-12);
    }

    fn a_refused_step_changes_nothing<T>(n: usize = 2..20usize, seed: u64 = 0..u64::MAX) {
        let a = positive_definite::<T>(n, seed);
        let mut chol = IncrementalCholesky::from_matrix(a.as_ref()).unwrap();
        let before = chol.factor().to_owned();
        let (first, corner) = (a.col_as_slice(0), a[(0, 0)].real_part());
        assert!(matches!(chol.push(first, corner), Err(Error::NotPositiveDefinite { row, .. }) if row == n));
        assert!(matches!(chol.push(&first[1..], corner), Err(Error::Input(InputError::Mismatch { .. }))));
        assert!(chol.push(first, f64::NAN).is_err() && chol.remove(n).is_err());
        assert!(chol.update(&vec![T::of(1e200); n]).is_err() && chol.downdate(&vec![T::of(1e3); n]).is_err());
        let block = Mat::from_fn(2, 2, |i, j| T::of(if i == j { 1.0 } else { 2.0 }));
        let refusal = chol.push_block(Mat::zeros(n, 2).as_ref(), block.as_ref());
        assert_eq!(refusal, Err(Error::NotPositiveDefinite { row: n + 1, pivot: -3.0 }));
        assert!(chol.factor() == before);
    }
}

#[test]
fn a_large_complex_matrix_is_factored_across_threads() {
    let a = positive_definite::<dpp_linalg::faer::c64>(700, 1);
    assert_factors(&IncrementalCholesky::from_matrix(a.as_ref()).unwrap(), a.as_ref());
}

#[test]
fn error_does_not_build_up_over_100_000_steps() {
    let a = Mat::from_fn(200, 200, |i, j| {
        (-(i as f64 - j as f64).powi(2) / 50.0).exp() + f64::from(i == j) * 1e-8
    });
    let (mut chol, mut held, mut rng) = (IncrementalCholesky::new(), Vec::new(), StdRng::seed_from_u64(2));
    for _ in 0..100_000 {
        if held.len() == 40 {
            let position = rng.random_range(0..40);
            chol.remove(position).unwrap();
            held.remove(position);
        }
        let item =
            std::iter::repeat_with(|| rng.random_range(0..200)).find(|item| !held.contains(item)).unwrap();
        chol.push(&held.iter().map(|&i| a[(i, item)]).collect::<Vec<_>>(), a[(item, item)]).unwrap();
        held.push(item);
    }
    assert_factors(&chol, minor(&a, &held).as_ref());
}

/// Under `exp(−(i − j)² / 2ℓ²)` the pivot of point `k` is `Π (1 − exp(−j / ℓ²))` over `j = 1..=k`.
#[test]
fn close_points_in_order_are_refused_before_their_pivots_are_wrong() {
    for scale in [3.0, 4.0, 6.0, 18.0, 100.0f64] {
        let a = Mat::from_fn(300, 300, |i, j| (-0.5 * ((i as f64 - j as f64) / scale).powi(2)).exp());
        let mut chol = IncrementalCholesky::new().with_precision(1e-12).unwrap();
        let mut exact = 1.0;
        while let Ok(pivot) = chol.push(&a.col_as_slice(chol.len())[..chol.len()], 1.0) {
            assert!((pivot / exact - 1.0).abs() < 1e-3, "row {} at ℓ = {scale}", chol.len());
            exact *= -(-(chol.len() as f64) / (scale * scale)).exp_m1();
        }
        assert!(chol.len() >= 3);
        assert_eq!(IncrementalCholesky::from_leading_rows(a.as_ref(), 1e-12).unwrap().len(), chol.len());
    }
}

#[test]
fn a_triangle_written_in_place_gives_the_factor_of_its_copy() -> Result<(), Error> {
    for (order, rank) in [(0, 0), (5, 5), (40, 17), (600, 600)] {
        // The rows from `rank` on repeat earlier ones.
        let a = Mat::from_fn(order, order, |i, j| 0.5f64.powi((i % rank).abs_diff(j % rank) as i32));
        let written = IncrementalCholesky::from_lower_triangle(order, 1e-12, |mut out| {
            out.fill(f64::NAN);
            out.copy_from_triangular_lower(&a);
            Ok::<(), Error>(())
        })?;
        assert_eq!(written.len(), rank);
        assert_eq!(written.factor(), IncrementalCholesky::from_leading_rows(a.as_ref(), 1e-12)?.factor());
    }

    let not_finite = IncrementalCholesky::from_lower_triangle(2, 0.0, |mut out| {
        out.fill(f64::INFINITY);
        Ok::<(), Error>(())
    });
    assert!(matches!(not_finite, Err(Error::Input(_))));
    Ok(())
}
