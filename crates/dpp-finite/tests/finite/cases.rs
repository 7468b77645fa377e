use dpp_finite::faer::{Mat, mat};
use dpp_finite::*;

use crate::{random, rng};

type Outcome = Result<(), Error>;

fn diagonal(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
}

#[track_caller]
fn assert_chance(log_prob: Result<f64, Error>, expected: f64) {
    assert!((log_prob.unwrap().exp() - expected).abs() < 1e-13);
}

#[test]
fn an_indefinite_matrix_is_refused_with_its_eigenvalue() -> Outcome {
    let l = mat![[1.0, 0.9, 0.9], [0.9, 1.0, 0.0], [0.9, 0.0, 1.0]];
    assert!(Dpp::from_likelihood(l.as_ref()).unwrap_err().to_string().contains("-0.2728"));
    assert!((Dpp::nearest_to_likelihood(l.as_ref())?.clipping().largest - 0.2728).abs() < 1e-4);
    let k = diagonal(&[1.5, 0.5]);
    assert_eq!(Dpp::from_correlation(k.as_ref()).err(), Some(Error::Eigenvalue { eigenvalue: 1.5 }));
    assert_eq!(Dpp::nearest_to_correlation(k.as_ref())?.least_size(), 1);
    let invalid = SequentialDpp::from_correlation(mat![[0.5, 0.9], [0.9, 0.5]].as_ref())?;
    assert!(matches!(invalid.sample(&mut rng()), Err(Error::InvalidPivot { item: 1, .. })));
    assert!(matches!(invalid.log_prob(&[0, 1]), Err(Error::InvalidProbability { .. })));
    Ok(())
}

#[test]
fn the_matrix_of_ones_never_gives_two_items() -> Outcome {
    assert!(
        Dpp::from_likelihood(Mat::<f64>::ones(50, 50).as_ref())?
            .sample_many(0, 0..2000)?
            .iter()
            .all(|draw| draw.len() < 2)
    );
    Ok(())
}

#[test]
fn an_eigenvalue_one_has_a_law_but_no_likelihood() -> Outcome {
    let dpp = Dpp::from_correlation(diagonal(&[1.0, 0.5, 0.0]).as_ref())?;
    assert_chance(dpp.log_prob(&[0]), 0.5);
    assert_chance(dpp.log_prob(&[0, 1]), 0.5);
    assert_eq!(dpp.with_size(1)?.sample(&mut rng()), [0]);
    assert_eq!(dpp.with_size(0).err(), Some(Error::SizeBelowLeast { size: 0, least: 1 }));
    assert_eq!(dpp.with_size(3).err(), Some(Error::SizeAboveRank { size: 3, rank: 2 }));
    assert_eq!(dpp.likelihood().err(), Some(Error::NoLikelihood { count: 1 }));
    assert_eq!(dpp.condition(&[], &[0]).err(), Some(Error::Impossible { item: 0 }));
    assert_eq!(dpp.condition(&[2], &[]).err(), Some(Error::Impossible { item: 2 }));
    Ok(())
}

#[test]
fn a_k_dpp_is_the_same_at_any_scale() -> Outcome {
    for scale in [1.0, 1e100, 1e-100, 1e300, 1e-300] {
        let pairs =
            Dpp::from_likelihood(diagonal(&[scale, 2.0 * scale, 3.0 * scale]).as_ref())?.with_size(2)?;
        [([0, 1], 2.0), ([0, 2], 3.0), ([1, 2], 6.0)]
            .iter()
            .for_each(|(items, weight)| assert_chance(pairs.log_prob(items), weight / 11.0));
        let l = mat![[2.0, 1.0, 0.0], [1.0, 2.0, 0.0], [0.0, 0.0, 1.0]] * scale;
        let given = Dpp::from_likelihood(l.as_ref())?.condition(&[0], &[])?.with_size(2)?;
        assert_chance(given.log_prob(&[0, 1]), 0.6);
        assert_chance(given.log_prob(&[0, 2]), 0.4);
    }
    Ok(())
}

