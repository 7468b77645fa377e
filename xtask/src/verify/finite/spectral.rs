//! `Dpp` and `KDpp`, from every constructor and by every route.

use anyhow::ensure;
use dpp_finite::{Dpp, FeatureLikelihood, Mcmc, Route};
use faer::{Mat, c64};

use super::{Kind, correlation, eigenpairs, gram, large, projection, test_window};
use crate::verify::enumeration::{Law, determinant};
use crate::verify::{NEAR, Suite, Trial};

pub(super) fn register(suite: &mut Suite) {
    spectral::<f64>(suite);
    spectral::<c64>(suite);
    acceptance::<f64>(suite);
    acceptance::<c64>(suite);
    graded(suite);
    extended(suite);
    many_copies(suite);
}

/// From 400 items on, the chain rule proposes on a second thread. A draw from many independent copies of a small DPP is
/// that large, and holds a draw of each copy.
fn many_copies(suite: &mut Suite) {
    const COPIES: usize = 120;
    suite.add("finite/real/large-draws", 1_000, |trial| {
        let (_, _, small) = eigenpairs::<f64>();
        let entry = |i: usize, j: usize| {
            if i % COPIES == j % COPIES { small[(i / COPIES, j / COPIES)].re } else { 0.0 }
        };
        let dpp = Dpp::from_correlation(Mat::from_fn(8 * COPIES, 8 * COPIES, entry).as_ref())?;
        ensure!(dpp.expected_size() > 400.0 + 3.0 * dpp.size_variance().sqrt());

        let of_copy = |draw: &[usize], copy: usize| {
            Vec::from_iter(draw.iter().filter(|&item| item % COPIES == copy).map(|item| item / COPIES))
        };
        let draws = trial.sample(&dpp)?;
        Law::of_correlation(&small)
            .test(&Vec::from_iter(draws.iter().flat_map(|draw| (0..COPIES).map(|copy| of_copy(draw, copy)))))
    });
}

fn spectral<T: Kind>(suite: &mut Suite) {
    let name = |test: &str| format!("finite/{}/{test}", T::NAME);
    let many = |dpp: Dpp<T>, trial: Trial| trial.sample(&dpp);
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
        Law::of_correlation(&k).test(&many(Dpp::from_correlation(T::matrix(&k).as_ref())?, trial)?)
    });
    suite.add(name("correlation-eigenpairs/k-dpp"), 100_000, |trial| {
        let (values, vectors, k) = eigenpairs::<T>();
        let kdpp = Dpp::from_correlation_eigenpairs(&values, T::matrix(&vectors).as_ref())?.with_size(4)?;
        Law::of_correlation(&k).given(|set| set.len() == 4).test(&trial.sample(&kdpp)?)
    });
    suite.add(name("likelihood-eigenpairs/qualities"), 100_000, move |trial| {
        let ((values, vectors, l), q) = (eigenpairs::<T>(), [3.0, 0.5, 1.0, 2.0, 0.0, 4.0, 1.5, 2.5]);
        let dpp =
            Dpp::from_likelihood_eigenpairs(&values, T::matrix(&vectors).as_ref())?.with_qualities(&q)?;
        Law::of_likelihood(&Mat::from_fn(8, 8, |i, j| q[i] * l[(i, j)] * q[j]), None).test(&many(dpp, trial)?)
    });
    for (label, items, dim) in [("tall", 10, 4), ("wide", 7, 11)] {
        suite.add(name(&format!("features/{label}")), 100_000, move |trial| {
            let phi = T::random(items, dim, 4);
            Law::of_likelihood(&gram(&phi), None)
                .test(&many(Dpp::from_features(T::matrix(&phi).as_ref())?, trial)?)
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
        Law::of_likelihood(&k, Some(4)).test(&many(Dpp::from_correlation(T::matrix(&k).as_ref())?, trial)?)
    });
    suite.add(name("projection/dependent-columns"), 100_000, move |trial| {
        let a = T::random(10, 4, 6);
        let dpp = Dpp::projection_onto(T::matrix(&(&a * T::random(4, 6, 7))).as_ref())?;
        Law::of_likelihood(&gram(&a), Some(4)).test(&many(dpp, trial)?)
    });
    let holds = |set: &[usize]| set.contains(&5) && set.contains(&1) && !set.contains(&2);
    suite.add(name("conditioned/eigenvalue-one"), 100_000, move |trial| {
        let k = eigenpairs::<T>().2;
        let dpp = Dpp::from_correlation(T::matrix(&k).as_ref())?.condition(&[5, 1], &[2])?;
        Law::of_correlation(&k).given(holds).test(&many(dpp, trial)?)
    });
    suite.add(name("conditioned/k-dpp"), 100_000, move |trial| {
        let phi = T::random(10, 6, 8);
        let kdpp = Dpp::from_features(T::matrix(&phi).as_ref())?.with_size(5)?.condition(&[5, 1], &[2])?;
        Law::of_likelihood(&gram(&phi), Some(5)).given(holds).test(&trial.sample(&kdpp)?)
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
            law(&plain).test(&trial.sample(&dpp)?)
        });
    }
}

/// A set has the weight `|det [L_S, V_S; V_Sᵀ, 0]|`. Cubed distances are semidefinite only beside the linear functions.
fn extended(suite: &mut Suite) {
    for (label, size) in [("dpp", None), ("k-dpp", Some(4))] {
        suite.add(format!("finite/extended/{label}"), 100_000, move |trial| {
            let x = benches::data::uniform(9, 1, 11);
            let l = Mat::from_fn(9, 9, |i, j| 300.0 * (x[(i, 0)] - x[(j, 0)]).abs().powi(3));
            let v = Mat::from_fn(9, 2, |i, j| x[(i, 0)].powi(j as i32));
            let bordered = faer::concat![[l, v], [v.transpose(), Mat::<f64>::zeros(2, 2)]];
            let weight = |set: &[usize]| {
                let rows = [set, &[9, 10]].concat();
                determinant(Mat::from_fn(rows.len(), rows.len(), |i, j| bordered[(rows[i], rows[j])].into()))
                    .norm()
            };

            let dpp = Dpp::from_extended_likelihood(l.as_ref(), v.as_ref())?;
            let draws = match size {
                Some(size) => trial.sample(&dpp.with_size(size)?)?,
                None => trial.sample(&dpp)?,
            };
            Law::uniform(9, size).given(|set| set.len() >= 2).weighted(weight).test(&draws)
        });
    }
}
