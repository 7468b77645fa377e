//! The native module of the Python package `kernel-sampling`. It converts arguments and results, and holds no
//! mathematics.
//!
//! Without the feature `extension` the crate is empty, so the workspace builds where there is no Python. The doc
//! comments of classes and methods are their docstrings, and pytest runs the examples in them.
#![cfg(feature = "extension")]
#![expect(clippy::too_many_arguments, reason = "a builder's options are keyword arguments here")]

mod arrays;
mod batches;
mod continuous;
mod error;
mod finite;
mod functions;
mod gp;
mod kernels;
mod loading;
mod numbers;
mod pickling;
mod progress;
mod rkhs;
mod running;
mod seeds;
mod shared;
mod threads;
mod values;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    running::silence_failed_allocations();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<error::Error>())?;
    module.add_function(wrap_pyfunction!(loading::from_bytes, module)?)?;
    module.add_function(wrap_pyfunction!(threads::set_thread_count, module)?)?;
    module.add_function(wrap_pyfunction!(threads::thread_count, module)?)?;

    kernels::register(module)?;
    finite::register(module)?;
    continuous::register(module)?;
    gp::register(module)?;
    rkhs::register(module)
}
