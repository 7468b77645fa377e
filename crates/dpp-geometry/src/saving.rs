//! Windows and the other built-in measures.

use dpp_core::saved;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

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

impl Serialize for Window {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let part =
            |polygon: &Polygon| PolygonRecord { outer: polygon.outer.clone(), holes: polygon.holes.clone() };
        let record = match self.parts() {
            [] => WindowRecord::Box(self.bounds()),
            parts => WindowRecord::Polygons(parts.iter().map(part).collect()),
        };
        saved::serialize("Window", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Window {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Window", deserializer, |record| match record {
            WindowRecord::Box(bounds) => Self::boxed(&bounds),
            WindowRecord::Polygons(parts) => {
                let polygon = |PolygonRecord { outer, holes }| Polygon { outer, holes };
                Self::polygons(&Vec::from_iter(parts.into_iter().map(polygon)))
            }
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct UniformRecord {
    bounds: Vec<(f64, f64)>,
}

impl Serialize for UniformMeasure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::serialize("UniformMeasure", &UniformRecord { bounds: self.bounds() }, serializer)
    }
}

impl<'de> Deserialize<'de> for UniformMeasure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("UniformMeasure", deserializer, |UniformRecord { bounds }| Self::new(&bounds))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GaussianRecord {
    dim: usize,
    deviation: f64,
}

impl Serialize for GaussianMeasure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = GaussianRecord { dim: self.dim(), deviation: self.deviation() };
        saved::serialize("GaussianMeasure", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for GaussianMeasure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("GaussianMeasure", deserializer, |GaussianRecord { dim, deviation }| {
            Self::new(dim, deviation)
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct JacobiRecord {
    exponents: Vec<(f64, f64)>,
}

impl Serialize for JacobiMeasure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::serialize("JacobiMeasure", &JacobiRecord { exponents: self.exponents().to_vec() }, serializer)
    }
}

impl<'de> Deserialize<'de> for JacobiMeasure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("JacobiMeasure", deserializer, |JacobiRecord { exponents }| Self::new(&exponents))
    }
}
