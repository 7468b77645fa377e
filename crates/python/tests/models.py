"""A small model of every class, and a valid call of every function and method."""

import numpy as np

import kernel_sampling as ks
from kernel_sampling import kernels

_random = np.random.default_rng(0)
PHI = _random.normal(size=(6, 3))
COMPLEX_PHI = PHI + 1j * _random.normal(size=(6, 3))
L = PHI @ PHI.T + 0.1 * np.eye(6)
K = L @ np.linalg.inv(np.eye(6) + L)
X = _random.random((6, 2))
Y = np.sin(5 * X[:, 0]) + X[:, 1]
LINE = np.linspace(-0.9, 0.9, 6)
SQUARE = [(0.0, 1.0), (0.0, 1.0)]

kernel = kernels.Matern(1.5, [0.5, 0.7], variance=2.0)
every_kernel = (
    kernels.OnCoordinates(kernels.Categorical(2), [1]) * kernels.SquaredExponential(0.3)
    + kernels.Periodic(2.0, 1.0, fitted_period=True) * kernels.RationalQuadratic(0.7, 0.4)
    + kernels.Linear(2.0, origin=[0.5, 0.5])
    + kernels.Constant(0.5)
)
dpp = ks.Dpp.from_likelihood(L)
low_rank = ks.LowRankDpp.from_features(PHI, 0.1)
embeddings = ks.FeatureLikelihood(PHI, normalized=True, qualities=Y + 2, lengthscale=1.0, ridge=0.01)
window = ks.Window.polygon([(0, 0), (1, 0), (1, 1), (0, 1)], [[(0.0, 0.0), (0.01, 0.0), (0.0, 0.01)]])
gauss = ks.Gauss(6.0, 0.15)
stationary = ks.StationaryDpp.on(gauss, window)
gp = ks.Gp(kernel, 1.0)
fit = gp.fit(X, Y, rng=0)
posterior = gp.condition(X, Y, 0.01)
paths = posterior.sample_paths(2, ks.Features.stratified(16), rng=0)
space = ks.Subspace.h1_polynomials(3)
with_candidates = space.with_candidates(LINE)
jacobi = ks.MultivariateJacobi(6, [(0, 0), (0.5, 0.5)])


def optimizer():
    space = {"x": ks.Real(0, 1), "n": ks.Integer(1, 9, log=True), "c": ks.Choice(["a", None])}
    started = ks.Optimizer(space, rng=0)
    started.tell(started.ask(), 1.0, constraints=[0.0])
    return started


def left_half(point):
    return 1.0 if point[0] < 0.5 else 0.2


SAMPLERS = [
    dpp,
    dpp.with_size(2),
    ks.Dpp.from_features(COMPLEX_PHI),
    ks.Dpp.from_features(COMPLEX_PHI).with_size(2),
    ks.SequentialDpp.from_likelihood(L),
    ks.SequentialDpp.from_likelihood(COMPLEX_PHI @ COMPLEX_PHI.conj().T),
    low_rank,
    low_rank.with_size(4),
    ks.IntermediateDpp(kernel, X, size=2),
    ks.IntermediateDpp.from_likelihood(embeddings),
    ks.SpanningTrees(3, [(0, 1), (1, 2), (0, 2)]),
    ks.SurveyDesign(X, [0.2, 0.9, 1, 0, 0.5, 0.6]),
    stationary,
    stationary.thinned(left_half),
    ks.BetaEnsemble.laguerre(3, 2.0, 0.5),
    ks.Ginibre(3),
    jacobi,
]
FAMILIES = [
    gauss,
    ks.Matern(6, 0.05, 2),
    ks.Cauchy(6, 0.1, 2),
    ks.Bessel(6, 0.1, 1),
    ks.PowerExponential(6, 0.3, 3),
]
POSTERIORS = [posterior, gp.condition_sparse(X, Y, 0.01, 3), gp.condition_iteratively(X, Y, 0.01)]
MEASURES = [
    ks.Window.boxed(SQUARE),
    ks.UniformMeasure(SQUARE),
    ks.GaussianMeasure(2, 1.0),
    ks.JacobiMeasure([(0, 0), (1, 1)]),
]
FEATURES = [
    ks.Features.stratified(8),
    ks.Features.random(8, per_path=True),
    ks.Features.orthogonal(8, weight_space=True),
    ks.Features.quadrature(SQUARE, 0.1),
    ks.Features.fixed(paths.basis(0)),
]
MODELS = [
    *SAMPLERS,
    *FAMILIES,
    *POSTERIORS,
    *MEASURES,
    *FEATURES,
    kernel,
    every_kernel,
    window,
    gp,
    fit,
    paths,
    paths.basis(0),
    ks.Mcmc.exchange(embeddings, 2),
    optimizer(),
    with_candidates,
    space.fit(LINE, LINE**2),
]


