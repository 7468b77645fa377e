use dpp_core::{check, views};
use faer::{Mat, MatRef};

use crate::Error;

/// Nodes with non-negative weights, which stand for a measure: `∫ f ≈ Σ w_i f(x_i)`.
///
/// [`Polynomials::gauss_rule`](crate::Polynomials::gauss_rule) builds the Gauss rules.
#[derive(Clone, Debug, PartialEq)]
pub struct Quadrature {
    nodes: Mat<f64>,
    weights: Vec<f64>,
}

impl Quadrature {
    /// Takes the nodes as rows, and a weight for each.
    pub fn new(nodes: MatRef<'_, f64>, weights: &[f64]) -> Result<Self, Error> {
        check::fits::<f64>("the nodes", nodes.nrows(), nodes.ncols())?;
        Self::owning(nodes.to_owned(), weights.to_vec())
    }

    pub(crate) fn owning(nodes: Mat<f64>, weights: Vec<f64>) -> Result<Self, Error> {
        check::matches("the number of weights", nodes.nrows(), weights.len())?;
        check::finite("the matrix of nodes", nodes.as_ref())?;
        check::each_non_negative("a weight", &weights)?;
        Ok(Self { nodes, weights })
    }

    /// The nodes, as rows.
    pub fn nodes(&self) -> MatRef<'_, f64> {
        self.nodes.as_ref()
    }

    /// The weight of each node.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Approximates the integral of `f` by `Σ w_i f(x_i)`.
    pub fn integrate(&self, mut f: impl FnMut(&[f64]) -> f64) -> f64 {
        self.weights.iter().enumerate().map(|(i, weight)| weight * f(&views::copy_row(self.nodes(), i))).sum()
    }

    /// The rule for the product of two measures, with this one's coordinates first.
    pub fn tensor(&self, other: &Self) -> Result<Self, Error> {
        let inner = other.weights.len();
        let dim = self.nodes.ncols();
        let count = self.weights.len().saturating_mul(inner);
        check::fits::<f64>("the tensor grid", count, dim + other.nodes.ncols() + 1)?;

        let coordinate = |i: usize, j: usize| {
            if j < dim { self.nodes[(i / inner, j)] } else { other.nodes[(i % inner, j - dim)] }
        };
        let weights = (0..count).map(|i| self.weights[i / inner] * other.weights[i % inner]).collect();
        Self::owning(Mat::from_fn(count, dim + other.nodes.ncols(), coordinate), weights)
    }
}
