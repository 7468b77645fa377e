//! The kernel of numbers and choices together.

use dpp_core::{check, vector, views};
use dpp_kernels::arguments::{check_block, check_gradient};
use dpp_kernels::{Error, Kernel, Matern, Parameter, Role, Tunable};
use faer::{Mat, MatMut, MatRef};

/// A Matérn kernel on the first coordinates, times `exp(−δ_j)` for each later coordinate `j` in which two points differ.
///
/// So a choice has one parameter, its *distance* `δ_j`, however many options it has.
#[derive(Clone, Debug)]
pub(super) struct Mixed {
    pub(super) matern: Matern,
    numbers: usize,
    distances: Vec<f64>,
}

impl Mixed {
    pub(super) fn new(numbers: usize, choices: usize) -> Result<Self, Error> {
        Ok(Self {
            matern: Matern::new(2.5, vec![1.0; numbers.max(1)])?,
            numbers,
            distances: vec![1.0; choices],
        })
    }

    /// With no numbers, the Matérn kernel sees one constant coordinate.
    fn of_numbers<'a>(&self, x: MatRef<'a, f64>) -> MatRef<'a, f64> {
        if self.numbers == 0 {
            MatRef::from_repeated_ref(&0.0, x.nrows(), 1)
        } else {
            x.subcols(0, self.numbers)
        }
    }

    /// Multiplies a value for each pair of rows by the factor of their choices.
    fn discount(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut values: MatMut<'_, f64>) {
        for (j, distance) in (self.numbers..).zip(&self.distances) {
            let factor = (-distance).exp();
            for (column, own) in values.as_mut().col_iter_mut().zip(y.col(j).iter()) {
                faer::zip!(column, x.col(j))
                    .for_each(|faer::unzip!(value, other)| *value *= if other == own { 1.0 } else { factor });
            }
        }
    }
}

impl Kernel for Mixed {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let mut value = [0.0];
        self.fill(views::row(x), views::row(y), views::column_mut(&mut value)).map_or(f64::NAN, |()| value[0])
    }

    fn dim(&self) -> Option<usize> {
        Some(self.numbers + self.distances.len())
    }

    fn fill(&self, x: MatRef<'_, f64>, y: MatRef<'_, f64>, mut out: MatMut<'_, f64>) -> Result<(), Error> {
        check_block(self, x, y, out.shape())?;
        self.matern.fill(self.of_numbers(x), self.of_numbers(y), out.as_mut())?;
        self.discount(x, y, out);
        Ok(())
    }

    fn add_gradient(
        &self,
        point: &[f64],
        centers: MatRef<'_, f64>,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        check_gradient(self, point, centers, weights, gradient)?;
        let mut weights = weights.to_vec();
        self.discount(centers, views::row(point), views::column_mut(&mut weights));
        let own = views::copy_row(self.of_numbers(views::row(point)), 0);
        self.matern.add_gradient(&own, self.of_numbers(centers), &weights, &mut gradient[..own.len()])
    }

    fn diagonal(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        self.matern.diagonal(self.of_numbers(x))
    }
}

impl Tunable for Mixed {
    fn log_parameters(&self) -> Vec<f64> {
        self.distances.iter().map(|distance| distance.ln()).chain(self.matern.log_parameters()).collect()
    }

    fn with_log_parameters(&self, logs: &[f64]) -> Result<Self, Error> {
        check::matches("the number of parameters", self.log_parameters().len(), logs.len())?;
        let (of_choices, of_numbers) = logs.split_at(self.distances.len());
        let distances = of_choices.iter().map(|log| log.exp()).collect();
        Ok(Self { matern: self.matern.with_log_parameters(of_numbers)?, distances, ..*self })
    }

    fn add_parameter_gradient(
        &self,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let (of_choices, of_numbers) = gradient.split_at_mut(self.distances.len());
        let mut weights = weights.to_owned();
        self.discount(x, y, weights.as_mut());
        self.matern.add_parameter_gradient(
            self.of_numbers(x),
            self.of_numbers(y),
            weights.as_ref(),
            of_numbers,
        )?;
        if of_choices.is_empty() {
            return Ok(());
        }

        // The slope of `k` in `ln δ_j` is `−δ_j k` where the points differ.
        let mut terms = Mat::zeros(x.nrows(), y.nrows());
        self.matern.fill(self.of_numbers(x), self.of_numbers(y), terms.as_mut())?;
        let mut differing = vec![0.0; x.nrows()];
        for ((j, distance), slope) in (self.numbers..).zip(&self.distances).zip(of_choices) {
            for (i, &own) in y.col(j).iter().enumerate() {
                faer::zip!(views::column_mut(&mut differing).col_mut(0), x.col(j), terms.col(i)).for_each(
                    |faer::unzip!(out, other, term)| *out = if *other == own { 0.0 } else { *term },
                );
                *slope -= distance * vector::dot(&differing, weights.col_as_slice(i));
            }
        }
        Ok(())
    }

    fn parameters(&self, _: usize) -> Result<Vec<Parameter>, Error> {
        let distances =
            (0..self.distances.len()).map(|j| Parameter::new(format!("distance[{j}]"), Role::Ratio));
        Ok(distances.chain(self.matern.parameters(self.numbers.max(1))?).collect())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn its_gradients_match_differences(numbers in 0..3usize, logs in prop::collection::vec(-1.0..1.0f64, 5)) {
            let kernel = Mixed::new(numbers, 2)?;
            let logs = &logs[..kernel.log_parameters().len()];
            let x = Mat::from_fn(9, numbers + 2, |i, j| if j < numbers { ((i * i + j) as f64).sin() } else { (i % (j + 2)) as f64 });
            let weights = Mat::from_fn(9, 9, |i, j| ((i + 3 * j) as f64).cos());
            let row = |i| views::copy_row(x.as_ref(), i);
            let sum_at = |kernel: &Mixed, point: &[f64], j: usize| (0..9).map(|i| weights[(i, j)] * kernel.eval(&row(i), point)).sum::<f64>();
            let difference = |at: &[f64], p: usize, f: &dyn Fn(&[f64]) -> f64| {
                let moved = |step: f64| f(&Vec::from_iter((0..at.len()).map(|q| at[q] + step * f64::from(p == q))));
                (moved(1e-6) - moved(-1e-6)) / 2e-6
            };
            let kernel = kernel.with_log_parameters(logs)?;

            let mut slopes = vec![0.0; logs.len()];
            kernel.add_parameter_gradient(x.as_ref(), x.as_ref(), weights.as_ref(), &mut slopes)?;
            let total = |logs: &[f64]| (0..9).map(|j| sum_at(&kernel.with_log_parameters(logs).unwrap(), &row(j), j)).sum();
            for p in 0..logs.len() {
                prop_assert!((slopes[p] - difference(logs, p, &total)).abs() < 1e-6);
            }

            let mut slopes = vec![0.0; numbers + 2];
            kernel.add_gradient(&row(4), x.as_ref(), weights.col_as_slice(0), &mut slopes)?;
            for p in 0..numbers {
                prop_assert!((slopes[p] - difference(&row(4), p, &|point| sum_at(&kernel, point, 0))).abs() < 1e-6);
            }
        }
    }
}
