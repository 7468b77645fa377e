//! Finite DPPs against enumeration. Large ones are seen through a window `A`: `X ∩ A` is the DPP of `K_A`.

use benches::data::{normal, uniform};
use dpp_finite::{
    DenseLikelihood, Dpp, FeatureLikelihood, IntermediateDpp, KernelLikelihood, Mcmc, Route, Scalar,
    SequentialDpp,
};
use dpp_kernels::Matern;
use faer::linalg::solvers::Solve;
use faer::{Mat, Scale, c64};

use super::enumeration::Law;
use super::{NEAR, Outcome, Suite, Trial};

/// The scalars under test. Oracles work in complex numbers throughout.
trait Kind: Scalar {
    const NAME: &str;
    fn narrow(value: c64) -> Self;

    fn random(rows: usize, columns: usize, seed: u64) -> Mat<c64> {
        let (re, im) = (normal(rows, columns, seed), normal(rows, columns, !seed));
        Mat::from_fn(rows, columns, |i, j| {
            Self::narrow(c64::new(re[(i, j)], im[(i, j)])).complex() / (columns as f64).sqrt()
        })
    }

    fn matrix(a: &Mat<c64>) -> Mat<Self> {
        Mat::from_fn(a.nrows(), a.ncols(), |i, j| Self::narrow(a[(i, j)]))
    }
}

impl Kind for f64 {
    const NAME: &str = "real";
    fn narrow(value: c64) -> Self {
        value.re
    }
}

impl Kind for c64 {
    const NAME: &str = "complex";
    fn narrow(value: c64) -> Self {
        value
    }
}

fn gram(phi: &Mat<c64>) -> Mat<c64> {
    phi * phi.adjoint()
}

fn correlation(l: &Mat<c64>) -> Mat<c64> {
    (l + Mat::<c64>::identity(l.nrows(), l.nrows())).partial_piv_lu().solve(l)
}

/// `A (B† A)⁻¹ B†`.
fn projection(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    a * (b.adjoint() * a).partial_piv_lu().solve(b.adjoint().to_owned())
}

/// Eigenvalues with two ones, and their eigenvectors.
fn eigenpairs<T: Kind>() -> ([f64; 6], Mat<c64>, Mat<c64>) {
    let (values, vectors) = ([0.3, 1.0, 0.8, 0.05, 1.0, 0.5], T::random(8, 6, 3).qr().compute_thin_Q());
    let k = gram(&Mat::from_fn(8, 6, |i, j| vectors[(i, j)] * f64::sqrt(values[j])));
    (values, vectors, k)
}

/// A Matérn-3/2 kernel on points of the unit interval, written out.
fn on_a_line(x: &Mat<f64>, lengthscale: f64, variance: f64) -> Mat<c64> {
    let entry = |r: f64| c64::from(variance * (1.0 + r) * (-r).exp());
    Mat::from_fn(x.nrows(), x.nrows(), |i, j| {
        entry(3f64.sqrt() * (x[(i, 0)] - x[(j, 0)]).abs() / lengthscale)
    })
}

/// Tests the draws on the seven items nearest to ½: they repel each other, and their indices lie far apart.
fn test_window(x: &Mat<f64>, k: &Mat<c64>, draws: Vec<Vec<usize>>) -> Outcome {
    let mut window: Vec<usize> = (0..x.nrows()).collect();
    window.sort_by(|&a, &b| (x[(a, 0)] - 0.5).abs().total_cmp(&(x[(b, 0)] - 0.5).abs()));
    let seen = |draw: &Vec<usize>| (0..7).filter(|&i| draw.contains(&window[i])).collect();
    Law::of_correlation(&Mat::from_fn(7, 7, |i, j| k[(window[i], window[j])]))
        .test(&draws.iter().map(seen).collect::<Vec<_>>())
}

/// Points and a likelihood kernel on them, with a drift that makes it truly complex if `T` is.
fn large<T: Kind>(count: usize) -> (Mat<f64>, Mat<c64>) {
    let x = uniform(count, 1, 9);
    let (smooth, wave) =
        (on_a_line(&x, 6.0 / count as f64, 1.0), |i: usize| c64::cis(0.4 * count as f64 * x[(i, 0)]));
    let l = Mat::from_fn(count, count, |i, j| {
        T::narrow(smooth[(i, j)] * (1.0 + wave(i) * wave(j).conj())).complex()
    });
    (x, l)
}

