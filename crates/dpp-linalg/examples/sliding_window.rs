//! Tracks the log-determinant of a kernel matrix over a sliding window, at `O(k²)` a step.

use dpp_linalg::{Error, IncrementalCholesky};

fn main() -> Result<(), Error> {
    const WINDOW: usize = 20;
    let times: Vec<f64> = (0..100).map(|i| f64::from(i).powf(1.3) / 10.0).collect();
    let mut chol = IncrementalCholesky::new();
    for (i, &now) in times.iter().enumerate() {
        if chol.len() == WINDOW {
            chol.remove(0)?;
        }
        let cross: Vec<f64> = times[i - chol.len()..i].iter().map(|then| (then - now).exp()).collect();
        let novelty = chol.push(&cross, 1.0)?;
        if i % 20 == 19 {
            println!("t = {now:5.1}: conditional variance {novelty:.3}, log det {:.3}", chol.log_det());
        }
    }
    Ok(())
}
