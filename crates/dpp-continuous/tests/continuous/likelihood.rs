//! The likelihood of a fit against Nyström's method, with the kernel itself on a fine Gauss rule.

use dpp_continuous::faer::Mat;
use dpp_continuous::kernels::{Polynomials, Quadrature};
use dpp_continuous::*;
use dpp_core::dense;

/// A box from 0, which in the plane may be turned by an angle, and the nodes of its rule along each side.
struct Case {
    sides: &'static [f64],
    angle: f64,
    nodes: &'static [usize],
}

const CASES: [Case; 5] = [
    Case { sides: &[30.0], angle: 0.0, nodes: &[500] },
    Case { sides: &[6.0, 5.0], angle: 0.0, nodes: &[40, 34] },
    Case { sides: &[6.0, 5.0], angle: 0.5, nodes: &[40, 34] },
    Case { sides: &[25.0, 0.6], angle: 0.6, nodes: &[170, 7] },
    Case { sides: &[2.5, 2.5, 2.5], angle: 0.0, nodes: &[12, 12, 12] },
];

impl Case {
    fn turned(&self, point: &[f64]) -> Vec<f64> {
        let (sine, cosine) = self.angle.sin_cos();
        if let [x, y] = point { vec![cosine * x - sine * y, sine * x + cosine * y] } else { point.to_vec() }
    }

    fn window(&self) -> Result<Window, geometry::Error> {
        if self.angle == 0.0 {
            return Window::boxed(&Vec::from_iter(self.sides.iter().map(|&side| (0.0, side))));
        }
        let corner = |[x, y]: [f64; 2]| {
            let corner = self.turned(&[x * self.sides[0], y * self.sides[1]]);
            [corner[0], corner[1]]
        };
        Window::polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(corner), &[])
    }

    fn rule(&self) -> Result<Quadrature, Error> {
        let mut rule = Polynomials::legendre(self.nodes[0])?.gauss_rule()?;
        for &nodes in &self.nodes[1..] {
            rule = rule.tensor(&Polynomials::legendre(nodes)?.gauss_rule()?)?;
        }
        Ok(rule)
    }

    /// `n + ln det(I − K) + ln det(J / ρ)`, for a model whose mean count is `n` once it is thinned by the chance.
    fn log_ratio(
        &self,
        model: &dyn SpectralDensity,
        x: &Mat<f64>,
        chance: impl Fn(&[f64]) -> f64,
    ) -> Result<f64, Error> {
        let dim = self.sides.len();
        let rule = self.rule()?;
        let node = |i: usize| {
            (0..dim).map(|j| 0.5 * self.sides[j] * (1.0 + rule.nodes()[(i, j)])).collect::<Vec<_>>()
        };
        let nodes: Vec<Vec<f64>> = (0..rule.weights().len()).map(|i| self.turned(&node(i))).collect();
        let points: Vec<Vec<f64>> = x.row_iter().map(|row| row.iter().copied().collect()).collect();

        // Linear interpolation in a fine table keeps the slow kernels out of the inner loop.
        const STEP: f64 = 0.004;
        let longest = self.sides.iter().map(|side| side * side).sum::<f64>().sqrt();
        let table = (0..(longest / STEP) as u32 + 2).map(|k| model.kernel(STEP * f64::from(k), dim));
        let table = table.collect::<Result<Vec<f64>, Error>>()?;
        let matrix = |a: &[Vec<f64>], b: &[Vec<f64>]| {
            Mat::from_fn(a.len(), b.len(), |i, j| {
                let steps = a[i].iter().zip(&b[j]).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt() / STEP;
                table[steps as usize] * (1.0 - steps.fract()) + table[steps as usize + 1] * steps.fract()
            })
        };

        let volume: f64 = self.sides.iter().product();
        let weighted = |a: Mat<f64>| {
            Mat::from_fn(a.nrows(), a.ncols(), |i, j| {
                volume * rule.weights()[i] * chance(&nodes[i]) * a[(i, j)]
            })
        };
        let complement = Mat::<f64>::identity(nodes.len(), nodes.len()) - weighted(matrix(&nodes, &nodes));
        let mut solved = weighted(matrix(&nodes, &points));
        let log_empty = dense::solve(complement, solved.as_mut()).log_modulus;

        let j = matrix(&points, &points) + dense::times(matrix(&points, &nodes).as_ref(), solved.as_ref());
        Ok(x.nrows() as f64 * (1.0 - model.intensity().ln()) + log_empty + dense::determinant(j).log_modulus)
    }

    fn check<M: SpectralDensity>(&self, fitter: Fitter<M>) -> Result<(), Error> {
        let window = self.window()?;
        let repulsive = Gauss::new(1.0, 0.55)?;
        let x = &StationaryDpp::on(&repulsive, &window)?.sample_many(0, 0..1)?[0];

        let fit = fitter.fit(x.as_ref(), &window)?;
        let found = fit.log_likelihood_ratio.unwrap();
        let expected = self.log_ratio(&fit.model, x, |_| 1.0)?;
        assert!((found - expected).abs() < 0.1, "{found} for {expected} in {:?}", self.sides);
        assert!((fit.model.log_likelihood_ratio(x.as_ref(), &window)? - found).abs() < 1e-3);
        Ok(())
    }
}

