use std::borrow::Cow;

use dpp_core::{check, saved};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::SpanningTrees;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a> {
    node_count: usize,
    edges: Cow<'a, [(usize, usize)]>,
    weights: Cow<'a, [f64]>,
}

impl Serialize for SpanningTrees {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = Record {
            node_count: self.node_count(),
            edges: self.edges().into(),
            weights: self.weights().into(),
        };
        saved::serialize("SpanningTrees", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for SpanningTrees {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("SpanningTrees", deserializer, |Record { node_count, edges, weights }| {
            // The constructor would make room for all the nodes before it found them disconnected.
            let can_connect = node_count <= edges.len() + 1;
            check::that(
                "the number of nodes",
                node_count as f64,
                can_connect,
                "at most one above that of the edges",
            )?;
            Self::new(node_count, &edges, &weights)
        })
    }
}