pub(super) fn register(suite: &mut Suite) {
    spectral::<f64>(suite);
    spectral::<c64>(suite);
    acceptance::<f64>(suite);
    acceptance::<c64>(suite);
    graded(suite);
    sequential::<f64>(suite);
    sequential::<c64>(suite);
    intermediate(suite);
    chains(suite);
}

fn spectral<T: Kind>(suite: &mut Suite) {
    let name = |test: &str| format!("finite/{}/{test}", T::NAME);
    let many = |dpp: Dpp<T>, trial: Trial| dpp.sample_many(trial.seed, 0..trial.draws);
    for (label, route) in
        [("dense", Route::Dense), ("rejection", Route::Rejection), ("complement", Route::Complement)]
    {
        suite.add(name(&format!("likelihood/{label}")), 100_000, move |trial| {
            let l = gram(&T::random(9, 12, 1));
            let dpp = Dpp::from_likelihood(T::matrix(&l).as_ref())?;
            Law::of_likelihood(&l, None).test(&trial.draw(|rng| Ok(dpp.sample_by(Some(route), rng)))?)
        });
        suite.add(name(&format!("k-dpp/{label}")), 100_000, move |trial| {
            let l = gram(&T::random(13, 14, 2));
            let kdpp = Dpp::from_likelihood(T::matrix(&l).as_ref())?.with_size(9)?;
            Law::of_likelihood(&l, Some(9)).test(&trial.draw(|rng| Ok(kdpp.sample_by(Some(route), rng)))?)
        });
        suite.add(name(&format!("window-of-150/{label}")), 18_000, move |trial| {
            let (x, l) = large::<T>(150);
            let dpp = Dpp::from_likelihood(T::matrix(&l).as_ref())?;
            test_window(&x, &correlation(&l), trial.draw(|rng| Ok(dpp.sample_by(Some(route), rng)))?)
        });
    }
    suite.add(name("correlation"), 100_000, move |trial| {
        let k = eigenpairs::<T>().2;
        Law::of_correlation(&k).test(&many(Dpp::from_correlation(T::matrix(&k).as_ref())?, trial))
    });
    suite.add(name("correlation-eigenpairs/k-dpp"), 100_000, |trial| {
        let (values, vectors, k) = eigenpairs::<T>();
        let kdpp = Dpp::from_correlation_eigenpairs(&values, T::matrix(&vectors).as_ref())?.with_size(4)?;
        Law::of_correlation(&k)
            .given(|set| set.len() == 4)
            .test(&kdpp.sample_many(trial.seed, 0..trial.draws))
    });
    suite.add(name("likelihood-eigenpairs/qualities"), 100_000, move |trial| {
        let ((values, vectors, l), q) = (eigenpairs::<T>(), [3.0, 0.5, 1.0, 2.0, 0.0, 4.0, 1.5, 2.5]);
        let dpp =
            Dpp::from_likelihood_eigenpairs(&values, T::matrix(&vectors).as_ref())?.with_qualities(&q)?;
        Law::of_likelihood(&Mat::from_fn(8, 8, |i, j| q[i] * l[(i, j)] * q[j]), None).test(&many(dpp, trial))
    });
    for (label, items, dim) in [("tall", 10, 4), ("wide", 7, 11)] {
        suite.add(name(&format!("features/{label}")), 100_000, move |trial| {
            let phi = T::random(items, dim, 4);
            Law::of_likelihood(&gram(&phi), None)
                .test(&many(Dpp::from_features(T::matrix(&phi).as_ref())?, trial))
        });
    }
    suite.add(name("k-dpp/pairs-of-101"), 300_000, |trial| {
        let l = gram(&Mat::from_fn(101, 101, {
            let phi = T::random(101, 101, 5);
            move |i, j| phi[(i, j)] * 0.9f64.powi(j as i32) * (1 + i % 4) as f64
        }));
        let kdpp = Dpp::from_likelihood(T::matrix(&l).as_ref())?.with_size(2)?;
        Law::of_likelihood(&l, Some(2))
            .test(&trial.draw(|rng| Ok(kdpp.sample_by(Some(Route::Rejection), rng)))?)
    });
    suite.add(name("projection/kernel"), 100_000, move |trial| {
        let k = projection(&T::random(10, 4, 6), &T::random(10, 4, 6));
        Law::of_likelihood(&k, Some(4)).test(&many(Dpp::from_correlation(T::matrix(&k).as_ref())?, trial))
    });
    suite.add(name("projection/dependent-columns"), 100_000, move |trial| {
        let a = T::random(10, 4, 6);
        let dpp = Dpp::projection_onto(T::matrix(&(&a * T::random(4, 6, 7))).as_ref())?;
        Law::of_likelihood(&gram(&a), Some(4)).test(&many(dpp, trial))
    });
    let holds = |set: &[usize]| set.contains(&5) && set.contains(&1) && !set.contains(&2);
    suite.add(name("conditioned/eigenvalue-one"), 100_000, move |trial| {
        let k = eigenpairs::<T>().2;
        let dpp = Dpp::from_correlation(T::matrix(&k).as_ref())?.condition(&[5, 1], &[2])?;
        Law::of_correlation(&k).given(holds).test(&many(dpp, trial))
    });
    suite.add(name("conditioned/k-dpp"), 100_000, move |trial| {
        let phi = T::random(10, 6, 8);
        let kdpp = Dpp::from_features(T::matrix(&phi).as_ref())?.with_size(5)?.condition(&[5, 1], &[2])?;
        Law::of_likelihood(&gram(&phi), Some(5))
            .given(holds)
            .test(&kdpp.sample_many(trial.seed, 0..trial.draws))
    });
}

