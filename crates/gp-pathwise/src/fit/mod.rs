mod climb;
mod evidence;

use std::ops::ControlFlow;

use dpp_core::{check, views};
use dpp_kernels::Tunable;
use faer::MatRef;

use self::evidence::Evidence;
use crate::observations::Observations;
use crate::{Error, Gp, Noise, Posterior};

/// The outcome of [`Gp::fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit<K> {
    /// The posterior under the fitted kernel and noise, which it gives as `prior().kernel()` and `noise()`.
    pub posterior: Posterior<K>,
    /// The steps taken.
    pub iterations: usize,
    /// Whether the result is a local maximum. It is false if the budget of 200 steps or the callback ended the
    /// search, or if the likelihood still rises, as it does without end for constant data.
    pub converged: bool,
}

impl<K: Tunable> Gp<K> {
    /// Fits the kernel's variances and lengthscales, and one common factor on the noise, by maximising the
    /// marginal likelihood. Noise of 0 stays 0.
    ///
    /// The kernel and the noise are first scaled together to the size of `y`, and the lengthscales together to the best
    /// of a coarse ladder. L-BFGS with analytic gradients then climbs to a local maximum, at `O(n³)` a step. Where a
    /// parameter has no effect, the search strides on until it has one. While it climbs, every observation has `10⁻¹¹` of
    /// its prior variance as further noise.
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
        let points = views::select_rows(x, &kept);
        let Observations { values, noise, .. } = all.select(&kept);
        let evidence = Evidence { gp: self, x: points.as_ref(), y: &values, noise: &noise };

        let given = [self.kernel.log_parameters(), vec![0.0]].concat();
        check::finite_slice("the list of parameters", &given)?;
        let climb = evidence.climb(given, &mut callback)?;

        let (gp, noise) = evidence.model(&climb.logs)?;
        let posterior = gp.condition(points.as_ref(), &values, &noise)?;
        Ok(Fit { posterior, iterations: climb.iterations, converged: climb.converged })
    }
}
