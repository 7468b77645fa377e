//! The classes and functions of `dpp-finite`.

mod blockwise;
pub(crate) mod chains;
pub(crate) mod dpp;
mod greedy;
pub(crate) mod intermediate;
mod likelihood;
pub(crate) mod low_rank;
pub(crate) mod sequential;
mod subsets;
pub(crate) mod survey;
pub(crate) mod trees;

use faer::{MatRef, c64};
use pyo3::prelude::*;

use crate::arrays::AnyMatrix;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(blockwise::score_moments, module)?)?;
    module.add_function(wrap_pyfunction!(blockwise::pick_in_block, module)?)?;
    module.add_function(wrap_pyfunction!(blockwise::pick_in_union, module)?)?;
    module.add_function(wrap_pyfunction!(greedy::select, module)?)?;
    module.add_function(wrap_pyfunction!(greedy::greedy_map, module)?)?;
    module.add_function(wrap_pyfunction!(subsets::representatives, module)?)?;
    module.add_function(wrap_pyfunction!(subsets::nearest_rows, module)?)?;
    module.add_function(wrap_pyfunction!(subsets::landmarks, module)?)?;
    module.add_function(wrap_pyfunction!(subsets::deduplicate, module)?)?;
    module.add_class::<survey::SurveyDesign>()?;
    module.add_class::<dpp::Dpp>()?;
    module.add_class::<dpp::KDpp>()?;
    module.add_class::<sequential::SequentialDpp>()?;
    module.add_class::<low_rank::LowRankDpp>()?;
    module.add_class::<low_rank::LowRankKDpp>()?;
    module.add_class::<intermediate::IntermediateDpp>()?;
    module.add_class::<chains::Mcmc>()?;
    module.add_class::<trees::SpanningTrees>()
}

/// A value for the real numbers, or one for the complex ones.
#[derive(IntoPyObject)]
pub(crate) enum Field<R, C> {
    Real(R),
    Complex(C),
}

/// Evaluates one expression for either variant of a [`Field`]. A closure cannot be generic, so this is a macro.
macro_rules! either {
    ($field:expr, $name:ident => $body:expr) => {
        match $field {
            Field::Real($name) => $body,
            Field::Complex($name) => $body,
        }
    };
}

/// As `either!`, with the result in the same variant.
macro_rules! map_either {
    ($field:expr, $name:ident => $body:expr) => {
        match $field {
            Field::Real($name) => Field::Real($body),
            Field::Complex($name) => Field::Complex($body),
        }
    };
}

/// As `either!`, for a view of embeddings in either precision.
macro_rules! with_rows {
    ($embeddings:expr, $name:ident => $body:expr) => {
        match $embeddings {
            Embeddings::Single(rows) => {
                let $name = rows.view();
                $body
            }
            Embeddings::Double(rows) => {
                let $name = rows.view();
                $body
            }
        }
    };
}

use either;
use map_either;
use with_rows;

impl<'a> From<&'a AnyMatrix<'_>> for Field<MatRef<'a, f64>, MatRef<'a, c64>> {
    fn from(matrix: &'a AnyMatrix<'_>) -> Self {
        match matrix {
            AnyMatrix::Real(real) => Self::Real(real.view()),
            AnyMatrix::Complex(complex) => Self::Complex(complex.view()),
        }
    }
}
