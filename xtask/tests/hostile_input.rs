//! Every entry point, on hostile input, gives an answer without NaN or a typed error. None panics or hangs.

use std::fmt::Debug;

use dpp_continuous::{
    self as continuous, BetaEnsemble, ConstantBound, ContinuousDpp, Ginibre, MultivariateJacobi,
    StationaryDpp, UniformMeasure,
};
use dpp_finite::{
    DenseLikelihood, Dpp, FeatureLikelihood, Greedy, IntermediateDpp, KernelLikelihood, Likelihood, Mcmc,
    SequentialDpp,
};
use dpp_kernels::{
    FeatureMap, FnKernel, Kernel, Linear, Matern, Periodic, Polynomials, Quadrature, RationalQuadratic,
    SquaredExponential, Tunable,
};
use dpp_linalg::parallel::stream;
use dpp_linalg::*;
use faer::{Mat, MatRef};
use gp_pathwise::{Features, Gp, Iterative};
use proptest::prelude::*;
use rkhs_sampling::Subspace;

/// Passes an answer on, after checking that neither it nor an error's message is unusable.
#[track_caller]
fn sane<V: Debug, E: std::error::Error>(result: Result<V, E>) -> Option<V> {
    match &result {
        Ok(value) => assert!(!format!("{value:?}").contains("NaN"), "{value:?}"),
        Err(error) => assert!(error.to_string().len() > 20),
    }
    result.ok()
}

#[track_caller]
fn plain(value: impl Debug) {
    sane(Ok::<_, Error>(value));
}

const SCALES: [f64; 9] = [1e-300, 1e-160, 1e-100, 1e-10, 1e10, 1e100, 1e160, 1e300, f64::MAX];

fn number() -> impl Strategy<Value = f64> {
    let odd = prop::sample::select(&[0.0, -1.0, 1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 5e-324][..]);
    prop_oneof![6 => 0.05..2.0, 1 => odd, 2 => prop::sample::select(&SCALES[..])]
}

fn count() -> impl Strategy<Value = usize> {
    prop_oneof![9 => 0..5usize, 1 => Just(usize::MAX), 1 => Just(1 << 40)]
}

/// Small matrices of any shape, with repeated rows, a common scale and sometimes one odd entry.
fn matrix() -> impl Strategy<Value = Mat<f64>> {
    let entries = prop::collection::vec(prop_oneof![3 => -1.0..1.0, 1 => Just(0.5), 1 => Just(0.0)], 15);
    let scale = prop_oneof![Just(1.0), prop::sample::select(&SCALES[..])];
    (0..6usize, prop_oneof![3 => 1..3usize, 1 => 0..4usize], entries, scale, number(), 0..30usize).prop_map(
        |(rows, columns, entries, scale, odd, place)| {
            Mat::from_fn(
                rows,
                columns,
                |i, j| if i * 3 + j == place { odd } else { scale * entries[i % 4 * 3 + j] },
            )
        },
    )
}

/// `A Aᵀ`, scaled like `A` instead of its square.
fn square(a: &Mat<f64>) -> Mat<f64> {
    let scale = a.norm_max().max(1e-300);
    Mat::from_fn(a.nrows(), a.nrows(), |i, k| (0..a.ncols()).map(|j| a[(i, j)] / scale * a[(k, j)]).sum())
}

fn first_column(a: &Mat<f64>) -> Vec<f64> {
    a.col_iter().take(1).flat_map(|column| column.iter().copied()).collect()
}

fn first_row(a: &Mat<f64>) -> Vec<f64> {
    first_column(&a.transpose().to_owned())
}

