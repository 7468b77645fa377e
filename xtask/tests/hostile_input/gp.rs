use std::fmt::Debug;

use dpp_core::streams::stream;
use dpp_kernels::{Expansion, FeatureMap, FnKernel, Kernel, Linear, Matern, Periodic, SquaredExponential};
use gp_pathwise::*;

use super::input::{Input, Moody, SCALES, first_column, first_row, sweep};
use super::{all_sane, finishing, holds, labelled, plain, sane};

fn exercise_paths<K: Kernel + Debug>(paths: Result<Paths<K>, Error>, &Input { ref b, size, .. }: &Input) {
    let (Some(paths), point) = (sane(paths), first_row(b)) else { return };
    holds(paths.eval(b.reverse_rows()), |values| values.shape() == (b.nrows(), paths.count()));
    all_sane!(paths.eval_path(size / 2, b.as_ref()), paths.value_and_gradient(1, &point, &mut point.clone()));
    sane(paths.basis(size / 2).and_then(|basis| Ok(basis.matrix(b.as_ref())?)));
    plain((paths.jitter(), paths.residual()));
}

fn exercise<K: Kernel + Debug>(gp: &Gp<K>, input: &Input) {
    let &Input { ref a, ref b, r, t, size, .. } = input;
    let (x, q, y) = (a.reverse_rows(), b.as_ref(), Vec::from_iter(first_column(a).iter().map(|x| r * x)));
    let (mut rng, point, domain) = (stream(0, 0), first_row(b), vec![(-t, t); x.ncols()]);
    let mut all_features = vec![
        Features::stratified(size),
        Features::random(size).per_path(),
        Features::orthogonal(size).weight_space(),
        Features::quadrature(&domain, 0.5),
    ];
    if let Some(basis) = sane(Features::random(size).build(gp.kernel(), &point, &mut rng)) {
        holds(kernel_error(&basis, gp.kernel(), &domain), |&error| error >= 0.0);
        all_features.push(Features::fixed(basis));
    }
    exercise_paths(gp.sample_paths(&point, size, Features::random(8), &mut rng), input);
    macro_rules! posteriors {
        ($($posterior:expr,)*) => {$(
            if let Some(posterior) = labelled(stringify!($posterior), $posterior) {
                all_sane!(posterior.mean(q), posterior.noisy_variance(q, t), posterior.noisy_covariance(q, &first_column(b)));
                all_sane!(posterior.sample_at(q, size, &mut rng), posterior.mean_and_gradient(&point, &mut point.clone()));
                holds(posterior.variance(q), |variances| variances.iter().all(|&variance| variance >= 0.0));
                sane(posterior.variance_and_gradient(&point, &mut point.clone()));
                sane(Features::stratified(4).build(gp.kernel(), &point, &mut rng).and_then(|basis| posterior.path_variance(&basis, q)));
                holds(posterior.covariance(q), |covariance| *covariance == covariance.transpose());
                for features in &all_features {
                    exercise_paths(posterior.sample_paths(size, features.clone(), &mut rng), input);
                }
            }
        )*};
    }
    let options =
        Iterative::new().with_max_iterations(20).with_tolerance(1e-6 * r).with_preconditioner_rank(size);
    posteriors!(
        gp.condition(x, &y, t),
        gp.condition_sparse(x, &y, t, size),
        gp.condition_sparse_at(x, &y, &first_column(b), q),
        gp.given_inducing_values(x, &y),
        gp.given_whitened_law(x, &y, q),
        gp.given_inducing_law(x, &y, x),
        gp.condition_iteratively(x, &y, t, options),
    );
    if let Some(mut posterior) = sane(gp.condition(x, &y, 0.0)) {
        let before = format!("{posterior:?}");
        assert!(sane(posterior.observe(&point, t, 0.0)).is_some() || format!("{posterior:?}") == before);
        assert_eq!(posterior.points().nrows(), posterior.noise().len());
        plain(&posterior);
        if let Some(paths) = sane(posterior.sample_paths(1, Features::random(4), &mut rng)) {
            let inside = |minimum: &Minimum| minimum.point.iter().all(|x| x.abs() <= t);
            holds(paths.minimize(0, &domain, &mut rng), inside);
            holds(finishing(|| paths.minimize_with(0, &domain, size, &mut rng)), inside);
        }
    }
}

