use std::borrow::Cow;

use dpp_core::{check, saved};
use serde::{Deserialize, Serialize};

use crate::SpanningTrees;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a> {
    node_count: usize,
    edges: Cow<'a, [(usize, usize)]>,
    weights: Cow<'a, [f64]>,
}

saved::by_record!(
    SpanningTrees,
    "SpanningTrees",
    |model| Record {
        node_count: model.node_count(),
        edges: model.edges().into(),
        weights: model.weights().into(),
    },
    |Record { node_count, edges, weights }| {
        // The constructor would make room for all the nodes before it found them disconnected.
        let can_connect = node_count <= edges.len() + 1;
        check::that(
            "the number of nodes",
            node_count as f64,
            can_connect,
            "at most one above that of the edges",
        )?;
        Self::new(node_count, &edges, &weights)
    }
);