fn exercise_dpp(dpp: Dpp, items: &[usize], size: usize, t: f64, values: &[f64]) {
    let mut rng = stream(0, 0);
    plain((dpp.sample(&mut rng), dpp.marginals(), dpp.expected_size(), dpp.size_variance(), dpp.clipping()));
    let _ = (
        sane(dpp.log_prob(items)),
        sane(dpp.inclusion_prob(items)),
        sane(dpp.correlation()),
        sane(dpp.likelihood()),
    );
    let (include, exclude) = items.split_at(items.len() / 2);
    for derived in [
        dpp.with_expected_size(t),
        dpp.with_qualities(values),
        dpp.condition(include, exclude),
        dpp.condition(exclude, include),
    ] {
        sane(derived).inspect(|dpp| plain((dpp.sample(&mut rng), dpp.marginals())));
    }
    if let Some(kdpp) = sane(dpp.with_size(size)) {
        let draw = kdpp.sample(&mut rng);
        assert!(draw.len() == size && draw.is_sorted_by(|a, b| a < b));
        let _ = (plain(kdpp.marginals()), sane(kdpp.log_prob(&draw)), sane(kdpp.inclusion_prob(items)));
    }
}

fn exercise_likelihood(l: impl Likelihood, items: &[usize], size: usize, t: f64, values: &[f64]) {
    let (mut rng, greedy) = (stream(0, 0), Greedy::new(size));
    for options in [
        greedy,
        greedy.with_given(items).with_window(size / 2),
        greedy.with_min_gain(t),
        greedy.with_relevance(values, t),
    ] {
        sane(options.select(&l));
    }
    for chain in [
        Mcmc::mixed(&l),
        Mcmc::exchange(&l, size),
        Mcmc::add_delete(&l).and_then(|chain| chain.with_start(items)),
    ] {
        sane(chain.and_then(|mut chain| chain.states(30, &mut rng).next().transpose()));
    }
    for dpp in [IntermediateDpp::new(&l), IntermediateDpp::with_size(&l, size)] {
        sane(dpp.and_then(|dpp| dpp.sample(&mut rng)));
    }
}

fn exercise_gp<K: Kernel + Debug>(
    gp: &Gp<K>,
    x: MatRef<'_, f64>,
    y: &[f64],
    q: &Mat<f64>,
    t: f64,
    size: usize,
) {
    let (mut rng, point, domain) = (stream(0, 0), first_row(q), vec![(-t, t); x.ncols()]);
    macro_rules! exercise {
        ($($posterior:expr),*) => {$(
            if let Some(posterior) = sane($posterior) {
                let _ = (sane(posterior.mean(q.as_ref())), sane(posterior.noisy_variance(q.as_ref(), t)), sane(posterior.covariance(q.as_ref())));
                let _ = (sane(posterior.sample_at(q.as_ref(), size, &mut rng)), sane(posterior.mean_and_gradient(&point, &mut point.clone())));
                for features in [Features::random(size).per_path(), Features::orthogonal(size).weight_space(), Features::quadrature(&domain, 0.5)] {
                    if let Some(paths) = sane(posterior.sample_paths(size, features, &mut rng)) {
                        let _ = (sane(paths.eval(q.reverse_rows())), sane(paths.value_and_gradient(1, &point, &mut point.clone())));
                    }
                }
            }
        )*};
    }
    exercise!(
        gp.condition(x, y, t),
        gp.condition_sparse(x, y, t, size),
        gp.given_whitened_law(x, y, q.as_ref()),
        gp.given_inducing_law(x, y, x)
    );
    exercise!(gp.condition_iteratively(x, y, t, Iterative::new().with_max_iterations(20)));
    if let Some(mut posterior) = sane(gp.condition(x, y, 0.0)) {
        let _ = (
            sane(posterior.observe(&point, t, 0.0)),
            plain((posterior.log_marginal_likelihood(), &posterior)),
        );
        sane(
            posterior
                .sample_paths(1, Features::random(4), &mut rng)
                .and_then(|paths| paths.minimize(0, &domain, &mut rng)),
        );
    }
}

/// Returns a number of the test's choosing at positive points.
struct Moody(f64);

impl FeatureMap for Moody {
    fn dim(&self) -> usize {
        1
    }

