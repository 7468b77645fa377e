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

    /// `n + ln det(I − K) + ln det(J / ρ)`, for a model whose mean count is `n`.
    fn log_ratio(&self, model: &dyn SpectralDensity, x: &Mat<f64>) -> Result<f64, Error> {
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
        let weighted =
            |a: Mat<f64>| Mat::from_fn(a.nrows(), a.ncols(), |i, j| volume * rule.weights()[i] * a[(i, j)]);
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
        let expected = self.log_ratio(&fit.model, x)?;
        assert!((found - expected).abs() < 0.1, "{found} for {expected} in {:?}", self.sides);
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