/// The second of two items is accepted with chance `sin²` of the angle between their rows. A threshold that is too low
/// cuts that off at 1, which shows only where many rows are nearly orthogonal. The control is such a threshold.
fn acceptance<T: Kind>(suite: &mut Suite) {
    suite.add(format!("finite/{}/rejection/orthogonal-rows", T::NAME), 400_000, |trial| {
        let angle = |item: usize| std::f64::consts::PI * item as f64 / 6.0;
        let phase = |item: usize| T::narrow(c64::new(1.0, item as f64)).complex();
        let phi = Mat::from_fn(6, 2, |i, j| phase(i) / phase(i).norm() * [angle(i).cos(), angle(i).sin()][j]);
        let dpp = Dpp::projection_onto(T::matrix(&phi).as_ref())?;
        let draws = trial.draw(|rng| Ok(dpp.sample_by(Some(Route::Rejection), rng)))?;

        let law = Law::of_likelihood(&gram(&phi), Some(2));
        let cut_off = law.weighted(|pair| NEAR.min((angle(pair[0]) - angle(pair[1])).sin().powi(-2)));
        Ok((law.fit(&draws), cut_off.fit(&draws)))
    });
}

/// Three tiers of quality, 10¹² apart. The top tier has twins, and the last is drawn by chance.
fn graded(suite: &mut Suite) {
    const QUALITIES: [f64; 9] = [1e24, 2e24, 1e12, 1e12, 3e12, 2.0, 1.0, 0.0, 3.0];
    let base = f64::random(9, 7, 10);
    let plain = Mat::from_fn(9, 7, |i, j| base[([0, 0, 2, 3, 3, 5, 6, 7, 8][i], j)]);
    let law = |plain: &Mat<c64>| {
        let has_twins =
            |set: &[usize]| [[0, 1], [3, 4]].iter().any(|twins| twins.iter().all(|item| set.contains(item)));
        let qualities = |set: &[usize]| set.iter().map(|&item| QUALITIES[item].powi(2)).product();
        Law::of_likelihood(&gram(plain), None).given(|set| !has_twins(set)).weighted(qualities)
    };

    for by_chain in [false, true] {
        let plain = plain.clone();
        let (name, draws) =
            if by_chain { ("mcmc/steep-qualities", 20_000) } else { ("steep-qualities", 100_000) };
        suite.add(format!("finite/{name}"), draws, move |trial| {
            let features = f64::matrix(&plain);
            if by_chain {
                let start =
                    Mcmc::mixed(FeatureLikelihood::new(features.as_ref())?.with_qualities(&QUALITIES)?)?;
                let draws = trial.draw(|rng| {
                    Ok(start.clone().states(1500, rng).next().transpose()?.unwrap_or_default())
                })?;
                return law(&plain).test(&draws);
            }
            let dpp = Dpp::from_features(features.as_ref())?.with_qualities(&QUALITIES)?;
            law(&plain).test(&dpp.sample_many(trial.seed, 0..trial.draws))
        });
    }
}