    fn count(&self) -> usize {
        1
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        out[0] = if x[0] > 0.0 { self.0 } else { 1.0 };
    }
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config(3000))]
    #[test]
    fn linear_algebra(a in matrix(), b in matrix(), t in number(), size in count()) {
        let (s, v) = (square(&a), first_column(&b));
        if let Some(mut chol) = sane(IncrementalCholesky::from_matrix(s.reverse_rows_and_cols())) {
            let _ = (sane(chol.schur_complement(&v, t)), sane(chol.solve(b.as_ref())), sane(chol.schur_complements(b.as_ref(), &first_row(&b))));
            let _ = (sane(chol.update(&v)), sane(chol.downdate(&v)), sane(chol.push(&v, t)), sane(chol.remove(size)), sane(chol.reserve(size)));
            let _ = (sane(chol.push_block(b.as_ref(), s.as_ref())), plain((chol.factor(), chol.log_det())));
        }
        if let Some(mut complement) = sane(OrthogonalComplement::<f64>::new(size)) {
            let _ = (sane(complement.push(&v)), sane(complement.push_above(a.as_ref(), &first_row(&b)).map(drop)), plain(complement.basis()));
        }
        for spectrum in [Spectrum::new(s.as_ref()), Spectrum::nearest(a.as_ref()), Spectrum::from_features(a.as_ref()), Spectrum::from_eigenpairs(&v, a.as_ref())] {
            sane(spectrum.map(|spectrum| (spectrum.eigenvalues(), spectrum.eigenvectors(), spectrum.clipping())));
        }
        sane(SymmetricPolynomials::from_logs(&v, size).map(|e| (e.log_value(), e.marginals(), e.sample(&mut stream(0, 0)))));
        sane(tridiagonal_eigenvalues(&v, v.get(1..).unwrap_or_default()));
        sane(PivotedCholesky::new(v.clone()).and_then(|mut chol| chol.extend(size, t, |_, out: &mut [f64]| { out.fill(t); Ok(()) }).map(|()| chol)));
        sane(ConjugateGradients::new().with_max_iterations(9).solve::<Error>(a.as_ref(), |x| Ok(&s * x), |x| Ok(x * t)));
    }

    #[test]
    fn kernels(a in matrix(), b in matrix(), s in number(), t in number(), size in count()) {
        let built = (|| Ok::<_, dpp_kernels::Error>(RationalQuadratic::new(s, t)?.with_variance(s)? * Periodic::new(t, s)? + Linear::new(first_row(&b))?))();
        if let Some(kernel) = sane(built) {
            let _ = (sane(kernel.matrix(a.reverse_cols(), b.as_ref())), sane(kernel.gram(a.as_ref())), sane(kernel.diagonal(a.as_ref())));
            let _ = (sane(kernel.with_log_parameters(&first_column(&a))), kernel.fill(a.as_ref(), b.as_ref(), a.clone().as_mut()));
        }
        for polynomials in [Polynomials::jacobi(size, s - 1.0, t), Polynomials::hermite(size)].into_iter().filter_map(sane) {
            let _ = (sane(polynomials.matrix(a.as_ref())), sane(polynomials.gauss_rule()));
        }
        sane(Quadrature::new(a.clone(), first_column(&b)).and_then(|rule| rule.tensor(&rule)));
    }

    #[test]
    fn finite(a in matrix(), b in matrix(), t in number(), size in count(), items in prop::collection::vec(count(), 0..3)) {
        let (s, v) = (square(&a), first_column(&b));
        let models = [
            Dpp::from_likelihood(s.reverse_rows_and_cols()), Dpp::from_correlation(s.as_ref()), Dpp::from_features(a.reverse_rows()), Dpp::projection_onto(a.as_ref()),
            Dpp::nearest_to_correlation(s.as_ref()), Dpp::nearest_to_likelihood(a.as_ref()), Dpp::from_likelihood_eigenpairs(&first_row(&b), Mat::identity(4, b.ncols()).as_ref()),
        ];
        models.into_iter().filter_map(sane).for_each(|dpp| exercise_dpp(dpp, &items, size, t, &v));
        for dpp in [&a, &s].into_iter().flat_map(|k| [SequentialDpp::from_correlation(k.as_ref()), SequentialDpp::from_likelihood(k.as_ref())]).filter_map(sane) {
            let _ = (sane(dpp.sample_detailed(&mut stream(0, 0))), sane(dpp.log_prob(&items)), sane(dpp.inclusion_prob(&items)));
        }
        let moody = FnKernel::new(|x: &[f64], y: &[f64]| if x == y { 1.0 } else { t });
        let _ = DenseLikelihood::new(s.as_ref()).map(|l| exercise_likelihood(l, &items, size, t, &v));
        let _ = KernelLikelihood::new(&moody, a.as_ref()).map(|l| exercise_likelihood(l, &items, size, t, &v));
        let _ = FeatureLikelihood::new(a.reverse_cols()).inspect(|l| exercise_likelihood(l, &items, size, t, &v))
            .and_then(|l| l.normalized().with_qualities(&v)).map(|l| exercise_likelihood(l, &items, size, t, &v));
    }
}

