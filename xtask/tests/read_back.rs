//! Whatever a constructor takes can be read back.

use anyhow::{Context, Result};
use dpp_continuous::{
    BetaEnsemble, Gauss, Ginibre, Measure, MultivariateJacobi, StationaryDpp, Weight, Window,
};
use dpp_finite::{Dpp, FeatureLikelihood, Greedy, LowRankDpp, SpanningTrees};
use dpp_kernels::{
    Categorical, Constant, Kernel, Linear, Matern, OnCoordinates, Periodic, PolynomialFamily, Polynomials,
    RationalQuadratic,
};
use faer::{Mat, mat};
use gp_pathwise::{FeatureSource, Features, Gp};

#[test]
fn kernels() -> Result<()> {
    assert_eq!(Matern::new(1.5, 2.0)?.nu(), 1.5);
    assert_eq!(RationalQuadratic::new(0.7, 2.0)?.alpha(), 0.7);
    assert_eq!(Periodic::new(0.3, 2.0)?.period(), 0.3);
    assert_eq!(Polynomials::jacobi(4, 0.5, 2.0)?.family(), PolynomialFamily::Jacobi { a: 0.5, b: 2.0 });

    let outputs = OnCoordinates::new(Categorical::new(3)?, &[2])?;
    assert_eq!((outputs.coordinates(), outputs.kernel().count()), (&[2][..], 3));
    assert_eq!(Constant::new(0.4)?.variance(), 0.4);
    assert_eq!(Linear::new(1.0)?.with_origin(&[5.0])?.origin(), Some(&[5.0][..]));

    let sum = Matern::new(1.5, 2.0)?.with_variance(3.0)? + Periodic::new(0.3, 2.0)?;
    let expansion = sum.expansion(1).context("no expansion")?;
    assert_eq!(Vec::from_iter(expansion.terms().iter().map(|term| term.variance())), [3.0, 1.0]);
    Ok(())
}

#[test]
fn finite_models() -> Result<()> {
    let l = mat![[2.0, 1.0, 0.0], [1.0, 2.0, 0.0], [0.0, 0.0, 0.0]];
    let dpp = Dpp::from_likelihood(l.as_ref())?;
    let vectors = dpp.eigenvectors();
    let weighted = Mat::from_fn(3, 2, |i, j| vectors[(i, j)] * dpp.log_likelihood_eigenvalues()[j].exp());
    assert!((weighted * vectors.transpose() - &l).norm_l2() < 1e-14);
    assert!((dpp.correlation_eigenvalues()[0] - 0.75).abs() < 1e-15);
    assert_eq!(dpp.with_size(2)?.item_count(), 3);

    let features = FeatureLikelihood::new(l.subrows(0, 2))?.normalized().with_qualities(&[2.0, 3.0])?;
    assert_eq!(features.features::<f64>(), Some(l.subrows(0, 2)));
    assert_eq!(features.qualities(), [2.0, 3.0]);
    assert!(features.is_normalized() && features.features::<f32>().is_none());

    let greedy = Greedy::new(2).with_given(&[1]).with_window(5).with_relevance(&[0.5], 0.25);
    assert_eq!((greedy.size(), greedy.given(), greedy.window()), (2, &[1][..], 5));
    assert_eq!(greedy.relevance(), Some((&[0.5][..], 0.25)));
    assert_eq!(greedy.with_costs(&[2.0], 3.0).costs(), Some((&[2.0][..], 3.0)));
    assert_eq!(greedy.with_group_limits(&[0], &[4]).group_limits(), Some((&[0][..], &[4][..])));

    let gaussian = features.with_lengthscale(0.5)?.with_ridge(0.125)?;
    assert_eq!((gaussian.lengthscale(), gaussian.ridge()), (Some(0.5), 0.125));

    let core = mat![[1.0, 2.0], [-2.0, 0.0]];
    let low_rank = LowRankDpp::from_factors(l.subcols(0, 2), core.as_ref(), &[0.5, 0.0, 1.0])?;
    assert_eq!((low_rank.features(), low_rank.core()), (l.subcols(0, 2), Some(core.as_ref())));
    assert_eq!(low_rank.diagonal(), [0.5, 0.0, 1.0]);

    let fitter = LowRankDpp::fitter(7, 3).nonsymmetric().with_penalty(2.0).with_held_out_share(0.25);
    assert_eq!((fitter.item_count(), fitter.rank(), fitter.is_nonsymmetric()), (7, 3, true));
    assert_eq!((fitter.penalty(), fitter.held_out_share(), fitter.max_iterations()), (2.0, 0.25, 500));

    let trees = SpanningTrees::new(2, &[(1, 0)], &[3.0])?;
    assert_eq!((trees.node_count(), trees.edges(), trees.weights()), (2, &[(1, 0)][..], &[3.0][..]));
    Ok(())
}