#[test]
fn a_spectrum_with_a_jump_has_the_likelihood_of_its_window() -> Result<(), Error> {
    let large = [0.0, 0.5].map(|angle| Case { sides: &[13.0, 10.0], angle, nodes: &[44, 36] });
    for case in CASES.into_iter().chain(large) {
        case.check(Bessel::fitter().with_shape(0.0))?;
        case.check(PowerExponential::fitter().with_shape(20.0))?;
    }
    Ok(())
}

#[test]
fn every_family_has_the_likelihood_of_its_window() -> Result<(), Error> {
    for case in CASES {
        case.check(Gauss::fitter())?;
        case.check(Matern::fitter().with_shape(4.0))?;
        case.check(Cauchy::fitter().with_shape(2.0))?;
        case.check(Bessel::fitter().with_shape(1.0))?;
        case.check(PowerExponential::fitter().with_shape(3.0))?;
    }

    // A cusp needs a far finer rule, which only the line can afford.
    let fine = Case { nodes: &[3000], ..CASES[0] };
    fine.check(Matern::fitter().with_shape(0.3))?;
    fine.check(Cauchy::fitter().with_shape(0.2))
}

#[test]
fn pairs_across_the_cuts_between_tiles_count() -> Result<(), Error> {
    for sides in [&[300.0][..], &[16.0, 15.0], &[40.0, 35.0], &[6.5, 6.5, 6.0]] {
        let window = Window::boxed(&Vec::from_iter(sides.iter().map(|&side| (0.0, side))))?;
        for alpha in [0.4, 0.55] {
            let model = Gauss::new(1.0, alpha)?;
            let x = &StationaryDpp::on(&model, &window)?.sample_many(0, 0..1)?[0];
            let (found, expected) =
                (model.log_likelihood_ratio(x.as_ref(), &window)?, on_a_box(&model, sides, x)?);
            assert!(
                (found - expected).abs() < 0.1 + 2e-4 * x.nrows() as f64,
                "{found} for {expected} in {sides:?}"
            );
        }
    }
    Ok(())
}

