//! What a user can read from each kind of answer. `Debug` output would not do: it leaves out a model's tables.

use dpp_continuous as continuous;
use dpp_finite as finite;
use dpp_kernels::{FeatureMap, Kernel, Tunable};
use dpp_linalg::Scalar;
use faer::{Mat, MatRef};
use gp_pathwise as gp;

pub(crate) trait Numbers {
    fn numbers(&self) -> Vec<f64>;
}

/// Implements [`Numbers`] for types, each by an expression of types that have it.
macro_rules! read_as {
    ($([$($generics:tt)*] $type:ty => |$own:pat_param| $parts:expr;)*) => {$(
        impl<$($generics)*> Numbers for $type {
            fn numbers(&self) -> Vec<f64> {
                let $own = self;
                $parts.numbers()
            }
        }
    )*};
}

impl Numbers for f64 {
    fn numbers(&self) -> Vec<f64> {
        vec![*self]
    }
}

impl<V: Numbers> Numbers for [V] {
    fn numbers(&self) -> Vec<f64> {
        self.iter().flat_map(V::numbers).collect()
    }
}

impl<T: Scalar> Numbers for MatRef<'_, T> {
    fn numbers(&self) -> Vec<f64> {
        let entries = self.col_iter().flat_map(|column| column.iter());
        entries.flat_map(|entry| [entry.complex().re, entry.complex().im]).collect()
    }
}

read_as! {
    [] () => |_| [0.0; 0];
    [] bool => |_| ();
    [] usize => |_| ();
    [T: Scalar] Mat<T> => |matrix| matrix.as_ref();
    [V: Numbers + ?Sized] &V => |value| V::numbers(value).as_slice();
    [V: Numbers] Vec<V> => |list| list.as_slice();
    [V: Numbers] Option<V> => |option| option.as_slice();
    [V: Numbers, E] Result<V, E> => |result| result.as_ref().ok();
    [A: Numbers, B: Numbers] (A, B) => |(a, b)| [a.numbers(), b.numbers()];
    [A: Numbers, B: Numbers, C: Numbers] (A, B, C) => |(a, b, c)| (a, (b, c));

    [] dpp_core::Descent => |descent| (&descent.point, descent.value);

    [] dpp_linalg::IncrementalCholesky => |chol| (chol.factor(), chol.log_det());
    [] dpp_linalg::Pivot => |pivot| [pivot.value, pivot.sensitivity, pivot.noise];
    [] dpp_linalg::PivotedCholesky => |chol| (chol.factor(), chol.residuals());
    [] dpp_linalg::OrthogonalComplement => |complement| complement.basis();
    [] dpp_linalg::Clipping => |clipping| [clipping.asymmetry, clipping.largest, clipping.total];
    [] dpp_linalg::Spectrum => |own| ([own.eigenvalues(), own.log_eigenvalues()].concat(), own.eigenvectors(), own.clipping());
    [] dpp_linalg::ExtendedSpectrum => |own| (own.log_eigenvalues(), own.vectors().to_matrix(), own.clipping());
    [] dpp_linalg::Qr => |qr| qr.upper();
    [] dpp_linalg::SymmetricPolynomials => |e| (e.log_value(), e.marginals());
    [] dpp_linalg::Solved => |solved| (&solved.solution, solved.residual);

    [] dpp_kernels::Matern => |kernel| kernel.log_parameters();
    [] dpp_kernels::AnyKernel => |kernel| kernel.log_parameters();
    [] dpp_kernels::Categorical => |kernel| (kernel.log_parameters(), kernel.covariance());
    [A: Tunable, B: Tunable] dpp_kernels::Sum<A, B> => |kernel| kernel.log_parameters();
    [] dpp_kernels::Polynomials => |family| (family.log_mass(), family.zeros());
    [] dpp_kernels::Quadrature => |rule| (rule.nodes(), rule.weights());

    [] finite::Dpp => |dpp| (dpp.marginals(), dpp.size_variance(), dpp.clipping());
    [] finite::KDpp => |kdpp| (kdpp.marginals(), kdpp.dpp());
    [] finite::SequentialDpp => |dpp| dpp.marginals();
    [] finite::SequentialDraw => |draw| (draw.log_prob, draw.clipped);
    [] finite::LowRankDpp => |dpp| (dpp.marginals(), dpp.diagonal(), dpp.features());
    [] finite::LowRankKDpp => |kdpp| (kdpp.marginals(), kdpp.dpp());
    [] finite::Fit => |fit| (&fit.model, fit.log_prob, fit.held_out_log_prob);
    [] finite::SpanningTrees => |trees| trees.weights();
    [] finite::Selection => |picked| picked.gains();
    [L: finite::Likelihood] finite::Mcmc<L> => |chain| (chain.log_det(), chain.add_delete_acceptance(), chain.exchange_acceptance());
    [L: finite::Likelihood] finite::IntermediateDpp<L> => |dpp| dpp.approximation_rank();

    [T: Scalar] continuous::ContinuousDpp<T> => |dpp| (dpp.expected_size(), dpp.size_variance());
    [] continuous::Draw => |draw| draw.points;
    [] continuous::PerfectDraw => |draw| (&draw.points, draw.coalescence_time);
    [] continuous::MultivariateJacobi => |ensemble| ensemble.dpp();
    [] continuous::Ginibre => |ensemble| ensemble.dpp();
    [] continuous::StationaryDpp => |own| ((own.kept_share(), own.intensity(), own.expected_size()), own.size_variance(), own.periods().to_owned());
    [] continuous::Window => |window| (window.volume(), continuous::Measure::bounds(window));
    [] continuous::KEnvelope => |own| ((&own.observed, &own.mean), (&own.lower, &own.upper), own.p_value);
    [M] continuous::PatternFit<M> => |fit| fit.log_likelihood_ratio;

    [] gp::Basis => |basis| basis.count();
    [] gp::Minimum => |minimum| (&minimum.point, minimum.value);
    [K: Kernel] gp::Paths<K> => |paths| (paths.jitter(), paths.residual());
    [K: Kernel] gp::Posterior<K> => |own| ((own.points(), own.noise()), own.jitter(), own.log_marginal_likelihood());
    [K: Kernel] gp::SparsePosterior<K> => |own| (own.inducing_points(), own.jitter(), own.evidence_bound());
    [K: Kernel] gp::IterativePosterior<K> => |posterior| posterior.residual();
    [K: Tunable] gp::Fit<K> => |fit| (&fit.posterior, fit.posterior.prior().kernel().log_parameters(), &fit.parameters);
    [] gp::Estimate => |estimate| estimate.value;

    [] rkhs_sampling::Subspace => |space| space.mercer_error();
    [] rkhs_sampling::Interval => |interval| (interval.lower, interval.upper);
    [] rkhs_sampling::PricedDesign => |design| (&design.points, design.cost, design.mu);
    [] rkhs_sampling::Fit => |fit| (fit.coefficients(), fit.mu());
}

// These hold only their arguments, and the sweeps check what is drawn or selected from them.
read_as! {
    [] finite::DenseLikelihood<'_> => |_| ();
    [] finite::FeatureLikelihood<'_> => |_| ();
    [K] finite::KernelLikelihood<'_, K> => |_| ();
    [] continuous::BetaEnsemble => |_| ();
    [] continuous::GaussianMeasure => |_| ();
    [] continuous::Gauss => |_| ();
}
