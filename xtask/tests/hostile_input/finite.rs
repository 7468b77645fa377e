use dpp_core::streams::stream;
use dpp_finite::*;
use dpp_kernels::{FnKernel, Matern};
use faer::Mat;

use super::input::{Input, Moody, SCALES, first_column, first_row, square, sweep};
use super::numbers::Numbers;
use super::{all_sane, answers, holds, is_probability, plain, sane, sum_to};

fn is_subset(items: &[usize], count: usize) -> bool {
    items.is_sorted_by(|a, b| a < b) && items.iter().all(|&item| item < count)
}

fn check_moments(dpp: &Dpp) {
    let draw = dpp.sample(&mut stream(0, 0));
    assert!(is_subset(&draw, dpp.item_count()) && (dpp.least_size()..=dpp.rank()).contains(&draw.len()));
    assert!(
        sum_to(&dpp.marginals(), dpp.expected_size()) && dpp.size_variance() <= dpp.expected_size(),
        "{dpp:?}"
    );
    plain(dpp.clipping());
}

fn exercise_dpp(dpp: Dpp, input: &Input) {
    let &Input { ref b, t, size, ref items, .. } = input;
    check_moments(&dpp);
    holds(dpp.log_prob(items), |&log| log <= 0.0);
    holds(dpp.inclusion_prob(items), is_probability);
    all_sane!(dpp.correlation(), dpp.likelihood());
    holds(dpp.sample_many(0, input.range()), |draws| *draws == dpp.sample_many(0, input.range()).unwrap());
    let (include, exclude) = items.split_at(items.len() / 2);
    holds(dpp.condition(include, exclude), |given| {
        let draw = given.sample(&mut stream(0, 0));
        include.iter().all(|item| draw.contains(item)) && !exclude.iter().any(|item| draw.contains(item))
    });
    let derived =
        [dpp.with_expected_size(t), dpp.with_qualities(&first_column(b)), dpp.condition(exclude, include)];
    answers(derived).into_iter().for_each(|dpp| check_moments(&dpp));
    if let Some(kdpp) = sane(dpp.with_size(size)) {
        let draw = kdpp.sample(&mut stream(0, 0));
        assert!(
            draw.len() == kdpp.size()
                && is_subset(&draw, kdpp.dpp().item_count())
                && sum_to(&kdpp.marginals(), size as f64)
        );
        holds(kdpp.log_prob(&draw), |&log| log <= 0.0);
        holds(kdpp.inclusion_prob(items), is_probability);
        all_sane!(kdpp.condition(include, exclude), kdpp.sample_many(0, input.range()));
    }
}

#[test]
fn matrix_models() {
    sweep(3000, |input| {
        let Input { a, b, items, .. } = input;
        let (s, axes) = (square(a), Mat::identity(4, b.ncols()));
        let models = [
            Dpp::from_likelihood(s.reverse_rows_and_cols()),
            Dpp::from_correlation(s.as_ref()),
            Dpp::from_features(a.reverse_rows()),
            Dpp::projection_onto(a.as_ref()),
            Dpp::from_extended_likelihood(s.as_ref(), b.as_ref()),
            Dpp::nearest_to_correlation(s.as_ref()),
            Dpp::nearest_to_likelihood(a.as_ref()),
            Dpp::from_likelihood_eigenpairs(&first_row(b), axes.as_ref()),
            Dpp::from_correlation_eigenpairs(&first_row(b), axes.as_ref()),
            Matern::new(0.5, input.r)
                .map_err(Error::from)
                .and_then(|kernel| Dpp::from_kernel(&kernel, a.as_ref())),
        ];
        answers(models).into_iter().for_each(|dpp| exercise_dpp(dpp, input));
        let both = |k: &Mat<f64>| {
            [SequentialDpp::from_correlation(k.as_ref()), SequentialDpp::from_likelihood(k.as_ref())]
        };
        for dpp in answers([a, &s].into_iter().flat_map(both)) {
            holds(dpp.sample_detailed(&mut stream(0, 0)), |draw| {
                is_subset(&draw.items, dpp.item_count()) && draw.log_prob <= 0.0
            });
            holds(dpp.log_prob(items), |&log| log <= 0.0);
            holds(dpp.inclusion_prob(items), is_probability);
            assert!(dpp.marginals().iter().all(is_probability));
            sane(dpp.sample_many(0, input.range()));
        }
    });
}

