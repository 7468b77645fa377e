//! Windows and the other built-in measures.

use dpp_core::saved;
use serde::{Deserialize, Serialize};

use crate::{GaussianMeasure, JacobiMeasure, Measure, Polygon, UniformMeasure, Window};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum WindowRecord {
    Box(Vec<(f64, f64)>),
    Polygons(Vec<PolygonRecord>),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PolygonRecord {
    outer: Vec<[f64; 2]>,
    holes: Vec<Vec<[f64; 2]>>,
}

saved::by_record!(
    Window,
    "Window",
    |window| {
        let part =
            |polygon: &Polygon| PolygonRecord { outer: polygon.outer.clone(), holes: polygon.holes.clone() };
        match window.parts() {
            [] => WindowRecord::Box(window.bounds()),
            parts => WindowRecord::Polygons(parts.iter().map(part).collect()),
        }
    },
    |record| match record {
        WindowRecord::Box(bounds) => Self::boxed(&bounds),
        WindowRecord::Polygons(parts) => {
            let polygon = |PolygonRecord { outer, holes }| Polygon { outer, holes };
            Self::polygons(&Vec::from_iter(parts.into_iter().map(polygon)))
        }
    }
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct UniformRecord {
    bounds: Vec<(f64, f64)>,
}

saved::by_record!(
    UniformMeasure,
    "UniformMeasure",
    |measure| UniformRecord { bounds: measure.bounds() },
    |UniformRecord { bounds }| Self::new(&bounds)
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GaussianRecord {
    dim: usize,
    deviation: f64,
}

saved::by_record!(
    GaussianMeasure,
    "GaussianMeasure",
    |measure| GaussianRecord { dim: measure.dim(), deviation: measure.deviation() },
    |GaussianRecord { dim, deviation }| Self::new(dim, deviation)
);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct JacobiRecord {
    exponents: Vec<(f64, f64)>,
}

saved::by_record!(
    JacobiMeasure,
    "JacobiMeasure",
    |measure| JacobiRecord { exponents: measure.exponents().to_vec() },
    |JacobiRecord { exponents }| Self::new(&exponents)
);