def call(function, *arguments, **options):
    return function, arguments, options


def _finite_calls():
    values, vectors = np.linalg.eigh(K)
    dense = ks.DenseLikelihood(L)
    for new in [ks.Dpp.from_likelihood, ks.Dpp.nearest_to_likelihood, ks.SequentialDpp.from_likelihood]:
        yield call(new, L)
    for new in [ks.Dpp.from_correlation, ks.Dpp.nearest_to_correlation, ks.SequentialDpp.from_correlation]:
        yield call(new, K)
    yield call(ks.Dpp.from_features, PHI)
    yield call(ks.Dpp.projection_onto, PHI)
    yield call(ks.Dpp.from_kernel, kernel, X)
    yield call(ks.Dpp.from_likelihood_eigenpairs, values, vectors)
    yield call(ks.Dpp.from_correlation_eigenpairs, values, vectors)
    yield call(ks.Dpp.from_extended_likelihood, L, PHI)
    yield call(dpp.with_size, 2)
    yield call(dpp.with_expected_size, 2.5)
    yield call(dpp.with_qualities, Y + 2)
    yield call(dpp.condition, [1], [2])
    yield call(dpp.with_size(2).condition, [1], [2])

    yield call(ks.LowRankDpp.from_features, PHI, Y + 2)
    yield call(ks.LowRankDpp.from_factors, PHI, np.eye(3), 0.1)
    yield call(
        ks.LowRankDpp.fit, [[0, 1], [2]], 3, 2, held_out_share=0.0, penalty=1.0, max_iterations=3, rng=0
    )
    yield call(low_rank.with_size, 2)
    yield call(low_rank.completions, [1])
    yield call(ks.SpanningTrees, 3, [(0, 1), (1, 2)], [1.0, 2.0])
    yield call(ks.IntermediateDpp, kernel, X, 2)
    yield call(ks.IntermediateDpp.from_likelihood, dense, 2)

    yield call(ks.select, PHI, 3, scores=Y, relevance=0.3, given=[1], exclude=[2])
    yield call(ks.representatives, PHI, 2, rng=0)
    yield call(ks.nearest_rows, PHI, PHI[:2])
    yield call(ks.landmarks, kernel, X, 2, rng=0)
    yield call(ks.deduplicate, PHI, 0.5)
    yield call(ks.SurveyDesign, X, [0.5] * 6)
    yield call(ks.SurveyDesign(X, [0.5] * 6).estimate_total, [0, 2, 4], [1.0, 2.0, 3.0])
    limits = {"groups": [0, 0, 0, 1, 1, 1], "limits": [2, 1], "costs": Y + 2, "budget": 9.0}
    yield call(ks.greedy_map, dense, 3, min_gain=0.01, given=[1], window=2, scores=Y, relevance=0.3, **limits)
    yield call(lambda matrix: ks.greedy_map(ks.DenseLikelihood(matrix), 2), L)
    yield call(lambda kernel, x: ks.greedy_map(ks.KernelLikelihood(kernel, x), 2), kernel, X)
    similarity = {"qualities": Y + 2, "lengthscale": 1.0, "ridge": 0.1}
    yield call(lambda phi, **rest: ks.greedy_map(ks.FeatureLikelihood(phi, **rest), 2), PHI, **similarity)
    yield call(ks.Mcmc.add_delete, dense, start=[1])
    yield call(ks.Mcmc.mixed, dense, start=[1])
    yield call(ks.Mcmc.exchange, dense, 2, start=[1, 2])
    yield call(lambda count, rng: ks.Mcmc.mixed(dense).states(count, 3, rng=rng), 2, 0)


