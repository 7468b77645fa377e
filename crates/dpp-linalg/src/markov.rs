use dpp_core::simd::{exp, vectorized};
use dpp_core::{check, monitor, parallel};

use crate::Error;

/// The state of the process: a value, and what stands for two derivatives.
type State = [f64; 3];

/// Steps between two checkpoints.
const RUN: usize = 1 << 16;

/// The factor `L D Lᵀ` of the covariance `e⁻ᵗ (c₀ + c₁ t + c₂ t² / 2)` between times that are `t` apart, in linear time and
/// memory. Matérn's kernels of smoothness ½, 3/2 and 5/2 have that form.
///
/// The process is Markov in a state of three numbers, which the Jordan block `A(t) = exp(t (N − I))` carries on. So
/// `L_ij = e₀ᵀ A(t_i − t_j) w_j`, where the gains `w` and `D` are those of a Kalman filter. It has the products of a
/// [`SparseFactor`](crate::SparseFactor), which likewise panic on a vector of the wrong length.
///
/// # Example
/// ```
/// use dpp_linalg::MarkovFactor;
///
/// let factor = MarkovFactor::new(&[0.0, 2.0], [1.0, 1.0, 0.0], |_| 0.5)?;
/// let mut column = [1.0, 0.0];
/// factor.multiply(&mut column);
/// assert!((column[0] - 1.5).abs() + (column[1] - 3.0 * (-2.0f64).exp()).abs() < 1e-15);
/// # Ok::<(), dpp_linalg::Error>(())
/// ```
///
/// # References
/// Foreman-Mackey, Agol, Ambikasaran and Angus, *Fast and scalable Gaussian process modeling with applications to
/// astronomical time series* (2017).
#[derive(Clone, Debug)]
pub struct MarkovFactor {
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    /// The first row of `A`, from the time before.
    transition: State,
    gain: State,
    /// `D_ii`.
    variance: f64,
}

impl Step {
    /// `A s`.
    #[inline(always)]
    fn carry(&self, s: State) -> State {
        let [a, b, c] = self.transition;
        [c.mul_add(s[2], b.mul_add(s[1], a * s[0])), b.mul_add(s[2], a * s[1]), a * s[2]]
    }

    /// `Aᵀ s`.
    #[inline(always)]
    fn carry_back(&self, [x, y, z]: State) -> State {
        let [z, y, x] = self.carry([z, y, x]);
        [x, y, z]
    }
}

#[inline(always)]
fn add_multiple(a: State, multiple: f64, b: State) -> State {
    [multiple.mul_add(b[0], a[0]), multiple.mul_add(b[1], a[1]), multiple.mul_add(b[2], a[2])]
}

impl MarkovFactor {
    /// Factors the matrix at times that start from the first of the `gaps`, with `added(i)` on its diagonal.
    ///
    /// It fails on a negative gap, and as [`SmallCholesky::factor`](crate::SmallCholesky::factor) does.
    pub fn new(gaps: &[f64], c: [f64; 3], added: impl Fn(usize) -> f64) -> Result<Self, Error> {
        check::each_non_negative("a gap between two times", gaps)?;
        check::fits::<Step>("the factor", gaps.len(), 1)?;
        let mut steps = Vec::with_capacity(gaps.len());

        // The covariance of the state that the earlier values explain.
        let mut explained = [[0.0; 3]; 3];
        for run in parallel::ranges(gaps.len(), RUN) {
            monitor::checkpoint();
            vectorized(
                #[inline(always)]
                || {
                    for row in run {
                        let gap = gaps[row];
                        let decay = exp(-gap);
                        let transition = [decay, decay * gap, decay * gap * 0.5 * gap];
                        let mut step = Step { transition, gain: [0.0; 3], variance: 0.0 };

                        let [x, y, z] =
                            [step.carry(explained[0]), step.carry(explained[1]), step.carry(explained[2])];
                        for i in 0..3 {
                            explained[i] = step.carry([x[i], y[i], z[i]]);
                        }
                        let left = add_multiple(c, -1.0, explained[0]);
                        let added = added(row);
                        step.variance = left[0] + added;
                        if !(step.variance > 0.5 * added && step.variance < f64::INFINITY) {
                            return Err(Error::NotPositiveDefinite { row, pivot: step.variance });
                        }

                        step.gain = add_multiple([0.0; 3], step.variance.recip(), left);
                        for i in 0..3 {
                            explained[i] = add_multiple(explained[i], left[i], step.gain);
                        }
                        steps.push(step);
                    }
                    Ok(())
                },
            )?;
        }
        Ok(Self { steps })
    }

    /// The variance of each value, given those before it.
    pub fn variances(&self) -> impl ExactSizeIterator<Item = f64> {
        self.steps.iter().map(|step| step.variance)
    }

    /// The logarithm of the determinant.
    pub fn log_det(&self) -> f64 {
        self.variances().map(f64::ln).sum()
    }

    /// Turns independent standard normals into a draw with this covariance.
    pub fn color(&self, z: &mut [f64]) {
        self.scale(z, |value, variance| value * variance.sqrt());
        self.forward::<false>(z);
    }

    /// The inverse of [`color`](Self::color).
    pub fn whiten(&self, v: &mut [f64]) {
        self.forward::<true>(v);
        self.scale(v, |value, variance| value / variance.sqrt());
    }

    /// Multiplies by the matrix.
    pub fn multiply(&self, v: &mut [f64]) {
        self.backward::<false>(v);
        self.scale(v, |value, variance| value * variance);
        self.forward::<false>(v);
    }

    /// Multiplies by its inverse.
    pub fn solve(&self, v: &mut [f64]) {
        self.forward::<true>(v);
        self.scale(v, |value, variance| value / variance);
        self.backward::<true>(v);
    }

    fn scale(&self, v: &mut [f64], scaled: impl Fn(f64, f64) -> f64) {
        assert_eq!(v.len(), self.steps.len(), "the length of the vector");
        monitor::checkpoint();
        for (value, step) in v.iter_mut().zip(&self.steps) {
            *value = scaled(*value, step.variance);
        }
    }

    /// `v ← L v`, or `L⁻¹ v`.
    fn forward<const INVERT: bool>(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                let mut state = [0.0; 3];
                for (value, step) in v.iter_mut().zip(&self.steps) {
                    state = step.carry(state);
                    let innovation = if INVERT { *value - state[0] } else { *value };
                    *value = if INVERT { innovation } else { innovation + state[0] };
                    state = add_multiple(state, innovation, step.gain);
                }
            },
        )
    }

    /// `v ← Lᵀ v`, or `L⁻ᵀ v`.
    fn backward<const INVERT: bool>(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                let mut state = [0.0; 3];
                for (value, step) in v.iter_mut().zip(&self.steps).rev() {
                    let later = step.gain[2]
                        .mul_add(state[2], step.gain[1].mul_add(state[1], step.gain[0] * state[0]));
                    let own = if INVERT { *value - later } else { *value };
                    *value = if INVERT { own } else { own + later };
                    state = step.carry_back([state[0] + own, state[1], state[2]]);
                }
            },
        )
    }
}
