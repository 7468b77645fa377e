//! Reference values on the digits and on the Mauna Loa record.

use anyhow::Result;
use benches::data::{co2, digits, digits_likelihood};
use dpp_core::Sampler;
use dpp_core::streams::stream;
use dpp_finite::{DenseLikelihood, Dpp, Mcmc, greedy_map};
use dpp_kernels::{Matern, SquaredExponential};
use dpp_linalg::{Spectrum, SymmetricPolynomials};
use faer::{Mat, mat};
use gp_pathwise::Gp;

#[test]
fn the_digits_have_their_reference_values_at_any_scale() -> Result<()> {
    let (l, first) = (digits_likelihood()?, (0..50).collect::<Vec<_>>());
    let dpp = Dpp::from_likelihood(l.as_ref())?;
    assert!(
        (dpp.expected_size() - 252.069602122).abs() < 1e-8
            && (dpp.log_prob(&[])? + 393.250113366).abs() < 1e-8
    );
    let order = greedy_map(&DenseLikelihood::new(l.as_ref())?, 200)?;
    for scale in [1.0, 1e100, 1e-100] {
        let scaled = &l * scale;
        assert!(
            (Dpp::from_likelihood(scaled.as_ref())?.with_size(50)?.log_prob(&first)? + 233.704382978).abs()
                < 1e-8
        );
        assert_eq!(greedy_map(&DenseLikelihood::new(scaled.as_ref())?, 200)?.items(), order.items());
    }

    assert!(
        (SymmetricPolynomials::from_logs(&Spectrum::new(l.as_ref())?.log_eigenvalues(), 1000)?.log_value()
            + 890.617116)
            .abs()
            < 1e-6
    );
    let large = dpp.with_size(1000)?;
    assert!(
        large.sample_many(0, 0..2)?.iter().all(|draw| draw.len() == 1000 && draw.is_sorted_by(|a, b| a < b))
    );
    let marginals = large.marginals();
    assert!(
        (marginals.iter().sum::<f64>() - 1000.0).abs() < 1e-7
            && (large.inclusion_prob(&[7])? - marginals[7]).abs() < 1e-10
    );

    // The chain leaves its greedy start and reaches the log-determinant of exact draws.
    let (kdpp, view, mut rng) = (dpp.with_size(50)?, DenseLikelihood::new(l.as_ref())?, stream(0, 0));
    let mean = |draws: Vec<Vec<usize>>| {
        draws.iter().map(|draw| kdpp.log_prob(draw).unwrap()).sum::<f64>() / draws.len() as f64
    };
    let states = Mcmc::exchange(view, 50)?.states(1000, &mut rng).take(200).collect::<Result<_, _>>()?;
    assert!((mean(states) - mean(kdpp.sample_many(0, 0..200)?)).abs() < 1.0);
    Ok(())
}

#[test]
fn the_digits_have_rank_61_as_features_and_in_single_precision() -> Result<()> {
    let pixels = digits().0;
    let dpp = Dpp::from_features(pixels.as_ref())?;
    assert_eq!(dpp.with_size(61)?.sample(&mut stream(0, 0)).len(), 61);
    assert!(dpp.with_size(62).unwrap_err().to_string().contains("rank 61"));

    let single = Mat::from_fn(64, 1797, |j, i| pixels[(i, j)] as f32);
    let dot = |i: usize, k: usize| {
        single.col_as_slice(i).iter().zip(single.col_as_slice(k)).map(|(a, b)| a * b).sum::<f32>()
    };
    let norms: Vec<f32> = (0..1797).map(|i| dot(i, i).sqrt()).collect();
    let cosine = Dpp::from_likelihood(
        Mat::from_fn(1797, 1797, |i, k| f64::from(dot(i, k) / norms[i] / norms[k])).as_ref(),
    )?;
    let clipping = cosine.clipping();
    assert!(
        cosine.rank() == 61
            && clipping.count > 1700
            && clipping.asymmetry > 0.0
            && (1e-7..1e-4).contains(&clipping.largest)
    );
    Ok(())
}

#[test]
fn mauna_loa_has_its_reference_posterior() -> Result<()> {
    let ((years, ppm), x) = (co2(), mat![[1980.0], [2002.5], [2010.0]]);
    let kernel =
        SquaredExponential::new(50.0)?.with_variance(2500.0)? + Matern::new(2.5, 0.3)?.with_variance(6.0)?;
    let posterior = Gp::new(kernel).with_mean(340.0)?.condition(years.as_ref(), &ppm, 0.1)?;
    assert!((posterior.log_marginal_likelihood() + 1378.94924).abs() < 1e-5);
    let (means, variances) = (posterior.mean(x.as_ref())?, posterior.variance(x.as_ref())?);
    for (i, (mean, deviation)) in
        [(337.36526, 0.12860), (372.36061, 2.51300), (382.36089, 3.51487)].into_iter().enumerate()
    {
        assert!((means[i] - mean).abs() < 1e-5 && (variances[i].sqrt() - deviation).abs() < 1e-5);
    }
    Ok(())
}
