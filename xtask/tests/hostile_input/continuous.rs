use dpp_continuous::*;
use dpp_core::streams::stream;
use dpp_kernels::rand::Rng;
use dpp_kernels::{Polynomials, Quadrature, SquaredExponential};

use super::input::{Input, Moody, first_column, first_row, sweep};
use super::{all_sane, answers, holds, is_probability, plain, sane};

fn exercise<T: Scalar>(dpp: ContinuousDpp<T>, input: &Input) {
    let (&Input { ref a, s, t, .. }, mut rng) = (input, stream(0, 0));
    let dpp = dpp.with_budget(2000);
    holds(dpp.sample_detailed(&mut rng), |draw| {
        dpp.size_variance() > 0.0 || draw.points.nrows() as f64 == dpp.expected_size()
    });
    holds(dpp.sample_containing(a.as_ref(), &mut rng), |points| points.subrows(0, a.nrows()) == *a);
    holds(dpp.intensity(a.reverse_rows()), |values| values.iter().all(|&value| value >= 0.0));
    all_sane!(dpp.eigenfunctions(a.as_ref()), dpp.kernel_matrix(a.reverse_rows()));
    holds(dpp.pair_correlation(&first_row(a), &[t]), is_probability);
    all_sane!(
        dpp.sample_many(0, input.range()),
        dpp.sample_cftp(&mut rng),
        dpp.sample_cftp_detailed(&mut rng)
    );
    all_sane!(dpp.log_density(a.as_ref()), dpp.check_monte_carlo(1000, &mut rng));
    if let Ok(rule) = Quadrature::new(a.as_ref(), &vec![t; a.nrows()]) {
        holds(dpp.check(&rule, s), |&defect| defect <= s);
    }
}

#[test]
fn ensembles() {
    sweep(400, |input| {
        let (&Input { ref a, r, s, t, size, .. }, mut rng) = (input, stream(0, 0));
        let on_the_line = [
            BetaEnsemble::hermite(size, r),
            BetaEnsemble::laguerre(size, r, s - 1.0),
            BetaEnsemble::jacobi(size, r, s - 1.0, t),
            BetaEnsemble::circular(size, r),
        ];
        for ensemble in answers(on_the_line) {
            holds(ensemble.sample(&mut rng), |values| values.len() == size && values.is_sorted());
            sane(ensemble.sample_many(0, input.range()));
        }
        if let Some(jacobi) = sane(MultivariateJacobi::new(size, &vec![(r - 1.0, s); a.ncols()])) {
            let (x, values) = (a.as_ref(), first_column(a));
            holds(jacobi.sample(&mut rng), |points| points.nrows() == size && points.norm_max() < 1.0);
            all_sane!(
                jacobi.integrate_bardenet_hardy(x, &values),
                jacobi.integrate_ermakov_zolotukhin(x, &values)
            );
            all_sane!(jacobi.kernel(&first_row(a), &[t]), jacobi.sample_many(0, input.range()));
            exercise(jacobi.dpp().clone(), input);
        }
        if let Some(ginibre) = sane(Ginibre::new(size)) {
            all_sane!(ginibre.sample(&mut rng), ginibre.sample_many(0, input.range()));
            exercise(ginibre.dpp().clone(), input);
        }
    });
}

#[test]
fn a_users_own_process() {
    sweep(400, |input| {
        let &Input { r, s, t, size, .. } = input;
        let (line, bound) = (|| UniformMeasure::new(&[(-r, s)]), || ConstantBound::new(s));
        let by_kernel = move |x: &[f64], y: &[f64]| if x == y { 1.0 } else { t };
        let mixture = EigenMixture::new(move |_, _: &mut dyn Rng, point: &mut [f64]| point.fill(t));
        let models: [&dyn Fn() -> Result<ContinuousDpp, Error>; 6] = [
            &|| ContinuousDpp::spectral(&[t], Moody(r), line()?, bound()?),
            &|| ContinuousDpp::from_projection_fn(by_kernel, size, line()?, bound()?),
            &|| {
                ContinuousDpp::from_projection_kernel(
                    SquaredExponential::new(r)?,
                    size,
                    GaussianMeasure::new(1, t)?,
                    bound()?,
                )
            },
            &|| {
                ContinuousDpp::projection(
                    Polynomials::legendre(size)?,
                    line()?,
                    Envelope::new(JacobiMeasure::arcsine(size / 2)?, t)?,
                )
            },
            &|| ContinuousDpp::projection(Polynomials::hermite(size)?, Moody(r), Envelope::new(Moody(s), t)?),
            &|| ContinuousDpp::projection(Moody(s), JacobiMeasure::new(&[(r, s - 1.0)])?, mixture.clone()),
        ];
        for dpp in answers(models.map(|model| model())) {
            exercise(dpp, input);
        }
        if let Some(measure) = sane(GaussianMeasure::new(size, t)) {
            sane(measure.sample_points(size, &mut stream(0, 0)));
            plain((measure.bounds(), measure.log_density(&[])));
            let _ = bound().map(|bound| bound.propose(&measure, &input.items, &mut stream(0, 0), &mut [0.0]));
        }
    });
}

#[test]
fn stationary_models() {
    sweep(150, |input| {
        let &Input { ref a, ref b, r, s, t, .. } = input;
        let side = first_row(b).first().map_or(1.0, |side| side.abs() * 2.0);
        let bounds = vec![(0.0, side); a.ncols().min(2)];
        let models = [
            Gauss::new(r, 0.2 * s)
                .and_then(|model| StationaryDpp::periodic(&model, &bounds)?.with_kept_share(t)),
            Matern::new(r, 0.2 * s, 1.0 + t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            Cauchy::new(r, 0.2 * s, t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            Bessel::new(r, 0.2 * s, t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            PowerExponential::new(r, s, t).and_then(|model| StationaryDpp::periodic(&model, &bounds)),
            StationaryDpp::periodic(&Moody(t), &bounds),
        ];
        for model in answers(models) {
            assert!(is_probability(&model.kept_share()));
            holds(model.kernel_error(), |&error| error >= 0.0);
            sane(model.clone().with_budget(input.size as u64).sample_detailed(&mut stream(0, 0)));
            holds(model.sample(&mut stream(0, 0)), |points| points.norm_max() <= side);
            sane(model.sample_many(0, input.range()));
        }
        if let Some(model) = sane(Gauss::new(r, 0.2 * s)) {
            assert!(model.density(t.abs().min(f64::MAX), bounds.len()) >= 0.0);
            sane(
                StationaryDpp::periodic(&model, &[(0.0, t.min(2.0))])
                    .and_then(|model| model.sample_cftp_detailed(&mut stream(0, 0))),
            );
        }
    });
}
