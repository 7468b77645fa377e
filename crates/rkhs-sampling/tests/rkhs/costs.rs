//! Searches among candidates with costs, against all subsets.

use dpp_core::views::{column, select_rows};
use rkhs_sampling::faer::Mat;
use rkhs_sampling::rand::{RngExt, SeedableRng, rngs::StdRng};
use rkhs_sampling::{Error, Subspace};

type Outcome = Result<(), Error>;

struct Subset {
    cost: f64,
    mu: f64,
}

#[test]
fn the_searches_come_near_the_best_of_all_subsets() -> Outcome {
    const COUNT: usize = 11;
    let rng = &mut StdRng::seed_from_u64(0);
    let mut excess_cost = 0.0;
    let mut excess_mu = 0.0;
    for _ in 0..30 {
        let x = Mat::from_fn(COUNT, 1, |_, _| rng.random_range(-1.0..1.0));
        let costs: Vec<f64> = (0..COUNT).map(|_| rng.random_range(0.0..3.0f64).exp()).collect();
        let space = Subspace::h1_polynomials(4)?.with_candidates(x.as_ref())?;
        let subset = |mask: usize| {
            let rows: Vec<usize> = (0..COUNT).filter(|row| mask >> row & 1 == 1).collect();
            let mu = space.mu(select_rows(x.as_ref(), &rows).as_ref())?;
            Ok(Subset { cost: rows.iter().map(|&row| costs[row]).sum(), mu })
        };
        let subsets = (0..1 << COUNT).map(subset).collect::<Result<Vec<Subset>, Error>>()?;

        let target = space.mu(x.as_ref())? * rng.random_range(1.02..1.6);
        let least_cost =
            subsets.iter().filter(|s| s.mu <= target).map(|s| s.cost).fold(f64::INFINITY, f64::min);
        let design = space.search().cheapest(&costs, target)?;
        assert!(design.points == select_rows(x.as_ref(), &design.candidates) && design.mu <= target);
        assert!(design.mu == space.mu(design.points.as_ref())? && design.cost >= least_cost);
        excess_cost += (design.cost / least_cost - 1.0) / 30.0;

        let budget = 1.2 * least_cost;
        let least_mu =
            subsets.iter().filter(|s| s.cost <= budget).map(|s| s.mu).fold(f64::INFINITY, f64::min);
        let design = space.search().within_budget(&costs, budget)?;
        assert!(design.cost <= budget && design.mu >= least_mu);
        excess_mu += (design.mu / least_mu - 1.0) / 30.0;
    }
    assert!(excess_cost < 0.01 && excess_mu < 0.01, "{excess_cost} and {excess_mu}");
    Ok(())
}

#[test]
fn with_noise_a_cheap_site_is_read_many_times_in_any_currency() -> Outcome {
    let sites = column(&[-1.0, -0.6, 0.6, 1.0]);
    let space = Subspace::h1_polynomials(2)?.with_candidates(sites)?.with_noise(1.0)?;
    for unit in [1e-12, 1.0, 1e12] {
        let design = space.search().cheapest(&[50.0, 1.0, 1.0, 50.0].map(|cost| cost * unit), 1.7)?;
        assert!(design.candidates.len() > 2 && design.candidates.iter().all(|row| [1, 2].contains(row)));
    }

    // Points given are free, and so may a candidate be.
    let design = space.search().with_given(sites).within_budget(&[0.0, 1.0, 1.0, 9.0], 0.0)?;
    assert!(design.cost == 0.0 && design.points.subrows(0, 4) == sites && design.mu < space.mu(sites)?);
    Ok(())
}

#[test]
fn what_cannot_be_bought_is_an_error() -> Outcome {
    let line = Subspace::h1_polynomials(2)?;
    assert_eq!(line.search().cheapest(&[], 2.0), Err(Error::NoCandidates));

    let space = line.with_candidates(column(&[-0.5, 0.0, 0.5]))?;
    let costs = [3.0, 1.0, 2.0];
    assert_eq!(
        space.search().within_budget(&costs, 2.5),
        Err(Error::Unaffordable { budget: 2.5, cost: 3.0 })
    );
    assert!(
        matches!(space.search().cheapest(&costs, 1.01), Err(Error::TargetMissed { best, .. }) if best.nrows() == 3)
    );
    assert!(space.search().cheapest(&costs[..2], 2.0).is_err());
    assert!(space.search().cheapest(&[1.0, -1.0, 1.0], 2.0).is_err());
    Ok(())
}
