//! A subspace is saved as the steps that built it, and a fit with its coefficients.

use std::any::Any;
use std::borrow::Cow;

use dpp_core::check;
use dpp_core::saved::{self, Matrix};
use dpp_geometry::{GaussianMeasure, JacobiMeasure, UniformMeasure, Window};
use dpp_kernels::{AnyKernel, Kernel, Quadrature};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use crate::space::origin::Origin;
use crate::{Error, Fit, Subspace};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SubspaceRecord<'a, K> {
    /// Each step takes the subspaces that it needs off a stack, and puts one on it.
    steps: Vec<Step<'a, K>>,
    noise: f64,
    /// Whether a noise of 0 was stated. Version 1 has neither this nor names.
    #[serde(default)]
    is_exact: bool,
    input_names: Option<Cow<'a, [String]>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum Step<'a, K> {
    H1Polynomials { dim: usize },
    H10Polynomials { dim: usize },
    H1GaussianPolynomials { dim: usize },
    Translates { kernel: K, centers: Matrix<'a>, measure: MeasureRecord },
    Tensor,
    Candidates { candidates: Matrix<'a> },
    Quadrature { nodes: Matrix<'a>, weights: Cow<'a, [f64]> },
    Nystrom { landmarks: Matrix<'a> },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum MeasureRecord {
    Uniform(UniformMeasure),
    Gaussian(GaussianMeasure),
    Jacobi(JacobiMeasure),
    Window(Window),
}

impl MeasureRecord {
    fn new(measure: &dyn Any) -> Option<Self> {
        let uniform = measure.downcast_ref().cloned().map(Self::Uniform);
        uniform
            .or_else(|| measure.downcast_ref().cloned().map(Self::Gaussian))
            .or_else(|| measure.downcast_ref().cloned().map(Self::Jacobi))
            .or_else(|| measure.downcast_ref().cloned().map(Self::Window))
    }
}

/// The steps that lead to `origin`, in order.
fn steps<E: ser::Error>(origin: &Origin) -> Result<Vec<Step<'_, &dyn Kernel>>, E> {
    let mut steps = Vec::new();
    let mut earlier = vec![origin];
    while let Some(origin) = earlier.pop() {
        steps.push(match origin {
            &Origin::H1Polynomials { dim } => Step::H1Polynomials { dim },
            &Origin::H10Polynomials { dim } => Step::H10Polynomials { dim },
            &Origin::H1GaussianPolynomials { dim } => Step::H1GaussianPolynomials { dim },
            Origin::Translates { kernel, centers, measure } => Step::Translates {
                kernel: &**kernel,
                centers: centers.as_ref().into(),
                measure: MeasureRecord::new(&**measure)
                    .ok_or_else(|| saved::refusal("a measure of your own"))?,
            },
            Origin::Tensor { first, second } => {
                earlier.extend([&**first, second]);
                Step::Tensor
            }
            Origin::Candidates { of, candidates } => {
                earlier.push(of);
                Step::Candidates { candidates: candidates.as_ref().into() }
            }
            Origin::Quadrature { of, rule } => {
                earlier.push(of);
                Step::Quadrature { nodes: rule.nodes().into(), weights: rule.weights().into() }
            }
            Origin::Nystrom { of, landmarks } => {
                earlier.push(of);
                Step::Nystrom { landmarks: landmarks.as_ref().into() }
            }
            Origin::FeatureMap => return Err(saved::refusal("a feature map that it was given")),
        });
    }
    steps.reverse();
    Ok(steps)
}

/// A subspace from [`new`](Subspace::new) or [`with_mercer`](Subspace::with_mercer) is an error, as is one with a
/// kernel or a measure that is not built in.
impl Serialize for Subspace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = SubspaceRecord {
            steps: steps(&self.origin)?,
            noise: self.noise,
            is_exact: self.is_noise_known && self.noise == 0.0,
            input_names: self.input_names().map(Cow::from),
        };
        saved::serialize("Subspace", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Subspace {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Subspace", deserializer, load_subspace)
    }
}

fn load_subspace(record: SubspaceRecord<'_, AnyKernel>) -> Result<Subspace, Error> {
    let mut stack = Vec::new();
    for step in record.steps {
        let space = match step {
            Step::H1Polynomials { dim } => Subspace::h1_polynomials(dim),
            Step::H10Polynomials { dim } => Subspace::h10_polynomials(dim),
            Step::H1GaussianPolynomials { dim } => Subspace::h1_gaussian_polynomials(dim),
            Step::Translates { kernel, centers, measure } => match measure {
                MeasureRecord::Uniform(measure) => Subspace::from_translates(kernel, centers.view(), measure),
                MeasureRecord::Gaussian(measure) => {
                    Subspace::from_translates(kernel, centers.view(), measure)
                }
                MeasureRecord::Jacobi(measure) => Subspace::from_translates(kernel, centers.view(), measure),
                MeasureRecord::Window(measure) => Subspace::from_translates(kernel, centers.view(), measure),
            },
            Step::Tensor => {
                let second = pop(&mut stack)?;
                pop(&mut stack)?.tensor(&second)
            }
            Step::Candidates { candidates } => pop(&mut stack)?.with_candidates(candidates.view()),
            Step::Quadrature { nodes, weights } => {
                pop(&mut stack)?.with_quadrature(Quadrature::new(nodes.view(), &weights)?)
            }
            Step::Nystrom { landmarks } => pop(&mut stack)?.with_landmarks(landmarks.view()),
        };
        stack.push(space?);
    }

    check::matches("the number of subspaces that the steps leave", 1, stack.len())?;
    let mut space = pop(&mut stack)?;
    if record.is_exact || record.noise != 0.0 {
        space = space.with_noise(record.noise)?;
    }
    match record.input_names {
        Some(names) => space.with_input_names(&names),
        None => Ok(space),
    }
}

fn pop(stack: &mut Vec<Subspace>) -> Result<Subspace, Error> {
    let count = check::nonzero("the number of subspaces before a step", stack.len())?;
    Ok(stack.remove(count - 1))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FitRecord<'a> {
    space: Cow<'a, Subspace>,
    coefficients: Cow<'a, [f64]>,
    mu: f64,
    /// The matrix that takes values to coefficients.
    operator: Matrix<'a>,
}

saved::by_record!(
    Fit,
    "SubspaceFit",
    |fit| FitRecord {
        space: Cow::Borrowed(fit.space()),
        coefficients: fit.coefficients().into(),
        mu: fit.mu(),
        operator: fit.operator.as_ref().into(),
    },
    load_fit
);

fn load_fit(FitRecord { space, coefficients, mu, operator }: FitRecord<'_>) -> Result<Fit, Error> {
    let operator = operator.view();
    check::matches("the number of coefficients", space.dim(), coefficients.len())?;
    check::finite_slice("the list of coefficients", &coefficients)?;
    check::matches("the number of rows of the operator", space.dim(), operator.nrows())?;
    check::that(
        "the number of points",
        operator.ncols() as f64,
        operator.ncols() >= space.dim(),
        "at least the dimension",
    )?;
    check::finite("the operator", operator)?;

    Ok(Fit {
        space: space.into_owned(),
        coefficients: coefficients.into_owned(),
        mu: check::positive("μ", mu)?,
        operator: operator.to_owned(),
    })
}
