//! Coordinates in which a kernel's lengthscales are 1, so that the nearest points are the most correlated.

use dpp_core::simd::sin_cos_turns;
use dpp_core::views;
use dpp_kernels::{
    Categorical, Constant, Kernel, Linear, Matern, Periodic, RationalQuadratic, SquaredExponential, Structure,
};
use faer::{Mat, MatRef};

use crate::Error;

/// Beyond this many lengthscales all points are alike, and squared distances stay finite.
const FARTHEST: f64 = 1e150;
/// Two categories are at least this many lengthscales apart, however correlated.
const LEAST_SEPARATION: f64 = 0.05;
/// The lengthscale of a kernel of the user's is read off where its correlation rises above this.
const PROBED_CORRELATION: f64 = 0.9;
const HALVINGS: i32 = 60;

#[derive(Clone, Debug, PartialEq)]
enum Axis {
    /// A sum of inputs, each times its slope.
    Line(Vec<(usize, f64)>),
    /// The sine of a periodic input, some turns ahead.
    Circle { input: usize, period: f64, radius: f64, ahead: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Embedding {
    origin: Vec<f64>,
    /// Those of categories come last.
    axes: Vec<Axis>,
    /// The inputs that hold categories.
    pub(crate) categories: Vec<usize>,
    /// The other inputs that it reads, ascending.
    pub(crate) inputs: Vec<usize>,
}

/// What the factors and terms of a kernel ask for. Each input takes the steepest slope.
struct Demands<'a> {
    x: MatRef<'a, f64>,
    slopes: Vec<f64>,
    separations: Vec<f64>,
    others: Vec<Axis>,
    inputs: Vec<usize>,
}

impl Embedding {
    /// For the sum of some kernels, near the rows of `x`, of which there is at least one.
    pub(crate) fn new(kernels: &[&dyn Kernel], x: MatRef<'_, f64>) -> Result<Self, Error> {
        let dim = x.ncols();
        let mut demands = Demands {
            x,
            slopes: vec![0.0; dim],
            separations: vec![0.0; dim],
            others: vec![],
            inputs: vec![],
        };
        for &kernel in kernels {
            demands.add(kernel, &Vec::from_iter(0..dim))?;
        }

        let Demands { slopes, separations, others, mut inputs, .. } = demands;
        let used = |slopes: &[f64]| Vec::from_iter((0..dim).filter(|&j| slopes[j] > 0.0));
        let lines = |slopes: &[f64]| {
            Vec::from_iter(used(slopes).into_iter().map(|j| Axis::Line(vec![(j, slopes[j])])))
        };
        let categories = used(&separations);
        inputs.retain(|input| !categories.contains(input));
        inputs.sort_unstable();
        inputs.dedup();

        let axes = [lines(&slopes), others, lines(&separations)].concat();
        Ok(Self { origin: views::copy_row(x, 0), axes, categories, inputs })
    }

    /// The number of its axes that are not categories.
    pub(crate) fn continuous(&self) -> usize {
        self.axes.len() - self.categories.len()
    }

    /// The inputs along which points that are close here are close too, so that they can be averaged.
    pub(crate) fn straight_inputs(&self) -> impl Iterator<Item = usize> {
        let is_periodic =
            |j: usize| self.axes.iter().any(|axis| matches!(*axis, Axis::Circle { input, .. } if input == j));
        self.inputs.iter().copied().filter(move |&input| !is_periodic(input))
    }

