//! Maximum likelihood from the user's own start, with no bounds and no priors.

mod climb;

use std::ops::ControlFlow;
use std::sync::Arc;

use dpp_core::{check, views};
use dpp_kernels::Tunable;
use faer::MatRef;

use self::climb::Climber;
use super::evidence::Evidence;
use super::outcome::{Estimate, Fit, Stop, value_of};
use crate::observations::Observations;
use crate::{Error, Gp, Noise};

impl<K: Tunable> Gp<K> {
    /// Fits the kernel's variances and lengthscales, and one common factor on the noise, by maximising the
    /// marginal likelihood from their present values. Noise of 0 stays 0, and the mean stays as given.
    ///
    /// Prefer [`fitter`](Self::fitter), which needs no start and is safe on few observations.
    ///
    /// The kernel and the noise are first scaled together to the size of `y`, and the lengthscales together to the best
    /// of a coarse ladder. L-BFGS with analytic gradients then climbs to a local maximum, in at most 200 steps of `O(n³)`.
    /// Where a parameter has no effect, the search strides on until it has one. While it climbs, every observation has
    /// `10⁻¹¹` of its prior variance as further noise.
    ///
    /// # Example
    /// ```
    /// use gp_pathwise::{Gp, faer::Mat, kernels::SquaredExponential};
    ///
    /// let x = Mat::from_fn(40, 1, |i, _| i as f64);
    /// let y: Vec<f64> = (0..40).map(|i| (f64::from(i) / 5.0).sin() + 0.1 * f64::from(i * i).sin()).collect();
    /// let fit = Gp::new(SquaredExponential::new(2.0)?).fit(x.as_ref(), &y, 0.1)?;
    /// assert!(fit.posterior.prior().kernel().lengthscales()[0] > 5.0);
    /// # Ok::<(), gp_pathwise::Error>(())
    /// ```
    pub fn fit<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
    ) -> Result<Fit<K>, Error> {
        self.fit_with(x, y, noise, |_| ControlFlow::Continue(()))
    }

    /// As [`fit`](Self::fit). `callback` sees the log marginal likelihood after each step, and may stop the search.
    pub fn fit_with<'a>(
        &self,
        x: MatRef<'_, f64>,
        y: &[f64],
        noise: impl Into<Noise<'a>>,
        mut callback: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Fit<K>, Error> {
        let all = Observations::new(self, x, y, noise.into())?;
        let kept = all.distinct(x)?;
        let Observations { values, residuals, noise } = all.select(&kept);
        let evidence = Evidence {
            kernel: self.kernel(),
            x: views::select_rows(x, &kept),
            residuals,
            noise,
            outputs: vec![0; kept.len()],
            output_count: 1,
            shift_deviations: None,
        };

        let described = self.kernel.parameters(x.ncols())?;
        let given = self.kernel.log_parameters();
        check::matches("the number of parameters", given.len(), described.len())?;
        check::finite_slice("the list of parameters", &given)?;
        let climb = Climber::new(&evidence, &described).climb([given, vec![0.0]].concat(), &mut callback)?;

        let (kernel, noise) = evidence.model(&climb.logs)?;
        let gp = Gp { kernel: Arc::new(kernel), ..self.clone() };
        let parameters = described.iter().zip(&climb.logs).map(|(parameter, &log)| Estimate {
            name: parameter.name(),
            value: value_of(parameter.role(), log),
            bound: None,
        });
        Ok(Fit {
            posterior: gp.condition(evidence.x.as_ref(), &values, &noise)?,
            iterations: climb.iterations,
            converged: climb.stop == Stop::Converged,
            stop: climb.stop,
            parameters: parameters.collect(),
            subset: None,
        })
    }
}
