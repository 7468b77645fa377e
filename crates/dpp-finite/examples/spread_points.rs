//! Draws twelve well-spread cells of a grid, given that the centre is one of them.

use dpp_finite::faer::Mat;
use dpp_finite::kernels::SquaredExponential;
use dpp_finite::{Dpp, Error};

fn main() -> Result<(), Error> {
    const SIDE: usize = 15;
    let grid = Mat::from_fn(SIDE * SIDE, 2, |cell, axis| [cell / SIDE, cell % SIDE][axis] as f64);
    let dpp = Dpp::from_kernel(&SquaredExponential::new(4.0)?, grid.as_ref())?;
    let cells = dpp.with_size(12)?.condition(&[SIDE * SIDE / 2], &[])?.sample(&mut dpp_finite::rand::rng());
    for row in 0..SIDE {
        let mark = |column| if cells.contains(&(row * SIDE + column)) { " ●" } else { " ·" };
        println!("{}", (0..SIDE).map(mark).collect::<String>());
    }
    Ok(())
}
