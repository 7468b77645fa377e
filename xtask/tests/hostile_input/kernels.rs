use dpp_core::streams::stream;
use dpp_kernels::*;

use super::input::{Input, Moody, first_column, first_row, square, sweep};
use super::numbers::Numbers;
use super::{all_sane, answers, holds, plain, sane, sum_to};

/// The methods that algorithms call in their loops may pass a NaN through, but must return.
fn exercise(kernel: impl Tunable + Numbers + std::fmt::Debug, &Input { ref a, ref b, size, .. }: &Input) {
    let (point, weights, mut logs) = (first_row(b), first_column(a), kernel.log_parameters());
    plain(&logs);
    all_sane!(kernel.matrix(a.reverse_cols(), b.as_ref()), kernel.with_log_parameters(&weights));
    holds(kernel.parameters(a.ncols()).map(|parameters| parameters.len()), |&count| count == logs.len());
    sane(kernel.centered_at(&point));
    holds(kernel.gram(a.as_ref()), |gram| *gram == gram.transpose());
    holds(kernel.diagonal(a.as_ref()), |diagonal| diagonal.iter().all(|&variance| variance >= 0.0));
    let _ = (kernel.eval(&point, &weights), kernel.expansion(size), kernel.dim());
    sane(kernel.fill(a.as_ref(), b.as_ref(), a.clone().as_mut()));
    sane(kernel.add_gradient(&point, a.reverse_rows(), &weights, &mut point.clone()).map(drop));
    sane(kernel.add_parameter_gradient(a.as_ref(), b.as_ref(), b.transpose(), &mut logs));
}

#[test]
fn kernels() {
    sweep(3000, |input| {
        let &Input { ref b, r, s, t, .. } = input;
        let combined = || {
            Ok::<_, Error>(
                RationalQuadratic::new(s, t)?.with_variance(s)? * Periodic::new(t, s)?
                    + Linear::new(first_row(b))?,
            )
        };
        if let Some(kernel) = sane(combined()) {
            assert_eq!((kernel.0.0.variance(), kernel.0.0.lengthscales()), (s, &[t][..]));
            exercise(kernel, input);
        }
        for kernel in [r, 0.5, 1.5].into_iter().filter_map(|nu| sane(Matern::new(nu, first_row(b)))) {
            exercise(kernel, input);
        }
    });
}

#[test]
fn kernels_for_optimisers() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, r, s, t, size, ref items } = input;
        let combined = || {
            let cycle = OnCoordinates::new(Periodic::new(t, s)?.with_fitted_period(), items)?;
            Ok::<_, Error>(AnyKernel::new(
                cycle * Constant::new(r)? + Linear::new(s)?.with_origin(&first_row(b))?,
            ))
        };
        if let Some(kernel) = sane(combined()) {
            exercise(kernel, input);
        }

        let indices = Input { a: rounded(a), b: rounded(b), ..input.clone() };
        for kernel in answers([Categorical::new(size), Categorical::from_covariance(square(a).as_ref())]) {
            exercise(kernel, &indices);
        }

        let product =
            || Ok::<_, Error>(Matern::new(r, s)? * Periodic::new(t, r)? * RationalQuadratic::new(t, s)?);
        if let Some(expansion) = product().ok().and_then(|kernel| kernel.expansion(a.ncols())) {
            let rule = expansion.terms()[0].stratified_rule(size, a.ncols(), &mut stream(0, 0));
            holds(rule, |rule| rule.weights().len() == size);
        }
    });
}

fn rounded(a: &faer::Mat<f64>) -> faer::Mat<f64> {
    faer::Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].abs().round())
}

#[test]
fn polynomials_and_rules() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, s, t, size, .. } = input;
        let families =
            [Polynomials::jacobi(size, s - 1.0, t), Polynomials::hermite(size), Polynomials::legendre(size)];
        for family in answers(families) {
            plain(family.log_mass());
            all_sane!(
                family.matrix(a.as_ref()),
                family.add_gradient(&first_row(a), &first_column(b), &mut [0.0]).map(drop)
            );
            sane(family.eval_scaled(t, &mut first_column(b)));
            holds(family.zeros(), |zeros| zeros.is_sorted());
            holds(family.gauss_rule(), |rule| size == 0 || sum_to(rule.weights(), 1.0));
        }
        if let Some(rule) = sane(Quadrature::new(a.reverse_rows(), &first_column(b))) {
            holds(rule.tensor(&rule), |square| square.nodes().nrows() == a.nrows().pow(2));
            assert!(rule.integrate(|_| 1.0) >= 0.0);
        }
        Moody(t).sample_spread(&mut stream(0, 0), a.clone().as_mut());
        sane(Moody(t).matrix(a.as_ref()));
        assert_eq!(Moody(t).quadrature(&first_row(a), s, size), Err(Error::NoQuadrature));
    });
}
