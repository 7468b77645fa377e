use dpp_finite::rand::RngExt;
use dpp_finite::{Error, InputError, Sampler, SpanningTrees};
use proptest::prelude::*;

use crate::{assert_near, random, rng, subsets};

type Outcome = Result<(), Error>;

fn is_tree(node_count: usize, edges: &[(usize, usize)], chosen: &[usize]) -> bool {
    let mut labels: Vec<usize> = (0..node_count).collect();
    for &edge in chosen {
        let (a, b) = edges[edge];
        let [old, new] = [labels[a], labels[b]];
        labels = labels.iter().map(|&label| if label == old { new } else { label }).collect();
    }
    chosen.len() + 1 == node_count && labels.iter().all(|&label| label == labels[0])
}

fn grid(rows: usize, columns: usize) -> Vec<(usize, usize)> {
    let across = (0..rows * columns).filter(|node| node % columns > 0).map(|node| (node - 1, node));
    across.chain((columns..rows * columns).map(|node| (node, node - columns))).collect()
}

proptest! {
    #![proptest_config(crate::config())]
    #[test]
    fn probabilities_match_enumeration_at_any_weights(
        extra in prop::collection::vec((0..6usize, 0..6usize), 6),
        spread in prop_oneof![Just(1.0), Just(30.0), Just(400.0)],
        seed: u64,
    ) {
        let edges = [&[(0, 1), (2, 1), (1, 3), (3, 4), (5, 4)], &extra[..]].concat();
        let logs: Vec<f64> = random(11, 1, seed).col_as_slice(0).iter().map(|u| spread * u).collect();
        let weights: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
        let trees = SpanningTrees::new(6, &edges, &weights)?;

        let log_weight = |set: &[usize]| set.iter().map(|&edge| logs[edge]).sum::<f64>();
        let (all, others): (Vec<_>, Vec<_>) = subsets(11).partition(|set| is_tree(6, &edges, set));
        let best = all.iter().map(|tree| log_weight(tree)).fold(f64::MIN, f64::max);
        let log_total = best + all.iter().map(|tree| (log_weight(tree) - best).exp()).sum::<f64>().ln();

        let mut marginals = [0.0; 11];
        for tree in &all {
            let log_prob = log_weight(tree) - log_total;
            prop_assert!((trees.log_prob(tree)? - log_prob).abs() < 1e-10);
            for &edge in tree {
                marginals[edge] += log_prob.exp();
            }
        }
        assert_near(&trees.marginals()?, &marginals, 1e-11);
        prop_assert!(others.iter().all(|set| trees.log_prob(set) == Ok(f64::NEG_INFINITY)));
        prop_assert!(trees.log_prob(&trees.sample(&mut rng())?)? > -30.0);
    }
}

/// Weights that differ by `e⁶⁰` trap every walk, so these draws come from halving.
#[test]
fn draws_have_the_marginals_whether_walks_are_quick_or_trapped() -> Outcome {
    let edges = grid(9, 11);
    for spread in [1.0, 30.0] {
        let logs = random(edges.len(), 1, 1);
        let weights: Vec<f64> = logs.col_as_slice(0).iter().map(|u| (spread * u).exp()).collect();
        let trees = SpanningTrees::new(99, &edges, &weights)?;

        let mut shares = vec![0.0; edges.len()];
        for tree in trees.sample_many(0, 0..1000)? {
            assert!(is_tree(99, &edges, &tree));
            for edge in tree {
                shares[edge] += 1e-3;
            }
        }
        let marginals = trees.marginals()?;
        assert!((marginals.iter().sum::<f64>() - 98.0).abs() < 1e-10);
        assert_near(&shares, &marginals, 0.08);
    }
    Ok(())
}

#[test]
fn a_long_ring_loses_one_edge() -> Outcome {
    const COUNT: usize = 20_000;
    let edges: Vec<_> = (0..COUNT).map(|node| (node, (node + 1) % COUNT)).collect();
    let trees = SpanningTrees::new(COUNT, &edges, &vec![1e-300; COUNT])?;
    assert_eq!(trees.sample(&mut rng())?.len(), COUNT - 1);
    assert_near(&trees.marginals()?, &vec![1.0 - 1.0 / COUNT as f64; COUNT], 1e-11);
    Ok(())
}

#[test]
fn a_large_random_graph_is_drawn_from_but_has_no_exact_marginals() -> Outcome {
    const COUNT: usize = 30_000;
    let mut rng = rng();
    let edges: Vec<_> = (0..5 * COUNT).map(|i| (i % COUNT, rng.random_range(0..COUNT))).collect();
    let trees = SpanningTrees::new(COUNT, &edges, &vec![1.0; edges.len()])?;
    assert_eq!(trees.sample(&mut rng)?.len(), COUNT - 1);
    assert!(matches!(trees.marginals(), Err(Error::TooInterlinked { .. })));
    Ok(())
}

#[test]
fn a_graph_with_no_tree_is_refused() -> Outcome {
    let edges = [(0, 1), (2, 3), (1, 2)];
    assert_eq!(SpanningTrees::new(4, &edges, &[1.0, 1.0, 0.0]).err(), Some(Error::Disconnected { node: 2 }));
    assert_eq!(SpanningTrees::new(5, &edges, &[1.0; 3]).err(), Some(Error::Disconnected { node: 4 }));
    assert!(matches!(
        SpanningTrees::new(3, &edges, &[1.0; 3]),
        Err(Error::Input(InputError::Index { index: 3, .. }))
    ));

    for node_count in [0, 1] {
        let trees = SpanningTrees::new(node_count, &[], &[])?;
        assert!(trees.sample(&mut rng())?.is_empty() && trees.marginals()?.is_empty());
        assert_eq!(trees.log_prob(&[]), Ok(0.0));
    }
    Ok(())
}

#[test]
fn too_few_edges_are_refused_before_the_nodes_are_listed() {
    let refused =
        |edges: &[(usize, usize)]| SpanningTrees::new(usize::MAX, edges, &vec![1.0; edges.len()]).err();
    assert_eq!(refused(&[(0, 1)]), Some(Error::Disconnected { node: 2 }));
    assert_eq!(refused(&[(0, 1 << 30), (1 << 30, 1), (2, 3)]), Some(Error::Disconnected { node: 2 }));
}