proptest! {
    #![proptest_config(config(400))]
    #[test]
    fn gaussian_processes(a in matrix(), b in matrix(), r in number(), s in number(), t in number(), size in count()) {
        let y: Vec<f64> = first_column(&a).iter().map(|x| r * x).collect();
        if let Some(kernel) = sane(Matern::new(2.5, s).and_then(|kernel| kernel.with_variance(r))) {
            exercise_gp(&Gp::new(&kernel).with_mean_fn(move |x| s * x[0]), a.reverse_rows(), &y, &b, t, size);
            sane(Gp::new(kernel).fit(a.as_ref(), &y, t));
        }
        if let Some(kernel) = sane(Periodic::new(s, r).and_then(|periodic| Ok(periodic * SquaredExponential::new(t)? + Linear::new(s)?))) {
            exercise_gp(&Gp::new(kernel), a.as_ref(), &y, &b, t, size);
        }
        exercise_gp(&Gp::new(FnKernel::new(|x: &[f64], y: &[f64]| if x == y { r } else { s })), a.as_ref(), &y, &b, t, size);
    }

    #[test]
    fn continuous_processes(a in matrix(), r in number(), s in number(), t in number(), size in count()) {
        let (mut rng, line) = (stream(0, 0), || UniformMeasure::new(&[(-r, s)]));
        for ensemble in [BetaEnsemble::laguerre(size, r, s - 1.0), BetaEnsemble::jacobi(size, r, s - 1.0, t), BetaEnsemble::circular(size, r)] {
            sane(ensemble.and_then(|ensemble| ensemble.sample(&mut rng)));
        }
        let jacobi = sane(MultivariateJacobi::new(size, &vec![(r - 1.0, s); a.ncols()])).inspect(|jacobi| {
            let _ = (sane(jacobi.integrate_bardenet_hardy(a.as_ref(), &first_column(&a))), sane(jacobi.integrate_ermakov_zolotukhin(a.as_ref(), &first_column(&a))));
            sane(jacobi.kernel(&first_row(&a), &[t]));
        });
        macro_rules! exercise {
            ($($dpp:expr),*) => {$(
                if let Some(dpp) = $dpp.map(|dpp| dpp.with_budget(2000)) {
                    let _ = (sane(dpp.sample(&mut rng)), sane(dpp.sample_containing(a.as_ref(), &mut rng)), sane(dpp.sample_cftp(&mut rng)));
                    let _ = (sane(dpp.intensity(a.reverse_rows())), sane(dpp.log_density(a.as_ref())), sane(dpp.pair_correlation(&first_row(&a), &[t])));
                    sane(dpp.check_monte_carlo(1000, &mut rng));
                }
            )*};
        }
        let spectral = (|| ContinuousDpp::spectral(&[t], Moody(r), line()?, ConstantBound::new(s)?))();
        let by_kernel = (|| ContinuousDpp::from_projection_fn(move |x: &[f64], y: &[f64]| if x == y { 1.0 } else { t }, size, line()?, ConstantBound::new(s)?))();
        exercise!(jacobi.map(|jacobi| jacobi.dpp().clone()), sane(Ginibre::new(size)).map(|ginibre| ginibre.dpp().clone()), sane(spectral), sane(by_kernel));
    }

    #[test]
    fn designs(a in matrix(), s in number(), t in number(), size in count()) {
        let (mut rng, line) = (stream(0, 0), || UniformMeasure::new(&[(-1.0, s)]));
        let spaces = [
            Subspace::h10_polynomials(size), Subspace::h1_gaussian_polynomials(size), Subspace::h1_polynomials(size).and_then(|space| space.with_candidates(a.as_ref())),
            (|| Subspace::from_translates(Matern::new(1.5, t)?, a.as_ref(), line()?))(),
            (|| Subspace::new(FnKernel::new(move |x: &[f64], y: &[f64]| if x == y { t } else { 0.0 }), Moody(s), square(&a).as_ref(), line()?))(),
        ];
        for space in spaces.into_iter().filter_map(sane) {
            let x = a.reverse_rows();
            let _ = (sane(space.mu(x)), sane(space.log_det(x)), sane(space.gramian(x)), sane(space.mu_infinity(x)), sane(space.amplification(x)));
            sane(space.fit(x, &first_column(&a)).and_then(|fit| Ok((fit.eval(x)?, fit.error_bound(s, t)?))));
            let _ = (sane(space.search().with_points(x).with_max_points(7).design(1.0 + t, &mut rng)), sane(space.optimize(size, &mut rng)));
            let _ = (sane(space.sample_christoffel(size, &mut rng)), sane(space.greedy_power(size, &mut rng)), sane(space.sample_further(x, size, &mut rng)));
            sane(space.with_nystrom(size, &mut rng).and_then(|space| space.gibbs(&mut rng).next().transpose()));
        }
    }
}

