use std::f64::consts::PI;

use dpp_continuous::*;
use dpp_core::streams::stream;
use faer::Mat;

use super::input::{Input, Moody, first_column, first_row, sweep};
use super::{all_sane, answers, holds, is_probability, sane};

fn ring(a: &Mat<f64>) -> Vec<[f64; 2]> {
    a.row_iter().filter(|row| row.ncols() > 0).map(|row| [row[0], row[row.ncols() - 1]]).collect()
}

#[test]
fn summaries_of_models() {
    sweep(100, |input| {
        let &Input { r, s, t, .. } = input;
        let dim = input.size;
        let radii: Vec<f64> = first_row(&input.a).iter().map(|entry| entry.abs()).collect();
        let exercise = |model: &dyn SpectralDensity| {
            sane(model.kernel(t, dim));
            holds(model.pair_correlation(t, dim), is_probability);
            holds(model.k_function(&radii, dim), |values| values.iter().all(|&k| k >= 0.0));
            holds(model.reach(dim), |&reach| reach >= 0.0);
        };

        let largest = [
            Gauss::new(r, s).inspect(|model| exercise(model)).and_then(|model| model.largest_alpha(dim)),
            Matern::new(r, s, t).inspect(|model| exercise(model)).and_then(|model| model.largest_alpha(dim)),
            Cauchy::new(r, s, t).inspect(|model| exercise(model)).and_then(|model| model.largest_alpha(dim)),
            Bessel::new(r, s, t).inspect(|model| exercise(model)).and_then(|model| model.largest_alpha(dim)),
            PowerExponential::new(r, s, t)
                .inspect(|model| exercise(model))
                .and_then(|model| model.largest_alpha(dim)),
        ];
        assert!(answers(largest).iter().all(|&alpha| alpha >= 0.0));
        exercise(&Moody(r));
    });
}

#[test]
fn windows_and_their_models() {
    sweep(150, |input| {
        let &Input { r, s, t, .. } = input;
        let rng = &mut stream(0, 0);
        let around = [[-s, -1.0], [s, -1.0], [1.0, 1.0], [-1.0, 1.0]];
        let windows = [
            Window::boxed(&vec![(-1.0, s); input.a.ncols()]),
            Window::polygon(&ring(&input.a), &[]),
            Window::polygon(&around, &[ring(&input.b)]),
        ];

        for window in answers(windows) {
            let is_inside =
                |x: &Mat<f64>| x.row_iter().all(|x| window.contains(&Vec::from_iter(x.iter().copied())));
            holds(window.sample_points(input.size, rng), is_inside);
            assert!(!window.log_density(&first_row(&input.b)).is_nan());

            let options =
                || StationaryDpp::options().with_tolerance(0.2 * t)?.with_anisotropy(input.b.as_ref());
            // In the plane, `Moody` has the intensity that it states at the height `3 / π`.
            let models = [
                Gauss::new(r, 0.2 * t).and_then(|model| StationaryDpp::on(&model, &window)),
                Gauss::new(r, 0.1).and_then(|model| options()?.on(&model, &window)),
                StationaryDpp::on(&Moody(if t < 1.0 { 3.0 / PI } else { t }), &window),
            ];
            for model in answers(models) {
                holds(model.sample(rng), is_inside);
                // A size that is rare but within reach would be waited for.
                let size = if input.size < 5 { model.expected_size().round() as usize } else { input.size };
                holds(model.sample_of_size(size, rng), |x| x.nrows() == size);
                let radii = first_column(&input.b).iter().map(|entry| entry.abs()).collect::<Vec<_>>();
                holds(model.k_envelope(input.a.as_ref(), &radii, input.size, rng), |own| {
                    is_probability(&own.p_value)
                });

                let thinned = model.thinned(move |_| t);
                all_sane!(thinned.intensity(&first_row(&input.a)), thinned.sample_many(0, input.range()));
            }
        }
    });
}

#[test]
fn fits() {
    sweep(300, |input| {
        let &Input { r, s, t, .. } = input;
        let windows = [Window::boxed(&vec![(-s, r); input.a.ncols()]), Window::polygon(&ring(&input.b), &[])];
        for window in answers(windows) {
            let own = window.sample_points(input.size.min(9), &mut stream(0, 0)).unwrap();
            for x in [own.as_ref(), input.a.reverse_rows()] {
                holds(window.k_function(x, &window.default_radii(input.size)), |k| k.is_sorted());
                holds(Gauss::fit(x, &window), |fit| fit.model.density(0.0, window.dim()) < 1.0 + 1e-12);
                let radii = Vec::from_iter(first_row(&input.b).iter().map(|entry| entry.abs()));
                holds(window.pair_correlation(x, &radii), |g| g.iter().all(|&g| g >= 0.0));
                holds(window.nearest_neighbour_distribution(x, &radii), |g| g.iter().all(is_probability));
                holds(Gauss::new(r, t).and_then(|model| model.log_likelihood_ratio(x, &window)), |ratio| {
                    !ratio.is_nan()
                });
                all_sane!(
                    window.inhomogeneous_k_function(x, &first_column(&input.a), &radii),
                    Gauss::fitter()
                        .with_covariates(move |x| x.subcols(0, 1) * t)
                        .by_contrast()
                        .fit(x, &window),
                    Gauss::fitter().by_contrast_up_to(t).fit(x, &window),
                    Matern::fitter().with_shape(t).fit(x, &window),
                    Bessel::fitter().with_shape(t).by_contrast().fit(x, &window),
                    PowerExponential::fitter().with_shape(t).fit(x, &window),
                );
            }
        }
    });
}
