//! Products, solves, vector loops and streams against their definitions.

use dpp_core::faer::{Mat, c64, mat};
use dpp_core::rand::RngExt;
use dpp_core::{InputError, Scalar, dense, float, streams, vector};

/// Shapes below and above those at which work is cut.
const SHAPES: [(usize, usize, usize); 5] = [(1, 70, 1), (0, 3, 2), (7, 0, 5), (300, 90, 170), (40, 2500, 40)];

fn random<T: Scalar>(rows: usize, columns: usize, narrow: fn(c64) -> T) -> Mat<T> {
    let mut rng = streams::stream(rows as u64, columns as u64);
    Mat::from_fn(rows, columns, |_, _| narrow(c64::new(rng.random_range(-1.0..1.0), rng.random())))
}

fn check_products<T: Scalar>(narrow: fn(c64) -> T) {
    for (rows, inner, columns) in SHAPES {
        let a = random(inner, rows, narrow);
        let b = random(inner, columns, narrow);
        let entry = |x: &Mat<T>, y: &Mat<T>, i: usize, j: usize| {
            (0..inner).fold(T::ZERO, |sum, k| sum + x[(k, i)].conjugate() * y[(k, j)])
        };

        let expected = Mat::from_fn(rows, columns, |i, j| entry(&a, &b, i, j));
        let mut product = dense::times(a.adjoint(), b.as_ref());
        assert!((&product - &expected).norm_l2() <= 1e-14 * expected.norm_l2());
        dense::add_product(product.as_mut(), a.adjoint(), b.as_ref(), -1.0);
        assert!(product.norm_l2() <= 1e-14 * expected.norm_l2());

        let expected = Mat::from_fn(rows, rows, |i, j| entry(&a, &a, i, j));
        let huge = Mat::from_fn(inner, rows, |i, j| a[(i, j)].times(1e200));
        assert!((dense::gram(huge.as_ref(), 1e-200) - &expected).norm_l2() <= 1e-14 * expected.norm_l2());
    }
}

#[test]
fn products_match_their_sums() {
    check_products(|z| z.re);
    check_products(|z| z);
}

#[test]
fn vector_loops_match_their_sums_at_every_length() {
    for len in 0..70 {
        let pair = random(len, 2, |z| z);
        let x = pair.col_as_slice(0);
        let mut y = pair.col_as_slice(1).to_vec();
        let expected: c64 = x.iter().zip(&y).map(|(x, y)| x.conj() * y).sum();
        assert!((vector::dot(x, &y) - expected).norm() < 1e-13);

        vector::axpy(&mut y, c64::I, x);
        assert!((0..len).all(|i| (y[i] - pair[(i, 1)] - c64::I * x[i]).norm() < 1e-15));
    }
}

#[test]
fn a_system_is_solved_with_its_determinant() {
    let mut b = mat![[4.0], [5.0]];
    let determinant = dense::solve(mat![[0.0, 2.0], [3.0, 1.0]], b.as_mut());
    assert!((&b - mat![[1.0], [2.0]]).norm_l2() < 1e-15);
    assert!(determinant.phase == -1.0 && (determinant.log_modulus - 6f64.ln()).abs() < 1e-15);

    let before = b.clone();
    assert_eq!(dense::solve(mat![[1.0, 2.0], [2.0, 4.0]], b.as_mut()).log_modulus, f64::NEG_INFINITY);
    assert_eq!(b, before);
}

#[test]
fn a_nan_is_never_taken_for_a_small_entry() {
    for place in 0..40 {
        let a = Mat::from_fn(20, 2, |i, j| if 2 * i + j == place { f64::NAN } else { 1.0 });
        assert!(dense::largest_part(a.as_ref()).is_nan() && dense::largest_part(a.reverse_rows()).is_nan());
    }
}

#[test]
fn logarithms_add_at_any_size() {
    assert!((float::log_add(1000.0, 1000.0) - 1000.0 - 2f64.ln()).abs() < 1e-12);
    assert_eq!(float::log_add(f64::NEG_INFINITY, f64::NEG_INFINITY), f64::NEG_INFINITY);
    assert_eq!(float::log_add(f64::INFINITY, f64::INFINITY), f64::INFINITY);
}

#[test]
fn each_draw_has_the_stream_of_its_number() {
    let draws = streams::draws(3, 5..200, |rng| Ok::<u64, InputError>(rng.random()));
    assert_eq!(draws, Ok((5..200).map(|number| streams::stream(3, number).random()).collect()));
    assert!(matches!(streams::draws(3, 0..u64::MAX, |_| Ok(())), Err(InputError::TooLarge { .. })));
}

#[test]
fn a_system_of_many_panels_is_solved_with_its_determinant() {
    for order in [129, 300, 517] {
        // Scaled so that faer's determinant stays in range.
        let a = random(order, order, |z| z) * (2.0 / (order as f64).sqrt());
        let solution = random(order, 3, |z| z);
        let mut b = &a * &solution;
        let determinant = dense::solve(a.clone(), b.as_mut());

        assert!((&b - &solution).norm_max() < 1e-9);
        assert!((determinant.phase * determinant.log_modulus.exp() / a.determinant() - 1.0).norm() < 1e-9);
    }

    let mut singular = random(300, 300, |z| z.re);
    singular.col_mut(7).fill(0.0);
    assert_eq!(dense::determinant(singular).log_modulus, f64::NEG_INFINITY);
}
