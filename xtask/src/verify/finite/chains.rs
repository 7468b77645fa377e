//! `Mcmc`. Each draw is the end of a chain of its own, so draws are independent.

use dpp_finite::{DenseLikelihood, Mcmc};
use faer::{Scale, c64};

use super::{Kind, gram};
use crate::verify::Suite;
use crate::verify::enumeration::Law;

pub(super) fn register(suite: &mut Suite) {
    for (label, size, dim) in [
        ("add-delete", None, 5),
        ("mixed", None, 5),
        ("exchange", Some(3), 5),
        ("exchange-at-full-rank", Some(4), 4),
    ] {
        suite.add(format!("finite/mcmc/{label}"), 20_000, move |trial| {
            let l = gram(&f64::random(7, dim, 1)) * Scale(c64::from(2.0));
            let entries = f64::matrix(&l);
            let view = DenseLikelihood::new(entries.as_ref())?;
            let start = match size {
                Some(size) => Mcmc::exchange(view, size)?,
                None if label == "mixed" => Mcmc::mixed(view)?,
                None => Mcmc::add_delete(view)?,
            };
            Law::of_likelihood(&l, size).test(
                &trial
                    .draw(|rng| Ok(start.clone().states(400, rng).next().transpose()?.unwrap_or_default()))?,
            )
        });
    }
}
