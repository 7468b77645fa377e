//! What has been told.

use dpp_core::check;

use crate::Error;

/// Each objective and each constraint has a model of its own.
const MOST_OUTPUTS: usize = 1000;

/// A trial that has ended. If it failed, it has no values and no constraints.
#[derive(Clone, Debug)]
pub(super) struct Told {
    pub(super) point: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) constraints: Vec<f64>,
}

impl Told {
    /// `like` is an earlier success, if there is one.
    pub(super) fn new(
        point: Vec<f64>,
        values: &[f64],
        constraints: &[f64],
        like: Option<&Self>,
    ) -> Result<Self, Error> {
        check::nonzero("the number of values", values.len())?;
        let mut outputs = values.iter().chain(constraints);
        if outputs.any(|output| !(*output < f64::INFINITY)) {
            return Ok(Self { point, values: Vec::new(), constraints: Vec::new() });
        }

        for &output in values.iter().chain(constraints) {
            check::that("a value or a constraint", output, true, "finite, or NaN or +∞ for a failed trial")?;
        }
        let count = values.len() + constraints.len();
        check::that(
            "the number of values and constraints",
            count as f64,
            count <= MOST_OUTPUTS,
            "at most 1,000",
        )?;
        if let Some(like) = like {
            check::matches("the number of values of a trial", like.values.len(), values.len())?;
            check::matches(
                "the number of constraints of a trial",
                like.constraints.len(),
                constraints.len(),
            )?;
        }
        Ok(Self { point, values: values.to_vec(), constraints: constraints.to_vec() })
    }

    pub(super) fn has_failed(&self) -> bool {
        self.values.is_empty()
    }

    /// How far it is from feasible; ∞ if it failed.
    pub(super) fn violation(&self) -> f64 {
        let excess = |sum, constraint: &f64| sum + constraint.max(0.0);
        if self.has_failed() { f64::INFINITY } else { self.constraints.iter().fold(0.0, excess) }
    }
}

/// The places of the feasible trials that no other beats on every objective, ascending in the first.
pub(super) fn feasible_front(told: &[Told]) -> Vec<usize> {
    pareto_front((0..told.len()).filter(|&i| told[i].violation() == 0.0).collect(), |i| &told[i].values)
}

/// Those of some rows whose values no other row's dominate, in lexicographic order. Of equal rows, the first is kept.
pub(super) fn pareto_front<'a>(mut rows: Vec<usize>, values: impl Fn(usize) -> &'a [f64]) -> Vec<usize> {
    rows.sort_by(|&a, &b| values(a).partial_cmp(values(b)).expect("no value is NaN"));

    let mut front: Vec<usize> = Vec::new();
    for row in rows {
        // With two objectives the last member is the lowest in the second, so it alone need be asked.
        let rivals = if values(row).len() <= 2 { 1 } else { front.len() };
        let covers = |&member: &usize| values(member).iter().zip(values(row)).all(|(a, b)| a <= b);
        if !front.iter().rev().take(rivals).any(covers) {
            front.push(row);
        }
    }
    front
}