def _continuous_calls():
    yield call(
        ks.Window.from_geometry, {"type": "Polygon", "coordinates": [[(0, 0), (1, 0), (0, 1), (0, 0)]]}
    )
    yield call(ks.Window.boxed, SQUARE)
    yield call(ks.Window.polygon, [(0, 0), (4, 0), (0, 4)], [[(1, 1), (2, 1), (1, 2)]])
    yield call(ks.Window.polygons, window.parts)
    yield call(window.contains, [0.5, 0.5])
    yield call(window.sample_points, 3, rng=0)
    yield call(window.k_function, X, [0.1, 0.3])
    yield call(window.default_radii, 10)
    yield call(window.nearest_neighbour_distribution, X, [0.1, 0.3])
    yield call(window.pair_correlation, X, [0.1, 0.3])
    yield call(gauss.log_likelihood_ratio, X, window)
    yield call(lambda rng: list(stationary.strips(rng=rng)), 0)
    yield call(ks.BetaEnsemble.hermite(5, 2.0).sample_largest, 2, rng=0)
    yield call(ks.UniformMeasure, SQUARE)
    yield call(ks.GaussianMeasure, 2, 1.0)
    yield call(ks.JacobiMeasure, SQUARE)

    yield call(ks.Gauss, 6.0, 0.1)
    yield call(ks.Gauss.fit, X, window, progress=False)
    for model in FAMILIES[1:]:
        yield call(type(model), 6.0, 0.01, 2.0)
        yield call(type(model).fit, X, window, shape=2.0, largest_radius=0.3)
    for model in FAMILIES:
        yield call(model.largest_alpha, 2)
    for summary in [gauss.kernel, gauss.pair_correlation, gauss.k_function]:
        yield call(summary, [0.1, 0.2], 2)
    yield call(gauss.reach, 2)

    yield call(
        ks.StationaryDpp.on, gauss, window, tolerance=0.05, anisotropy=np.eye(2), kept_share=0.9, budget=99
    )
    yield call(ks.StationaryDpp.periodic, gauss, SQUARE)
    yield call(lambda chance: stationary.thinned(lambda _: chance).sample(rng=0), 0.5)
    yield call(stationary.thinned(left_half).intensity, [0.3, 0.3])
    yield call(stationary.thinned(left_half).sample_of_size, 4, rng=0)
    yield call(stationary.sample_of_size, 6, rng=0)
    yield call(stationary.sample_cftp, rng=0)
    yield call(stationary.k_envelope, X, [0.1, 0.3], 3, rng=0)

    yield call(ks.BetaEnsemble.hermite, 3, 2.0)
    yield call(ks.BetaEnsemble.laguerre, 3, 2.0, 0.5)
    yield call(ks.BetaEnsemble.jacobi, 3, 2.0, 0.5, 0.5)
    yield call(ks.BetaEnsemble.circular, 3, 2.0)
    yield call(ks.Ginibre, 3)
    yield call(ks.Ginibre(3).intensity, X)
    yield call(ks.MultivariateJacobi, 3, SQUARE)
    yield call(jacobi.intensity, X)
    yield call(jacobi.integrate_bardenet_hardy, X, Y)
    yield call(jacobi.integrate_ermakov_zolotukhin, X, Y)


def _process_calls():
    yield call(kernels.SquaredExponential, [1.0, 2.0], variance=2.0)
    yield call(kernels.Matern, 1.5, 1.0)
    yield call(kernels.Matern, 1.5, [1.0, 2.0], angles=[0.3])
    yield call(kernels.RationalQuadratic, 1.5, 1.0)
    yield call(kernels.Periodic, 1.5, 1.0)
    yield call(kernels.Linear, 1.0, origin=[0.5, 0.5])
    yield call(kernels.Constant, 1.0)
    yield call(kernels.Categorical, 2)
    yield call(kernels.Categorical.from_covariance, L)
    yield call(kernels.OnCoordinates, kernel, [1, 0])
    yield call(kernel.matrix, X, X)
    yield call(kernel.gram, X)
    yield call(kernel.diagonal, X)

    settings = {
        "bounds": {"variance": (0.1, 9)},
        "priors": {"noise": ks.Prior.Gamma(2, 9)},
        "frozen": "lengthscale",
    }
    yield call(
        gp.fit, X, Y, **settings, start={"noise": 0.1}, restarts=1, max_iterations=5, subset_size=9, rng=0
    )
    yield call(gp.fit, X, Y, known_noise=0.01, output_coordinate=None, warm_start=fit, restarts=0, rng=0)
    yield call(ks.Gp, kernel, 1.0)
    yield call(lambda mean: ks.Gp(kernel, lambda _: mean).condition(X, Y, 0.1).mean(X), 0.5)
    yield call(gp.mean, X)
    yield call(gp.condition, X, Y, Y + 2)
    yield call(gp.condition_locally, X, Y, 0.1, tolerance=0.2)
    yield call(gp.condition_iteratively, X, Y, 0.1, tolerance=1e-8, max_iterations=50, preconditioner_rank=2)
    yield call(gp.condition_sparse, X, Y, 0.1, 3)
    yield call(gp.condition_sparse_at, X, Y, 0.1, X[:3])
    yield call(gp.given_inducing_law, X, Y, PHI)
    yield call(gp.sample_paths, [0.0, 0.0], 2, FEATURES[0], rng=0)
    for new in [ks.Features.stratified, ks.Features.random, ks.Features.orthogonal]:
        yield call(lambda count, new=new: posterior.sample_paths(1, new(count), rng=0)(X), 8)
    yield call(lambda *rule: posterior.sample_paths(1, ks.Features.quadrature(*rule), rng=0)(X), SQUARE, 0.1)
    yield call(ks.Features.fixed, paths.basis(0))

    for solved in POSTERIORS:
        for moment in [solved.mean, solved.variance, solved.covariance]:
            yield call(moment, X)
        yield call(solved.noisy_variance, X, 0.1)
        yield call(solved.noisy_covariance, X, 0.1)
        yield call(solved.mean_and_gradient, X[0])
        yield call(solved.variance_and_gradient, X[0])
        yield call(solved.path_variance, paths.basis(0), X)
        yield call(solved.sample_paths, 2, FEATURES[0], rng=0)
        yield call(solved.sample_at, X, 2, rng=0)
    yield call(lambda *observation: gp.condition(X, Y, 0.1).observe(*observation), [0.5, 0.5], 1.0, 0.1)
    yield call(lambda *observations: gp.condition(X, Y, 0.1).observe(*observations), X, Y, Y + 2)
    yield call(posterior.predictive_variance, X)
    yield call(posterior.leave_one_out)

    yield call(paths, X)
    yield call(paths.eval, X)
    yield call(paths.eval_path, 1, X)
    yield call(paths.value_and_gradient, 1, X[0])
    yield call(paths.minimize, 1, SQUARE, starts=1, rng=0)
    yield call(paths.basis, 1)
    yield call(paths.basis(0).matrix, X)