#[test]
fn built_in_kernels() {
    sweep(400, |input| {
        let &Input { ref a, r, s, t, .. } = input;
        if let Some(kernel) = sane(Matern::new(2.5, s).and_then(|kernel| kernel.with_variance(r))) {
            exercise(&Gp::new(&kernel).with_mean_fn(move |x| s * x[0]), input);
            let (gp, y) = (Gp::new(kernel), first_column(a));
            all_sane!(
                gp.fit(a.as_ref(), &y, &mut dpp_core::streams::stream(0, 0)),
                gp.with_mean(t).and_then(|gp| finishing(|| gp.fitter().with_known_noise(r).fit(
                    a.as_ref(),
                    &y,
                    &mut dpp_core::streams::stream(0, 0)
                )))
            );
        }
        let combined =
            || Ok::<_, Error>(Periodic::new(s, r)? * SquaredExponential::new(t)? + Linear::new(s)?);
        if let Some(kernel) = sane(combined()) {
            exercise(&Gp::new(kernel), input);
        }
    });
}

#[test]
fn the_fitter() {
    sweep(1000, |input| {
        let &Input { ref a, ref b, r, s, t, size, .. } = input;
        let y: Vec<f64> = first_column(a).iter().map(|x| r * x.sin()).collect();
        let combined = || {
            Ok::<_, Error>(
                Periodic::new(s, 1.0)?.with_fitted_period() * Matern::new(1.5, t)? + Linear::new(s)?,
            )
        };
        let Some(kernel) = sane(combined()) else { return };

        let fitter = Gp::new(kernel).fitter().with_restarts(1).with_max_iterations(10);
        let fit = |fitter: Fitter<_>| fitter.fit(a.reverse_rows(), &y, &mut stream(0, 0));
        all_sane!(
            fit(fitter.clone()),
            fit(fitter.clone().without_priors().with_known_noise(t).with_subset_size(size)),
            fit(fitter.clone().with_known_noise(&first_column(b)).with_restarts(size)),
            fit(fitter.clone().with_bounds("lengthscale", s, t).with_start("period", r)),
            fit(fitter
                .clone()
                .with_prior("noise", Prior::Gamma { shape: s, rate: t })
                .with_frozen("variance")),
            fit(fitter.with_prior("variance", Prior::LogNormal { median: s, sigma: t }).with_frozen("mean")),
        );
    });
}

#[test]
fn callbacks() {
    sweep(400, |input| {
        let &Input { r, s, t, .. } = input;
        let kernel = FnKernel::new(|x: &[f64], y: &[f64]| if x == y { r } else { s });
        exercise(&Gp::new(&kernel), input);
        exercise(
            &Gp::new(kernel.with_expansion(Expansion::spectral(r, Moody(t)) * Expansion::features(Moody(s)))),
            input,
        );
    });
}

#[test]
fn the_units_of_points_and_values_do_not_change_a_path() -> Result<(), Error> {
    let (x, y) = (benches::data::uniform(9, 2, 1), benches::data::normal(6, 1, 2));
    let values = |length: f64, height: f64| {
        let gp = Gp::new(Matern::new(1.5, 0.5 * length)?.with_variance(height * height)?);
        let (x, y) = (&x * length, &y * height);
        let posterior = gp.condition(x.subrows(0, 6), y.col_as_slice(0), 0.1 * height * height)?;
        Ok::<_, Error>(
            posterior.sample_paths(2, Features::random(16), &mut stream(0, 0))?.eval(x.as_ref())? / height,
        )
    };
    let expected = values(1.0, 1.0)?;
    for (&length, &variance) in
        SCALES[..8].iter().flat_map(|length| SCALES[..8].iter().map(move |variance| (length, variance)))
    {
        assert!(
            (values(length, variance.sqrt())? - &expected).norm_l2() < 1e-10,
            "at {length:e} and {variance:e}"
        );
    }
    Ok(())
}
