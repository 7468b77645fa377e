//! Finds points for a function of two variables, and fits it.

use rkhs_sampling::faer::mat;
use rkhs_sampling::{Error, Subspace};

fn main() -> Result<(), Error> {
    let expensive = |x: f64, y: f64| (x + 0.5 * y).sin();
    let line = Subspace::h1_polynomials(5)?;
    let space = line.tensor(&line)?;
    let points = space.design(2.0, &mut rkhs_sampling::rand::rng())?;
    let fit =
        space.fit(points.as_ref(), &points.row_iter().map(|p| expensive(p[0], p[1])).collect::<Vec<_>>())?;
    println!("{} points for {} dimensions, μ = {:.3}", points.nrows(), space.dim(), fit.mu());
    println!(
        "at (0.3, 0.4): {:.4}, against {:.4}",
        fit.eval(mat![[0.3, 0.4]].as_ref())?[0],
        expensive(0.3, 0.4)
    );
    Ok(())
}