def _optimizer_calls():
    trial = optimizer().ask()
    yield call(ks.Real, 0.5, 1.0, True)
    yield call(ks.Integer, 1, 5, True)
    yield call(ks.Choice, [1, 2])
    yield call(ks.Optimizer, {"x": ks.Real(0, 1)}, rng=0)
    yield call(optimizer().ask, 2, given={"n": 3})
    yield call(optimizer().tell, trial, [1.0], constraints=[0.5])
    yield call(optimizer().add_pending, trial)


def _subspace_calls():
    for new in [ks.Subspace.h1_polynomials, ks.Subspace.h10_polynomials, ks.Subspace.h1_gaussian_polynomials]:
        yield call(new, 3)
    for measure in MEASURES:
        yield call(ks.Subspace.from_translates, kernel, X[:2], measure)
    yield call(space.tensor, space)
    yield call(space.with_noise, 0.1)
    yield call(space.with_candidates, LINE)
    yield call(space.with_quadrature, LINE, LINE + 1)
    yield call(space.with_nystrom, 5, rng=0)
    yield call(space.fit, LINE, Y)
    yield call(space.fit(LINE, Y), LINE)
    yield call(space.fit(LINE, Y).eval, LINE)
    yield call(space.fit(LINE, Y).error_bound, 0.1, 0.1)

    yield call(space.design, 2.0, given=[0.1], max_points=9, rng=0)
    yield call(space.optimize, 4, given=[0.1], rng=0)
    yield call(with_candidates.cheapest, Y + 2, 2.0, given=[0.1], max_points=9)
    yield call(with_candidates.within_budget, Y + 2, 20.0)
    yield call(space.sample_sequential, rng=0)
    yield call(space.sample_sequential_many, 0, range(2))
    yield call(space.sample_exact, rng=0)
    yield call(space.gibbs, 2, rng=0)
    yield call(space.sample_further, LINE, 1, rng=0)
    yield call(space.sample_christoffel, 2, rng=0)
    for measure in [space.mu, space.gramian, space.log_det, space.mu_infinity, space.amplification]:
        yield call(measure, LINE)
    yield call(space.basis_matrix, LINE)
    yield call(space.kernel_matrix, LINE, LINE)


def _sampler_calls():
    for sampler in SAMPLERS:
        yield call(sampler.sample, rng=0)
        yield call(sampler.sample_many, 0, range(3))
        for name in ["log_prob", "inclusion_prob"]:
            if hasattr(sampler, name):
                yield call(getattr(sampler, name), [0, 1])


CALLS = [
    *_finite_calls(),
    *_continuous_calls(),
    *_process_calls(),
    *_optimizer_calls(),
    *_subspace_calls(),
    *_sampler_calls(),
]


def name_of(value):
    """A test's id, for a model or a call."""
    named = value[0] if isinstance(value, tuple) else value
    return getattr(named, "__qualname__", type(named).__name__)
