//! Jitter never stands in for the noise.

use gp_pathwise::faer::{Mat, mat};
use gp_pathwise::kernels::{Linear, SquaredExponential};
use gp_pathwise::{Error, Gp};

use crate::{Outcome, distance, unit_rbf};

#[test]
fn a_line_far_from_its_origin_gives_the_right_mean_or_an_error() -> Outcome {
    let y: Vec<f64> = (0..30).map(|i| (0.3 * f64::from(i)).sin()).collect();
    let spread = Mat::<f64>::identity(30, 30) * 1e-3;
    let unresolved = |error: Option<Error>| matches!(error, Some(Error::Unresolved { .. }));

    for start in [1e4, 1e6, 1.8e9] {
        let x = Mat::from_fn(30, 1, |i, _| start + 60.0 * i as f64);
        let at = mat![[start + 300.0], [start + 900.0], [start + 1560.0]];
        let is_right = |mean: Vec<f64>| distance(&mean, &[0.998, -0.973, 0.987]) < 3e-3;
        let gp = Gp::new(Linear::new(1.0)? + SquaredExponential::new(300.0)?);

        let one_by_one = gp.condition(x.subrows(0, 0), &[], 0.01).and_then(|mut posterior| {
            (0..30).try_for_each(|i| posterior.observe(&[x[(i, 0)]], y[i], 0.01))?;
            Ok(posterior)
        });
        for posterior in [gp.condition(x.as_ref(), &y, 0.01), one_by_one] {
            assert!(if start < 1e9 {
                is_right(posterior?.mean(at.as_ref())?)
            } else {
                unresolved(posterior.err())
            });
        }
        for sparse in [
            gp.condition_sparse(x.as_ref(), &y, 0.01, 30),
            gp.condition_sparse_at(x.as_ref(), &y, 0.01, x.as_ref()),
        ] {
            assert!(if start < 1e5 {
                is_right(sparse?.mean(at.as_ref())?)
            } else {
                unresolved(sparse.err())
            });
        }
        assert!(start < 1e5 || unresolved(gp.given_inducing_law(x.as_ref(), &y, spread.as_ref()).err()));

        // The remedy that the message names.
        let moved = Gp::new(Linear::new(1.0)?.with_origin(&[start])? + SquaredExponential::new(300.0)?);
        assert!(is_right(moved.condition(x.as_ref(), &y, 0.01)?.mean(at.as_ref())?));
    }
    Ok(())
}

#[test]
fn exact_values_that_a_smooth_kernel_cannot_meet_are_refused() {
    let x = Mat::from_fn(40, 1, |i, _| i as f64 / 40.0);
    let y: Vec<f64> = (0..40).map(|i| f64::from(i * i).sin()).collect();
    assert!(matches!(unit_rbf().condition(x.as_ref(), &y, 0.0), Err(Error::Unresolved { .. })));
}
