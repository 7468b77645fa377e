//! Builds a kernel for a slowly changing yearly cycle, and prints how it falls with the lag.

use dpp_kernels::faer::{Mat, mat};
use dpp_kernels::{Error, Kernel, Matern, Periodic, SquaredExponential};

fn main() -> Result<(), Error> {
    let kernel = Periodic::new(1.0, 1.0)? * SquaredExponential::new(5.0)?
        + Matern::new(1.5, 0.1)?.with_variance(0.1)?;
    let years = Mat::from_fn(9, 1, |i, _| 2000.0 + i as f64 / 4.0);
    let covariances = kernel.matrix(years.as_ref(), mat![[2000.0]].as_ref())?;
    for i in 0..years.nrows() {
        println!("{:.2}  {:.3}", years[(i, 0)], covariances[(i, 0)]);
    }
    Ok(())
}
