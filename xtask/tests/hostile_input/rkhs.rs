use dpp_continuous::UniformMeasure;
use dpp_core::streams::stream;
use dpp_kernels::{FnKernel, Matern, Polynomials, Quadrature};
use rkhs_sampling::*;

use super::input::{Input, Moody, first_column, square, sweep};
use super::{all_sane, answers, finishing, holds, plain, sane};

fn exercise(space: Subspace, input: &Input) {
    let (&Input { ref a, ref b, s, t, size, .. }, mut rng) = (input, stream(0, 0));
    let (x, ordered) = (a.reverse_rows(), |interval: &Interval| interval.lower <= interval.upper);
    holds(space.mu(x), |&mu| mu >= 1.0);
    holds(space.mu_infinity(x), ordered);
    holds(space.amplification(x), ordered);
    all_sane!(space.log_det(x), space.gramian(x), space.basis_matrix(x), space.kernel_matrix(x, b.as_ref()));
    if let Some(fit) = sane(space.fit(x, &first_column(a))) {
        assert!(fit.mu() >= 1.0 && fit.coefficients().len() == space.dim());
        holds(fit.error_bound(s, t), |&bound| bound >= s);
        sane(fit.eval(b.as_ref()));
    }
    let search = space.search().with_given(x).with_max_points(7);
    holds(search.design(1.0 + t, &mut rng), |points| space.mu(points.as_ref()).is_ok_and(|mu| mu <= 1.0 + t));
    let costs: Vec<f64> = first_column(a).iter().map(|entry| entry.abs()).collect();
    holds(space.search().cheapest(&costs, 1.0 + t), |design| design.mu <= 1.0 + t);
    holds(space.search().with_given(b.as_ref()).within_budget(&costs, s), |design| design.cost <= s);
    holds(space.optimize(size, &mut rng), |points| points.nrows() == size);
    holds(space.sample_christoffel(size, &mut rng), |points| points.nrows() == size);
    sane(finishing(|| space.design(t, &mut rng)));
    all_sane!(
        space.greedy_power(size, &mut rng),
        space.sample_further(x, size, &mut rng),
        space.projection_dpp()
    );
    sane(space.tensor(&space).and_then(|square| square.mu(b.as_ref())));
    if let Ok(rule) = Quadrature::new(x, &vec![t; x.nrows()]) {
        sane(space.clone().with_quadrature(rule).and_then(|space| space.projection_dpp()));
    }
    plain(sane(space.clone().with_mercer(Moody(t))).map(|space| space.mercer_error()));
    sane(space.with_nystrom(size, &mut rng).and_then(|space| space.gibbs(&mut rng).next().transpose()));
}

#[test]
fn designs() {
    sweep(400, |input| {
        let &Input { ref a, r, s, t, size, .. } = input;
        let (line, white) = (
            || UniformMeasure::new(&[(-1.0, s)]),
            FnKernel::new(move |x: &[f64], y: &[f64]| if x == y { t } else { 0.0 }),
        );
        let spaces: [&dyn Fn() -> Result<Subspace, Error>; 8] = [
            &|| Subspace::h10_polynomials(size),
            &|| Subspace::h1_gaussian_polynomials(size),
            &|| Subspace::h10_polynomials(size)?.with_noise(r),
            &|| Subspace::h1_polynomials(size)?.with_candidates(a.as_ref())?.with_noise(r),
            &|| Subspace::h1_polynomials(size)?.with_candidates(a.as_ref()),
            &|| Subspace::from_translates(Matern::new(1.5, t)?, a.as_ref(), line()?),
            &|| Subspace::from_translates(Matern::new(0.5, 1.0)?, a.as_ref(), Moody(r)),
            &|| Subspace::new(white.clone(), Moody(s), square(a).as_ref(), line()?),
        ];
        for space in answers(spaces.map(|space| space())) {
            exercise(space, input);
        }
    });
}

/// Apart from the others, since a sampler that can accept nothing runs through its whole budget.
#[test]
fn rejection_samplers() {
    sweep(40, |input| {
        let (&Input { ref a, r, size, .. }, mut rng) = (input, stream(0, 0));
        let with_mercer = || Subspace::h1_polynomials(size)?.with_mercer(Polynomials::legendre(size)?);
        let on_candidates = || Subspace::h1_polynomials(size)?.with_candidates(a.as_ref());
        for space in
            answers([with_mercer(), on_candidates(), with_mercer().and_then(|space| space.with_noise(r))])
        {
            holds(space.sample_sequential(&mut rng), |points| points.nrows() == size);
            all_sane!(space.sample_exact(&mut rng), space.sample_sequential_many(0, input.range()));
        }
    });
}