#[test]
fn continuous_models() -> Result<()> {
    let ensemble = BetaEnsemble::laguerre(7, 2.5, 0.5)?;
    assert_eq!((ensemble.count(), ensemble.beta(), ensemble.weight()), (7, 2.5, Weight::Laguerre { a: 0.5 }));
    assert_eq!(Ginibre::new(9)?.count(), 9);

    let model = Gauss::new(50.0, 0.05)?;
    let dpp = StationaryDpp::periodic(&model, &[(1.0, 2.0), (3.0, 5.0)])?;
    assert_eq!((model.alpha(), dpp.model().intensity(), dpp.built_with()), (0.05, 50.0, None));
    assert_eq!(dpp.window().bounds(), [(1.0, 2.0), (3.0, 5.0)]);

    let outer = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [0.0, 0.0]];
    let map = mat![[1.0, 0.5], [0.0, 1.0]];
    let options = StationaryDpp::options().with_tolerance(0.1)?.with_anisotropy(map.as_ref())?;
    let thinned = options.on(&model, &Window::polygon(&outer, &[])?)?.thinned(|x| x[0]);
    let built_with = thinned.stationary().built_with().context("no options")?;
    assert_eq!((built_with.tolerance(), built_with.anisotropy()), (0.1, Some(map.as_ref())));
    assert_eq!(thinned.stationary().window().parts()[0].outer, outer);
    assert_eq!(thinned.chance(&[0.25, 0.5])?, 0.25);

    let fitter = dpp_continuous::Matern::fitter().with_shape(2.0).by_contrast_up_to(0.3);
    assert_eq!(
        (fitter.shape(), fitter.is_by_contrast(), fitter.largest_radius()),
        (Some(2.0), true, Some(0.3))
    );
    Ok(())
}

#[test]
fn subspaces() -> Result<()> {
    let noisy = rkhs_sampling::Subspace::h1_polynomials(2)?.with_noise(0.25)?;
    assert_eq!(noisy.noise(), 0.25);
    assert_eq!(rkhs_sampling::Subspace::h10_polynomials(2)?.tensor(&noisy)?.noise(), 0.25);
    Ok(())
}

#[test]
fn a_continuous_kernel_is_the_sum_over_its_eigenfunctions() -> Result<()> {
    let ensemble = MultivariateJacobi::new(2, &[(0.0, 0.0)])?;
    let x = mat![[0.5], [-0.25]];
    let functions = ensemble.dpp().eigenfunctions(x.as_ref())?.context("no eigenfunctions")?;
    let kernel = ensemble.dpp().kernel_matrix(x.as_ref())?;

    // The first two Legendre polynomials are 1 and `√3 x`.
    let expected = Mat::from_fn(2, 2, |i, j| 1.0 + 3.0 * x[(i, 0)] * x[(j, 0)]);
    assert!((&functions * functions.transpose() - &expected).norm_l2() < 1e-14);
    assert!((kernel - expected).norm_l2() < 1e-14);
    Ok(())
}

#[test]
fn gaussian_processes() -> Result<()> {
    let features = Features::orthogonal(64).per_path();
    assert!(matches!(features.source(), FeatureSource::Orthogonal { count: 64 }));
    assert!(features.is_per_path() && !features.is_weight_space());

    let posterior =
        Gp::new(Matern::new(1.5, 2.0)?).condition(mat![[0.0], [1.0]].as_ref(), &[4.0, 5.0], 0.1)?;
    assert_eq!(posterior.values(), [4.0, 5.0]);
    Ok(())
}