/// On a box the Gauss kernel is a product, and so are its eigenfunctions. The ratio is to the best Poisson process.
fn on_a_box(model: &Gauss, sides: &[f64], x: &Mat<f64>) -> Result<f64, Error> {
    let correlation = |lag: f64| (-(lag / model.alpha()).powi(2)).exp();

    // Each mode's eigenvalue, and that times its eigenfunction at each point.
    let mut modes = vec![(model.intensity(), vec![model.intensity(); x.nrows()])];
    for (axis, &side) in sides.iter().enumerate() {
        let rule = Vec::from_iter(
            kernels::GaussLegendre::new((3.0 * side / model.alpha()) as usize + 10)?.on(0.0, side),
        );
        let weighted = |to: f64, j: usize| rule[j].1.sqrt() * correlation(to - rule[j].0);
        let operator = Mat::from_fn(rule.len(), rule.len(), |i, j| rule[i].1.sqrt() * weighted(rule[i].0, j));
        let spectrum = dpp_linalg::Spectrum::nearest(operator.as_ref())?;
        let across = Mat::from_fn(x.nrows(), rule.len(), |i, j| weighted(x[(i, axis)], j));
        let images = dense::times(across.as_ref(), spectrum.eigenvectors().as_ref());

        let mut products = Vec::new();
        for ((eigenvalue, values), (j, factor)) in modes
            .iter()
            .flat_map(|mode| spectrum.eigenvalues().into_iter().enumerate().map(move |own| (mode, own)))
        {
            if eigenvalue * factor > 1e-4 {
                products.push((
                    eigenvalue * factor,
                    values.iter().zip(images.col(j).iter()).map(|(a, b)| a * b).collect(),
                ));
            }
        }
        modes = products;
    }

    let u = Mat::from_fn(x.nrows(), modes.len(), |i, j| modes[j].1[i] / (1.0 - modes[j].0).sqrt());
    let k = Mat::from_fn(x.nrows(), x.nrows(), |i, j| {
        model.intensity() * correlation((x.row(i) - x.row(j)).norm_l2())
    });
    let log_det = dense::determinant(k + dense::times(u.as_ref(), u.transpose())).log_modulus;
    let higher_powers: f64 = modes.iter().map(|(eigenvalue, _)| (-eigenvalue).ln_1p() + eigenvalue).sum();

    let (count, volume) = (x.nrows() as f64, sides.iter().product::<f64>());
    Ok(log_det + higher_powers - model.intensity() * volume - count * (count / volume).ln() + count)
}

#[test]
fn any_parameters_have_their_likelihood() -> Result<(), Error> {
    let case = &CASES[1];
    let window = case.window()?;
    let x = &StationaryDpp::on(&Gauss::new(1.0, 0.5)?, &window)?.sample_many(0, 0..1)?[0];
    for (intensity, alpha) in [(0.6, 0.7), (1.0, 0.3), (2.0, 0.35)] {
        let model = Gauss::new(intensity, alpha)?;
        let expected = on_a_box(&model, case.sides, x)?;
        let found = model.log_likelihood_ratio(x.as_ref(), &window)?;
        // Far from the best fit, the grid's errors at the boundary no longer cancel.
        assert!((found - expected).abs() < 0.1 + 0.01 * expected.abs(), "{found} for {expected}");
    }
    let refusal = Gauss::new(1.0, 0.6)?.log_likelihood_ratio(x.as_ref(), &window);
    assert!(matches!(refusal, Err(Error::DoesNotExist { .. })));
    Ok(())
}

#[test]
fn a_trend_thins_the_likelihood() -> Result<(), Error> {
    let case = Case { sides: &[14.0, 12.0], angle: 0.0, nodes: &[50, 44] };
    let window = case.window()?;
    let truth = StationaryDpp::on(&Gauss::new(1.0, 0.55)?, &window)?.thinned(|x| (-x[0] / 7.0).exp());
    for x in truth.sample_many(0, 0..3)? {
        let fit = Gauss::fitter().with_covariates(|x| x.subcols(0, 1).to_owned()).fit(x.as_ref(), &window)?;
        let chance =
            |x: &[f64]| (fit.coefficients[0] + fit.coefficients[1] * x[0]).exp() / fit.model.intensity();
        let (found, expected) = (fit.log_likelihood_ratio.unwrap(), case.log_ratio(&fit.model, &x, chance)?);
        assert!((found - expected).abs() < 0.1, "{found} for {expected}");
    }
    Ok(())
}
