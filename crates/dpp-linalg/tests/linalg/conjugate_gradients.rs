use dpp_linalg::faer::{Mat, Scale};
use dpp_linalg::{ConjugateGradients, Error};

use crate::{assert_close, gaussian, positive_definite};

#[test]
fn the_solution_is_right_in_any_units_and_layout() -> Result<(), Error> {
    let a = positive_definite::<f64>(20, 1);
    let expected = gaussian::<f64>(20, 3, 2);
    let b = &a * &expected;

    for unit in [1e-170, 1.0, 1e170] {
        let by_rows = Mat::from_fn(3, 20, |i, j| b[(j, i)] * unit);
        let solver = ConjugateGradients::new().with_tolerance(1e-12);
        let solved = solver.solve::<Error>(by_rows.transpose(), |v| Ok(&a * v), |v| Ok(v.to_owned()))?;
        assert_close((solved.solution * Scale(unit.recip())).as_ref(), expected.as_ref(), 1e-9);
    }
    Ok(())
}