fn exercise_likelihood(l: impl Likelihood + std::fmt::Debug, input: &Input) {
    let &Input { ref b, t, size, ref items, .. } = input;
    let (mut rng, greedy, scores) = (stream(0, 0), Greedy::new(size), first_column(b));
    let plausible = |picked: &Selection| {
        let mut sorted = picked.items().to_vec();
        sorted.sort_unstable();
        is_subset(&sorted, l.item_count())
            && picked.gains().iter().all(|&gain| gain > 0.0 || (t == 1.0 && gain == 0.0))
            && (picked.stop() == Stop::SizeReached) == (sorted.len() == size)
    };
    holds(greedy_map(&l, size), plausible);
    let options = [
        greedy.with_given(items).with_window(size / 2),
        greedy.with_min_gain(t),
        greedy.with_relevance(&scores, t),
    ];
    let groups: Vec<usize> = (0..l.item_count()).map(|item| item % 2).collect();
    holds(greedy.with_group_limits(&groups, items).select(&l), plausible);
    holds(greedy.with_costs(&scores, t).select(&l), plausible);
    assert!(answers(options.map(|options| options.select(&l))).iter().all(plausible));
    let started = Mcmc::add_delete(&l).and_then(|chain| chain.with_start(items));
    for mut chain in answers([Mcmc::mixed(&l), Mcmc::exchange(&l, size), started]) {
        holds(chain.states(30, &mut rng).next().unwrap(), |state| is_subset(state, l.item_count()));
        sane(chain.step(&mut rng));
        plain(chain.numbers());
    }
    for dpp in answers([IntermediateDpp::new(&l), IntermediateDpp::of_size(&l, size)]) {
        holds(dpp.sample(&mut rng), |draw| {
            is_subset(draw, l.item_count()) && dpp.approximation_rank() <= l.item_count()
        });
        sane(dpp.sample_many(0, input.range()));
    }
    let _ = (l.entry(size, 0), l.fill(items, &[size], b.clone().as_mut()), l.diagonal(), l.factor());
}

#[test]
fn likelihoods_read_in_pieces() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, t, .. } = input;
        let (s, moody) = (square(a), FnKernel::new(|x: &[f64], y: &[f64]| if x == y { 1.0 } else { t }));
        let single: Vec<f32> = a.row_iter().flat_map(|row| row.iter().map(|&entry| entry as f32)).collect();
        exercise_likelihood(Moody(t), input);
        sane(DenseLikelihood::new(s.as_ref())).inspect(|l| exercise_likelihood(l, input));
        sane(KernelLikelihood::new(&moody, a.as_ref())).inspect(|l| exercise_likelihood(l, input));
        let views = [
            FeatureLikelihood::new(a.reverse_cols()),
            FeatureLikelihood::new(faer::MatRef::from_row_major_slice(&single, a.nrows(), a.ncols())),
        ];
        for l in answers(views) {
            exercise_likelihood(&l, input);
            let gaussian = l.clone().with_lengthscale(input.r).and_then(|l| l.with_ridge(input.s));
            sane(gaussian).inspect(|l| exercise_likelihood(l, input));
            sane(l.normalized().with_qualities(&first_column(b))).inspect(|l| exercise_likelihood(l, input));
        }
    });
}

#[test]
fn selection_from_embeddings() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, t, size, .. } = input;
        let is_full = |picked: &Selection| picked.items().len() == size.min(a.nrows());
        holds(select(a.as_ref(), size), is_full);
        holds(select_with_scores(a.as_ref(), size, &first_column(b), t), is_full);
    });
}

fn exercise_low_rank(dpp: &LowRankDpp, input: &Input) {
    let &Input { size, ref items, .. } = input;
    assert!(is_subset(&dpp.sample(&mut stream(0, 0)), dpp.item_count()));
    assert!(sum_to(&dpp.marginals(), dpp.expected_size()), "{dpp:?}");
    holds(dpp.log_prob(items), |&log| log <= 0.0);
    holds(dpp.inclusion_prob(items), is_probability);
    holds(dpp.completions(items), |gains| gains.iter().all(|&gain| gain >= 0.0));
    sane(dpp.sample_many(0, input.range()));
    if let Some(kdpp) = sane(dpp.with_size(size)) {
        let draw = kdpp.sample(&mut stream(0, 0));
        assert!(draw.len() == size && is_subset(&draw, kdpp.item_count()));
        assert!(sum_to(&kdpp.marginals(), size as f64), "{kdpp:?}");
        holds(kdpp.log_prob(&draw), |&log| log <= 0.0);
        sane(kdpp.sample_many(0, input.range()));
    }
}

#[test]
fn low_rank_models() {
    sweep(3000, |input| {
        let &Input { ref a, ref b, r, s, t, .. } = input;
        let diagonal: Vec<f64> = (0..a.nrows()).map(|i| [r, s, 0.0][i % 3]).collect();
        let skewed = Mat::from_fn(a.ncols(), a.ncols(), |i, j| f64::from(i == j) + t * (i as f64 - j as f64));
        let models = [
            LowRankDpp::from_features(a.as_ref(), &diagonal),
            LowRankDpp::from_features(a.reverse_rows(), &first_column(b)),
            LowRankDpp::from_factors(a.as_ref(), skewed.as_ref(), &diagonal),
            LowRankDpp::from_factors(a.as_ref(), square(b).as_ref(), &diagonal),
        ];
        for dpp in answers(models) {
            exercise_low_rank(&dpp, input);
        }
    });
}

