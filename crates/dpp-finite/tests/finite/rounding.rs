//! Qualities and scales that magnify the rounding error of a kernel. The right values are by arithmetic of 120 digits.

use dpp_finite::faer::{Mat, mat};
use dpp_finite::kernels::{Kernel, SquaredExponential};
use dpp_finite::*;

use crate::{assert_near, random, rng};

type Outcome = Result<(), Error>;

fn line(count: usize) -> Mat<f64> {
    Mat::from_fn(count, 1, |i, _| i as f64 / (count - 1) as f64)
}

fn with_qualities(similarity: &Mat<f64>, qualities: &[f64]) -> Mat<f64> {
    Mat::from_fn(qualities.len(), qualities.len(), |i, j| qualities[i] * similarity[(i, j)] * qualities[j])
}

#[test]
fn steep_qualities_give_the_right_law_or_an_error() -> Outcome {
    let x = line(30);
    let qualities: Vec<f64> = x.col(0).iter().map(|x| (-60.0 * x).exp()).collect();
    let similarity = SquaredExponential::new(0.3)?.gram(x.as_ref())?;
    let whole = with_qualities(&similarity, &qualities);
    let l = FeatureLikelihood::new(x.as_ref())?.with_lengthscale(0.3)?.with_qualities(&qualities)?;
    let unresolved = Some(Error::Unresolved { size: 10 });

    for dpp in [
        Dpp::from_likelihood(similarity.as_ref())?.with_qualities(&qualities)?,
        Dpp::from_likelihood(whole.as_ref())?,
    ] {
        assert_near(
            &dpp.with_size(6)?.marginals()[3..8],
            &[0.99876, 0.95924, 0.62694, 0.34241, 0.06526],
            1e-4,
        );
        assert!(matches!(dpp.with_size(10), Err(Error::Unresolved { .. } | Error::SizeAboveRank { .. })));
        assert!(dpp.with_expected_size(9.5).is_err());
    }

    assert_eq!(greedy_map(&l, 8)?.items(), [0, 1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(greedy_map(&l, 10), Err(Error::Unresolved { size: 9 }));
    assert!(Greedy::new(1).with_given(&[0, 1, 2, 3, 4, 5, 6, 7, 8]).select(&l).is_err());
    assert_eq!(Mcmc::exchange(&l, 6)?.items().len(), 6);
    assert_eq!(Mcmc::exchange(&l, 10).err(), unresolved);
    assert!(IntermediateDpp::of_size(&l, 10).is_err());

    // Scores are qualities too.
    let scores: Vec<f64> = x.col(0).iter().map(|x| -120.0 * x).collect();
    let scored =
        Greedy::new(10).with_relevance(&scores, 0.5).select(&DenseLikelihood::new(similarity.as_ref())?);
    assert_eq!(scored, Err(Error::Unresolved { size: 9 }));

    // The remedy that the message names.
    assert_eq!(greedy_map(&l.with_ridge(1e-8)?, 10)?.stop(), Stop::SizeReached);
    Ok(())
}

#[test]
fn mild_qualities_exhaust_a_smooth_kernel_with_no_error() -> Outcome {
    let x = random(2000, 2, 0);
    let scores = random(2000, 1, 1);
    for slope in [0.0, 1.0, 2.0] {
        let qualities: Vec<f64> = scores.col(0).iter().map(|score| (slope * score).exp()).collect();
        let l = FeatureLikelihood::new(x.as_ref())?.with_lengthscale(0.4)?.with_qualities(&qualities)?;
        for given in [Vec::new(), Vec::from_iter(0..150)] {
            assert_eq!(Greedy::new(usize::MAX).with_given(&given).select(&l)?.stop(), Stop::RankExhausted);
        }
    }
    Ok(())
}

#[test]
fn a_huge_kernel_has_its_fixed_sizes_but_no_random_one() -> Outcome {
    let x = line(24);
    let kernel = SquaredExponential::new(0.5)?;
    let dpp = Dpp::from_kernel(&kernel, x.as_ref())?;
    assert_near(&[dpp.with_qualities(&[1e4; 24])?.expected_size()], &[8.542979], 1e-4);

    // Its mean size would be 12.14.
    let huge = kernel.gram(x.as_ref())? * 1e14;
    let l = DenseLikelihood::new(huge.as_ref())?;
    let errors = [
        dpp.with_qualities(&[1e7; 24]).err(),
        Dpp::from_likelihood(huge.as_ref()).err(),
        Dpp::from_extended_likelihood(huge.as_ref(), Mat::ones(24, 1).as_ref()).err(),
        IntermediateDpp::new(l).err(),
        Mcmc::mixed(l).err(),
        Mcmc::add_delete(l).err(),
    ];
    assert_eq!(errors.to_vec(), vec![Some(Error::UnresolvedScale); 6]);
    assert_eq!(SequentialDpp::from_likelihood(huge.as_ref()).err(), Some(Error::IllConditioned));

    let fours = LEnsemble::from_likelihood(huge.as_ref())?.with_size(4)?;
    assert_near(&fours.marginals(), &dpp.with_size(4)?.marginals(), 1e-10);
    assert_near(&[fours.dpp().expected_size()], &[3.75], 1e-10);
    Ok(())
}

#[test]
fn a_condition_on_close_items_spends_digits() -> Outcome {
    let dpp = Dpp::from_kernel(&SquaredExponential::new(0.3)?, line(30).as_ref())?;
    assert_eq!(dpp.condition(&[0, 4, 8, 12, 16, 20, 24, 28], &[])?.with_size(9)?.size(), 9);
    assert!(dpp.condition(&[0, 1, 2, 3, 4, 5, 6, 7], &[]).and_then(|given| given.with_size(9)).is_err());
    Ok(())
}

#[test]
fn exact_dependence_is_not_taken_for_rounding_error() -> Outcome {
    // The best two items are twins, and the rank is 4.
    let base = random(12, 4, 3);
    let phi = Mat::from_fn(12, 4, |i, j| base[(i.max(1), j)]);
    let qualities: Vec<f64> = (0..12).map(|item| 1e60 * 1e-9f64.powi(item)).collect();
    let whole = with_qualities(&(&phi * phi.transpose()), &qualities);
    let l = DenseLikelihood::new(whole.as_ref())?;

    let expected = Dpp::from_features(phi.as_ref())?.with_qualities(&qualities)?.marginals();
    assert_near(&Dpp::from_likelihood(whole.as_ref())?.marginals(), &expected, 1e-9);
    assert_eq!(greedy_map(&l, 9)?.items(), [0, 2, 3, 4]);
    assert_eq!(Mcmc::exchange(l, 4)?.items(), [0, 2, 3, 4]);
    assert_eq!(Mcmc::exchange(l, 5).err(), Some(Error::SizeAboveRank { size: 5, rank: 4 }));
    Mcmc::mixed(l).map(|_| ())
}

#[test]
fn one_large_entry_hides_no_defect() -> Outcome {
    let identity = Mat::<f64>::identity(3, 3);
    for large in [1e4, 1e6, 1e7, 1e9, 1e16, 1e30] {
        let indefinite = mat![[large, 0.0, 0.0], [0.0, 1.0, 3.0], [0.0, 3.0, 1.0]];
        let refused = Dpp::from_likelihood(indefinite.as_ref());
        assert!(matches!(refused, Err(Error::Eigenvalue { eigenvalue }) if (eigenvalue + 2.0).abs() < 1e-9));
        assert_eq!(
            LowRankDpp::from_factors(identity.as_ref(), indefinite.as_ref(), &[0.0; 3]).err(),
            Some(Error::IndefiniteCore)
        );

        let padded = Mat::from_fn(4, 4, |i, j| if i.max(j) < 3 { indefinite[(i, j)] } else { 0.0 });
        assert!(
            Dpp::from_extended_likelihood(padded.as_ref(), mat![[0.0], [0.0], [0.0], [1.0]].as_ref())
                .is_err()
        );

        let chain = Mcmc::mixed(DenseLikelihood::new(indefinite.as_ref())?);
        let run = chain.and_then(|mut chain| chain.states(1000, &mut rng()).next().transpose());
        assert!(matches!(run, Err(Error::InvalidPivot { .. })));

        let skewed = mat![[large, 0.0, 0.0], [0.0, 1.0, 0.9], [0.0, -0.9, 1.0]];
        assert!(matches!(Dpp::from_likelihood(skewed.as_ref()), Err(Error::NotHermitian { .. })));
        assert!(matches!(DenseLikelihood::new(skewed.as_ref()), Err(Error::NotHermitian { .. })));
    }
    Ok(())
}

#[test]
fn a_schur_complement_may_have_rows_of_rounding_error() -> Outcome {
    let l = mat![[1.0, 2e-17, -1e-16], [-1e-16, -1e-16, 2e-16], [0.0, -1e-16, 1e-17]];
    assert_near(&Dpp::from_likelihood(l.as_ref())?.marginals(), &[0.5, 0.0, 0.0], 1e-14);
    Ok(())
}

#[test]
fn a_tiny_diagonal_gives_its_own_draws_their_probability() -> Outcome {
    // Past the rank, the law no longer depends on how small the diagonal is.
    let phi = random(20, 3, 1);
    let at = |diagonal: f64| LowRankDpp::from_features(phi.as_ref(), &[diagonal; 20])?.with_size(5);
    let draw = at(1e-300)?.sample(&mut rng());
    assert_near(&[at(1e-300)?.log_prob(&draw)?], &[at(1e-12)?.log_prob(&draw)?], 1e-8);
    Ok(())
}