#[test]
fn a_non_symmetric_kernel_is_sent_to_the_sampler_that_takes_it() -> Outcome {
    let l = mat![[1.0, 1.0], [-1.0, 1.0]];
    assert!(Dpp::from_likelihood(l.as_ref()).unwrap_err().to_string().contains("SequentialDpp"));
    let dpp = SequentialDpp::from_likelihood(l.as_ref())?;
    [(&[][..], 0.2), (&[0], 0.2), (&[1], 0.2), (&[0, 1], 0.4)]
        .iter()
        .for_each(|&(items, chance)| assert_chance(dpp.log_prob(items), chance));
    Ok(())
}

#[test]
fn edges_have_the_obvious_law() -> Outcome {
    for l in [diagonal(&[]), diagonal(&[0.0; 3])] {
        let dpp = Dpp::from_likelihood(l.as_ref())?;
        assert!(dpp.sample(&mut rng()).is_empty() && dpp.with_size(0)?.sample(&mut rng()).is_empty());
        assert_chance(dpp.log_prob(&[]), 1.0);
        assert!(SequentialDpp::from_likelihood(l.as_ref())?.sample(&mut rng())?.is_empty());
        assert!(IntermediateDpp::new(DenseLikelihood::new(l.as_ref())?)?.sample(&mut rng())?.is_empty());
    }
    assert_chance(Dpp::from_likelihood(diagonal(&[3.0]).as_ref())?.log_prob(&[0]), 0.75);
    assert_eq!(Dpp::from_features(random(4, 4, 0).as_ref())?.with_size(4)?.sample(&mut rng()), [0, 1, 2, 3]);
    let phi = random(500, 3, 1);
    let view = FeatureLikelihood::new(phi.as_ref())?;
    assert_eq!(IntermediateDpp::of_size(&view, 3)?.sample(&mut rng())?.len(), 3);
    assert_eq!(IntermediateDpp::of_size(&view, 4).err(), Some(Error::SizeAboveRank { size: 4, rank: 3 }));
    Ok(())
}

#[test]
fn bad_input_is_located() -> Outcome {
    for poison in [f64::NAN, f64::INFINITY] {
        let error = Dpp::from_likelihood(mat![[1.0, 0.0], [poison, 1.0]].as_ref()).unwrap_err();
        assert!(matches!(error, Error::Input(InputError::NotFinite { row: 1, column: 0, .. })));
    }
    assert!(matches!(
        Dpp::from_correlation(random(2, 3, 0).as_ref()),
        Err(Error::Input(InputError::NotSquare { rows: 2, columns: 3, .. }))
    ));
    let dpp = Dpp::from_likelihood(diagonal(&[1.0; 3]).as_ref())?;
    assert_eq!(dpp.log_prob(&[1, 2, 1]), Err(Error::Repeated { item: 1 }));
    assert!(matches!(
        dpp.inclusion_prob(&[3]),
        Err(Error::Input(InputError::Index { index: 3, len: 3, .. }))
    ));
    Ok(())
}

#[test]
fn a_projection_survives_single_precision_and_bad_scaling() -> Outcome {
    let a = random(300, 40, 2);
    let exact = Dpp::projection_onto(
        Mat::from_fn(300, 40, |i, j| a[(i, j)] * 10f64.powi(10 * j as i32 - 200)).as_ref(),
    )?
    .correlation()?;
    // Nothing is clipped only because no eigendecomposition ran.
    assert_eq!(Dpp::from_correlation(exact.as_ref())?.clipping().count, 0);
    let rounded = Mat::from_fn(300, 300, |i, j| f64::from(exact[(i, j)] as f32));
    let dpp = Dpp::from_correlation(rounded.as_ref())?;
    assert_eq!((dpp.least_size(), dpp.rank()), (40, 40));
    assert!(
        SequentialDpp::from_correlation(rounded.as_ref())?
            .sample_many(0, 0..50)?
            .iter()
            .all(|draw| draw.len() == 40)
    );
    Ok(())
}

/// Large enough for the widest blocks of the factorisation, and for threads.
#[test]
fn a_large_sequential_draw_has_the_probability_it_reports() -> Outcome {
    let (phi, skew) = (random(700, 500, 3) * 0.1, random(700, 700, 4) * 0.05);
    for l in [&phi * phi.transpose(), &phi * phi.transpose() + &skew - skew.transpose()] {
        let dpp = SequentialDpp::from_likelihood(l.as_ref())?;
        let draw = dpp.sample_detailed(&mut rng())?;
        assert!((draw.log_prob - dpp.log_prob(&draw.items)?).abs() < 1e-8);
    }
    Ok(())
}