fn sequential<T: Kind>(suite: &mut Suite) {
    let name = |test: &str| format!("finite/{}/sequential/{test}", T::NAME);
    let many = |dpp: SequentialDpp<T>, trial: Trial| dpp.sample_many(trial.seed, 0..trial.draws);
    // A real skew part keeps minors positive; so does a diagonal similarity, which may be complex.
    let skewed = |l: &Mat<c64>| {
        let scale = |i: usize| T::narrow(c64::new(1.0 + (i % 3) as f64, 0.7 * (i % 2) as f64)).complex();
        Mat::from_fn(l.nrows(), l.nrows(), |i, j| {
            scale(i) * (l[(i, j)].re * (1.0 + 0.7 * (i as f64 - j as f64).clamp(-1.0, 1.0))) / scale(j)
        })
    };
    suite.add(name("hermitian"), 100_000, move |trial| {
        let k = eigenpairs::<T>().2;
        Law::of_correlation(&k).test(&many(SequentialDpp::from_correlation(T::matrix(&k).as_ref())?, trial)?)
    });
    suite.add(name("non-hermitian"), 100_000, move |trial| {
        let l = skewed(&gram(&T::random(8, 8, 1)));
        Law::of_likelihood(&l, None)
            .test(&many(SequentialDpp::from_likelihood(T::matrix(&l).as_ref())?, trial)?)
    });
    suite.add(name("oblique-projection"), 100_000, move |trial| {
        // Vandermonde matrices on ascending nodes have positive minors.
        let powers =
            |node: fn(f64) -> f64| Mat::from_fn(9, 3, |i, j| c64::from(node(i as f64).powi(j as i32)));
        let k = projection(&powers(|i| i / 4.0 - 1.0), &powers(|i| (i / 4.0).exp() - 3.0));
        Law::of_correlation(&k).test(&many(SequentialDpp::from_correlation(T::matrix(&k).as_ref())?, trial)?)
    });
    for (label, hermitian) in [("hermitian", true), ("non-hermitian", false)] {
        suite.add(name(&format!("window-of-150/{label}")), 20_000, move |trial| {
            let (x, l) = large::<T>(150);
            let l = if hermitian { l } else { skewed(&l) };
            test_window(
                &x,
                &correlation(&l),
                many(SequentialDpp::from_likelihood(T::matrix(&l).as_ref())?, trial)?,
            )
        });
    }
}

fn intermediate(suite: &mut Suite) {
    suite.add("finite/intermediate/dpp", 300_000, |trial| {
        let phi = f64::random(8, 5, 1);
        let features = f64::matrix(&phi);
        let dpp = IntermediateDpp::new(FeatureLikelihood::new(features.as_ref())?)?;
        Law::of_likelihood(&gram(&phi), None).test(&dpp.sample_many(trial.seed, 0..trial.draws)?)
    });
    // The kernel is rough, so the approximation misses a real part of it.
    suite.add("finite/intermediate/pairs-of-60", 400_000, |trial| {
        let x = uniform(60, 1, 2);
        let kdpp = IntermediateDpp::of_size(KernelLikelihood::new(Matern::new(1.5, 0.08)?, x.as_ref())?, 2)?;
        anyhow::ensure!(kdpp.approximation_rank() < 20);
        Law::of_likelihood(&on_a_line(&x, 0.08, 1.0), Some(2))
            .test(&kdpp.sample_many(trial.seed, 0..trial.draws)?)
    });
    suite.add("finite/intermediate/window-of-2200", 50_000, |trial| {
        // Most items are far from the window and close together, so those in it are drawn often.
        let x = Mat::from_fn(
            2200,
            1,
            |i, _| if i % 314 == 5 { 0.4 + i as f64 / 1e4 } else { 0.8 + i as f64 / 5e4 },
        );
        let dpp = IntermediateDpp::new(KernelLikelihood::new(Matern::new(1.5, 0.2)?, x.as_ref())?)?;
        test_window(&x, &correlation(&on_a_line(&x, 0.2, 1.0)), dpp.sample_many(trial.seed, 0..trial.draws)?)
    });
}

/// Each draw is the end of a chain of its own, so draws are independent.
fn chains(suite: &mut Suite) {
    for (label, size, dim) in [
        ("add-delete", None, 5),
        ("mixed", None, 5),
        ("exchange", Some(3), 5),
        ("exchange-at-full-rank", Some(4), 4),
    ] {
        suite.add(format!("finite/mcmc/{label}"), 20_000, move |trial| {
            let l = gram(&f64::random(7, dim, 1)) * Scale(c64::from(2.0));
            let entries = f64::matrix(&l);
            let view = DenseLikelihood::new(entries.as_ref())?;
            let start = match size {
                Some(size) => Mcmc::exchange(view, size)?,
                None if label == "mixed" => Mcmc::mixed(view)?,
                None => Mcmc::add_delete(view)?,
            };
            Law::of_likelihood(&l, size).test(
                &trial
                    .draw(|rng| Ok(start.clone().states(400, rng).next().transpose()?.unwrap_or_default()))?,
            )
        });
    }
}
