use dpp_linalg::faer::Mat;
use dpp_linalg::{Error, IncrementalCholesky, OrthogonalComplement};

use crate::{assert_close, for_both_scalars, gaussian};

for_both_scalars! {
    fn screening_matches_schur_complements_of_the_gram_matrix<T>(dim: usize = 1..45usize, seed: u64 = 0..u64::MAX) {
        let vectors = gaussian::<T>(dim, 3 * dim, seed);
        let gram = vectors.adjoint() * &vectors;
        let thresholds: Vec<f64> = (0..3 * dim).map(|j| gram[(j, j)].real_part() * (0.01 + (j * 7 % 10) as f64 / 10.0)).collect();
        let (mut chol, mut expected) = (IncrementalCholesky::new(), Vec::new());
        for j in 0..3 * dim {
            let cross: Vec<T> = expected.iter().map(|&i| gram[(i, j)]).collect();
            if chol.schur_complement(&cross, gram[(j, j)].real_part()).unwrap() > thresholds[j] {
                chol.push(&cross, gram[(j, j)].real_part()).unwrap();
                expected.push(j);
            }
        }
        let (mut complement, mut found) = (OrthogonalComplement::new(dim).unwrap(), Vec::new());
        for first in [0, dim, 2 * dim] {
            let accepted = complement.push_above(vectors.subcols(first, dim), &thresholds[first..first + dim]).unwrap();
            found.extend(accepted.iter().map(|j| first + j));
        }
        assert_eq!(found, expected);
    }

    fn a_large_complement_is_orthogonal_to_its_span_at_any_rank<T>(rank: usize = 1..258usize, seed: u64 = 0..u64::MAX) {
        let (vectors, probes) = (gaussian::<T>(258, rank, seed), gaussian::<T>(258, 3, !seed));
        let mut complement = OrthogonalComplement::new(258).unwrap();
        for first in (0..rank).step_by(40) {
            let count = 40.min(rank - first);
            complement.push_above(vectors.subcols(first, count), &vec![0.0; count]).unwrap();
        }
        let (basis, left) = (complement.basis(), 258 - rank);
        assert_close((basis.adjoint() * &basis).as_ref(), Mat::identity(left, left).as_ref(), 1e-13);
        assert_close(complement.project(probes.as_ref()).unwrap().as_ref(), (basis.adjoint() * &probes).as_ref(), 1e-12);
        assert!((basis.adjoint() * &vectors).norm_l2() < 1e-12);
    }

    fn a_dependent_vector_is_refused<T>(dim: usize = 3..20usize, seed: u64 = 0..u64::MAX) {
        let vectors = gaussian::<T>(dim, 2, seed);
        let mut complement = OrthogonalComplement::new(dim).unwrap();
        let volume: f64 = (0..2).map(|j| complement.push(vectors.col_as_slice(j)).unwrap()).product();
        let gram = vectors.adjoint() * &vectors;
        assert!((volume / ((gram[(0, 0)] * gram[(1, 1)]).real_part() - gram[(0, 1)].squared()) - 1.0).abs() < 1e-10);
        let sum: Vec<T> = (0..dim).map(|i| vectors[(i, 0)] + vectors[(i, 1)]).collect();
        assert_eq!(complement.push(&sum), Err(Error::Dependent { rank: 2 }));
    }
}

#[test]
fn the_basis_stays_orthonormal_at_rank_2000() {
    let vectors = gaussian::<f64>(2050, 2000, 3);
    let mut complement = OrthogonalComplement::new(2050).unwrap();
    for first in (0..2000).step_by(50) {
        assert_eq!(complement.push_above(vectors.subcols(first, 50), &[0.0; 50]).unwrap().len(), 50);
    }
    let basis = complement.basis();
    assert_close((basis.transpose() * &basis).as_ref(), Mat::identity(50, 50).as_ref(), 1e-13);
    assert!(complement.project(vectors.as_ref()).unwrap().norm_l2() < 1e-12);
}