#[test]
fn learning() {
    sweep(600, |input| {
        let &Input { ref a, r, t, size, ref items, .. } = input;
        let sets: Vec<&[usize]> = [items, &[][..], &[0]].into_iter().cycle().take(20 * a.nrows()).collect();
        let fitter = LowRankDpp::fitter(size, items.first().map_or(2, |&rank| rank)).with_max_iterations(30);
        let fitters = [fitter.with_penalty(t), fitter.nonsymmetric().with_held_out_share(r)];
        for fit in answers(fitters.map(|fitter| fitter.fit(&sets, &mut stream(0, 0)))) {
            assert!(fit.log_prob <= 0.0 && fit.log_prob.is_finite(), "{fit:?}");
            exercise_low_rank(&fit.model, input);
        }
    });
}

#[test]
fn spanning_trees() {
    sweep(3000, |input| {
        let &Input { r, s, t, size, ref items, .. } = input;
        let mut edges: Vec<(usize, usize)> = (0..size.min(5)).map(|node| (node, (node + 1) % size)).collect();
        edges.extend(items.iter().map(|&node| (0, node)));
        let weights: Vec<f64> = (0..edges.len()).map(|edge| [r, s, t][edge % 3]).collect();
        if let Some(trees) = sane(SpanningTrees::new(size, &edges, &weights)) {
            let edge_count = size.saturating_sub(1);
            holds(trees.sample(&mut stream(0, 0)), |tree| {
                tree.len() == edge_count && trees.log_prob(tree).is_ok_and(f64::is_finite)
            });
            holds(trees.marginals(), |marginals| sum_to(marginals, edge_count as f64));
            holds(trees.log_prob(items), |&log| log <= 0.0);
            sane(trees.sample_many(0, input.range()));
        }
    });
}

#[test]
fn the_scale_of_a_kernel_changes_neither_its_k_dpp_nor_its_greedy_order() -> Result<(), Error> {
    let l = square(&benches::data::normal(7, 4, 1));
    let answers = |scale: f64| {
        let l = &l / l.norm_max() * scale;
        let picked = greedy_map(&DenseLikelihood::new(l.as_ref())?, 3)?;
        Ok::<_, Error>((Dpp::from_likelihood(l.as_ref())?.with_size(3)?.marginals(), picked.items().to_vec()))
    };
    let expected = answers(1.0)?;
    for &scale in &SCALES[..8] {
        let found = answers(scale)?;
        assert!(
            found.1 == expected.1 && found.0.iter().zip(&expected.0).all(|(p, q)| (p - q).abs() < 1e-11),
            "at {scale:e}"
        );
    }
    Ok(())
}

#[test]
fn subsets_and_surveys() {
    sweep(300, |input| {
        let &Input { ref a, ref b, t, size, ref items, .. } = input;
        let rng = &mut stream(0, 0);
        let is_distinct = |picks: &[usize]| {
            is_subset(
                &Vec::from_iter(std::collections::BTreeSet::from_iter(picks).into_iter().copied()),
                a.nrows(),
            )
        };
        let is_sound = |picks: &WeightedItems| {
            is_distinct(&picks.items) && picks.weights.iter().all(|weight| weight.is_finite())
        };

        assert!(
            representatives(a.as_ref(), size, rng)
                .iter()
                .all(|picks| is_sound(picks) && picks.items.len() == size.min(a.nrows()))
        );
        assert!(
            Matern::new(1.5, t)
                .iter()
                .flat_map(|kernel| landmarks(kernel, a.as_ref(), size, rng))
                .all(|picks| is_sound(&picks))
        );
        holds(nearest_rows(a.as_ref(), b.as_ref()), |rows| rows.iter().all(|&row| row < b.nrows()));
        holds(deduplicate(a.as_ref(), t), |kept| is_subset(kept, a.nrows()));
        let scores = first_column(b);
        let options = Greedy::new(size).with_excluded(items).with_relevance(&scores, t);
        holds(options.select_rows(a.as_ref()), |picks| {
            picks.items().iter().all(|item| !items.contains(item))
        });

        let chances = Vec::from_iter(first_column(a).iter().map(|entry| (t * entry).abs().fract()));
        if let Ok(design) = SurveyDesign::new(a.as_ref(), &chances) {
            let draw = design.sample(rng);
            assert!(
                is_subset(&draw, a.nrows())
                    && design
                        .estimate_total(&draw, &vec![t; draw.len()])
                        .iter()
                        .all(|total| total.variance >= 0.0)
            );
            holds(design.log_prob(items), |&log| log <= 0.0);
            holds(design.inclusion_prob(items), is_probability);
            sane(design.correlation());
        }
    });
}
