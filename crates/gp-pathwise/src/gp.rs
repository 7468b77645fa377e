use std::fmt;
use std::sync::Arc;

use dpp_core::{check, monitor, views};
use dpp_kernels::arguments::check_points;
use dpp_kernels::{FeatureMap, Kernel};
use faer::MatRef;

use crate::Error;

type MeanFunction = Arc<dyn Fn(MatRef<'_, f64>) -> Vec<f64> + Send + Sync>;

/// A Gaussian-process prior: a kernel and a mean function.
///
/// | Data | Method | Gives |
/// |---|---|---|
/// | up to about 10,000 observations | [`condition`](Self::condition) | [`Posterior`](crate::Posterior) |
/// | millions, to a stated error | [`condition_locally`](Self::condition_locally) | the same |
/// | more, to a stated residual | [`condition_iteratively`](Self::condition_iteratively) | [`IterativePosterior`](crate::IterativePosterior) |
/// | very many, through inducing points | [`condition_sparse`](Self::condition_sparse) | [`SparsePosterior`](crate::SparsePosterior) |
///
/// # Example
/// ```
/// use gp_pathwise::{Gp, faer::mat, kernels::SquaredExponential};
///
/// let prior = Gp::new(SquaredExponential::new(1.0)?).with_mean_fn(|x| 3.0 * x[0] + 10.0);
/// let x = mat![[0.0]];
/// assert!((prior.condition(x.as_ref(), &[12.0], 0.25)?.mean(x.as_ref())?[0] - 11.6).abs() < 1e-12);
/// # Ok::<(), gp_pathwise::Error>(())
/// ```
#[derive(Debug)]
pub struct Gp<K> {
    pub(crate) kernel: Arc<K>,
    pub(crate) mean: Mean,
    pub(crate) input_names: Option<Arc<[String]>>,
}

impl<K> Clone for Gp<K> {
    fn clone(&self) -> Self {
        Self {
            kernel: Arc::clone(&self.kernel),
            mean: self.mean.clone(),
            input_names: self.input_names.clone(),
        }
    }
}

#[derive(Clone)]
pub(crate) enum Mean {
    Constant(f64),
    /// A constant for each index in one coordinate.
    PerOutput {
        coordinate: usize,
        levels: Arc<[f64]>,
    },
    Function(MeanFunction),
}

impl fmt::Debug for Mean {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => value.fmt(f),
            Self::PerOutput { levels, .. } => levels.fmt(f),
            Self::Function(_) => f.write_str("a closure"),
        }
    }
}

impl Mean {
    pub(crate) fn at(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        let values = match self {
            Self::Constant(value) => vec![*value; x.nrows()],
            Self::PerOutput { coordinate, levels } => {
                check::index("the coordinate of the outputs", *coordinate, x.ncols())?;
                let level = |&index: &f64| Ok::<f64, Error>(levels[output(index, levels.len())?]);
                x.col(*coordinate).iter().map(level).collect::<Result<_, _>>()?
            }
            Self::Function(_) if x.nrows() == 0 => Vec::new(),
            Self::Function(mean) => mean(x),
        };
        check::matches("the number of values of the mean function", x.nrows(), values.len())?;
        check::finite_slice("the mean function", &values)?;
        Ok(values)
    }

    pub(crate) fn add_gradient(&self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        match self {
            Self::Constant(value) => Ok(*value),
            Self::PerOutput { .. } => Ok(self.at(views::row(point))?[0]),
            Self::Function(function) => {
                Ok(SingleFeature { function, dim: point.len() }.add_gradient(point, &[1.0], gradient)?)
            }
        }
    }
}

/// The output that a coordinate names, among `count`.
pub(crate) fn output(value: f64, count: usize) -> Result<usize, Error> {
    let is_index = value >= 0.0 && value < count as f64 && value.fract() == 0.0;
    if is_index {
        Ok(value as usize)
    } else {
        Err(dpp_kernels::Error::NoSuchCategory { value, count }.into())
    }
}

/// A function as a feature map, which gives it a gradient by differences.
struct SingleFeature<'a> {
    function: &'a MeanFunction,
    dim: usize,
}

impl FeatureMap for SingleFeature<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn count(&self) -> usize {
        1
    }

    fn eval(&self, x: &[f64], out: &mut [f64]) {
        out[0] = if let [value] = (self.function)(views::row(x))[..] { value } else { f64::NAN };
    }
}

impl<K: Kernel> Gp<K> {
    /// The process of mean 0.
    pub fn new(kernel: K) -> Self {
        Self { kernel: Arc::new(kernel), mean: Mean::Constant(0.0), input_names: None }
    }

    /// The process with a constant mean.
    pub fn with_mean(self, mean: f64) -> Result<Self, Error> {
        Ok(Self { mean: Mean::Constant(check::that("the mean", mean, true, "finite")?), ..self })
    }

    /// The process with a mean function, which is called on the thread that calls a method. Gradients take its central
    /// differences.
    pub fn with_mean_fn(self, mean: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        self.with_vectorized_mean_fn(move |x| {
            (0..x.nrows()).inspect(|_| monitor::checkpoint()).map(|i| mean(&views::copy_row(x, i))).collect()
        })
    }

    /// As [`with_mean_fn`](Self::with_mean_fn), for a function that takes all points of a call as rows, and gives a value for
    /// each.
    pub fn with_vectorized_mean_fn(
        self,
        mean: impl Fn(MatRef<'_, f64>) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { mean: Mean::Function(Arc::new(mean)), ..self }
    }

    /// The process with a name for each coordinate of its points. Its posteriors and paths keep them, and are saved
    /// with them, so that a caller with a table can match its columns.
    pub fn with_input_names(self, names: &[String]) -> Self {
        Self { input_names: Some(names.into()), ..self }
    }

    /// The names of the coordinates, if it has any.
    pub fn input_names(&self) -> Option<&[String]> {
        self.input_names.as_deref()
    }

    /// The kernel.
    pub fn kernel(&self) -> &K {
        &self.kernel
    }

    /// The mean, if it is a constant.
    pub fn constant_mean(&self) -> Option<f64> {
        if let Mean::Constant(value) = self.mean { Some(value) } else { None }
    }

    /// The mean function at each row of `x`.
    pub fn mean(&self, x: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
        check_points(self.kernel(), x)?;
        self.mean.at(x)
    }
}