proptest! {
    #![proptest_config(config(150))]
    #[test]
    fn stationary_processes(r in number(), s in number(), t in number(), side in number(), dim in 0..3usize) {
        let bounds = vec![(0.0, side); dim];
        let models = [
            continuous::Gauss::new(r, 0.2 * s).and_then(|model| StationaryDpp::border(&model, &bounds)?.with_kept_share(t)),
            continuous::Matern::new(r, 0.2 * s, 1.0 + t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            continuous::Cauchy::new(r, 0.2 * s, t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            continuous::Bessel::new(r, 0.2 * s, t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            continuous::PowerExponential::new(r, s, t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
        ];
        for model in models.into_iter().filter_map(sane) {
            let _ = (plain((model.kept_share(), model.expected_size(), model.size_variance())), sane(model.sample(&mut stream(0, 0))));
        }
    }
}

#[test]
fn sizes_that_cannot_fit_are_refused_at_once() {
    let too_large =
        |message: Option<String>| assert!(message.is_some_and(|message| message.contains("do not fit")));
    let endless = MatRef::from_repeated_ref(&1.0, 1 << 40, 1 << 40);
    too_large(Dpp::from_likelihood(endless).err().map(|error| error.to_string()));
    too_large(FeatureLikelihood::new(endless).err().map(|error| error.to_string()));
    too_large(
        Dpp::<f64>::from_features(Mat::ones(2, 2).as_ref())
            .unwrap()
            .try_sample_many(0, 0..u64::MAX)
            .err()
            .map(|error| error.to_string()),
    );
    too_large(
        StationaryDpp::periodic(&continuous::Gauss::new(1e18, 1e-10).unwrap(), &[(0.0, 1.0); 2])
            .err()
            .map(|error| error.to_string()),
    );
}