    /// The rows of `x` in these coordinates.
    pub(crate) fn of(&self, x: MatRef<'_, f64>) -> Mat<f64> {
        views::from_fn(x.nrows(), self.axes.len(), |i, axis| {
            let offset = |input: usize| (x[(i, input)] - self.origin[input]).clamp(f64::MIN, f64::MAX);
            let bounded = |coordinate: f64| coordinate.clamp(-FARTHEST, FARTHEST);
            bounded(match &self.axes[axis] {
                Axis::Line(slopes) => {
                    slopes.iter().map(|&(input, slope)| bounded(slope * offset(input))).sum()
                }
                &Axis::Circle { input, period, radius, ahead } => {
                    radius * sin_cos_turns(bounded(offset(input) / period) + ahead).0
                }
            })
        })
    }
}

impl Demands<'_> {
    /// Takes a kernel that sees these inputs.
    fn add(&mut self, kernel: &dyn Kernel, inputs: &[usize]) -> Result<(), Error> {
        let simple = match kernel.structure() {
            Structure::Sum(a, b) | Structure::Product(a, b) => {
                return self.add(a, inputs).and_then(|()| self.add(b, inputs));
            }
            Structure::OnCoordinates(inner, chosen) => {
                return self.add(inner, &Vec::from_iter(chosen.iter().map(|&j| inputs[j])));
            }
            Structure::Simple(simple) if simple.is::<Constant>() => return Ok(()),
            Structure::Simple(simple) => simple,
            _ => &(),
        };
        self.inputs.extend(inputs);

        if let Some(kernel) = simple.downcast_ref::<Matern>() {
            self.add_radial(inputs, kernel.lengthscales(), kernel.principal_axes());
        } else if let Some(kernel) = simple.downcast_ref::<SquaredExponential>() {
            self.add_radial(inputs, kernel.lengthscales(), kernel.principal_axes());
        } else if let Some(kernel) = simple.downcast_ref::<RationalQuadratic>() {
            self.add_radial(inputs, kernel.lengthscales(), kernel.principal_axes());
        } else if let Some(kernel) = simple.downcast_ref::<Periodic>() {
            for (&input, lengthscale) in inputs.iter().zip(kernel.lengthscales().iter().cycle()) {
                let radius = lengthscale.recip();
                self.others.extend([0.0, 0.25].map(|ahead| Axis::Circle {
                    input,
                    period: kernel.period(),
                    radius,
                    ahead,
                }));
            }
        } else if let Some(kernel) = simple.downcast_ref::<Categorical>() {
            self.separations[inputs[0]] = separation(kernel.covariance());
        } else if simple.is::<Linear>() {
            let ranges =
                Vec::from_iter(inputs.iter().map(|&input| self.side(input)).map(|[low, high]| high - low));
            self.add_radial(inputs, &ranges, None);
        } else {
            let lengthscales = (0..inputs.len()).map(|j| self.probed_lengthscale(kernel, inputs, j));
            self.add_radial(inputs, &lengthscales.collect::<Result<Vec<_>, _>>()?, None);
        }
        Ok(())
    }

    fn add_radial(&mut self, inputs: &[usize], lengthscales: &[f64], axes: Option<MatRef<'_, f64>>) {
        for (j, (&input, lengthscale)) in inputs.iter().zip(lengthscales.iter().cycle()).enumerate() {
            let slope = lengthscale.recip();
            match axes {
                Some(axes) => {
                    let slopes =
                        inputs.iter().zip(axes.col(j).iter()).map(|(&input, along)| (input, along * slope));
                    self.others.push(Axis::Line(slopes.collect()));
                }
                None if slope.is_finite() => self.slopes[input] = self.slopes[input].max(slope),
                None => {}
            }
        }
    }

    fn side(&self, input: usize) -> [f64; 2] {
        [self.x.col(input).min(), self.x.col(input).max()].map(Option::unwrap_or_default)
    }

    /// The lengthscale of the squared exponential that falls as fast along coordinate `j`, from the middle of the data.
    fn probed_lengthscale(&self, kernel: &dyn Kernel, inputs: &[usize], j: usize) -> Result<f64, Error> {
        let [low, high] = self.side(inputs[j]);
        let mut pair = Mat::from_fn(2, inputs.len(), |_, j| self.x[(self.x.nrows() / 2, inputs[j])]);
        pair[(0, j)] = 0.5 * low + 0.5 * high;

        let mut lag = 0.0;
        for halvings in 1..HALVINGS {
            lag = (high - low) * 0.5f64.powi(halvings);
            pair[(1, j)] = pair[(0, j)] + lag;
            let gram = kernel.gram(pair.as_ref())?;
            let correlation = gram[(0, 1)] / gram[(0, 0)].sqrt() / gram[(1, 1)].sqrt();
            if correlation > PROBED_CORRELATION {
                return Ok(lag / (2.0 * (1.0 - correlation).max(0.0)).sqrt());
            }
        }
        Ok(lag)
    }
}

/// The distance at which a squared exponential has about the mean correlation of these categories.
fn separation(covariance: MatRef<'_, f64>) -> f64 {
    let correlation =
        |i: usize, j: usize| covariance[(i, j)].abs() / covariance[(i, i)].sqrt() / covariance[(j, j)].sqrt();
    let count = covariance.nrows();
    let total: f64 = (0..count).flat_map(|i| (0..i).map(move |j| correlation(i, j))).sum();
    let mean = total / (count * (count - 1) / 2).max(1) as f64;
    (2.0 * (1.0 - mean)).sqrt().max(LEAST_SEPARATION)
}
