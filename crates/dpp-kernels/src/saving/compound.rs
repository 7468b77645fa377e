//! Kernels that hold others.

use std::borrow::Cow;
use std::convert::Infallible;

use dpp_core::saved;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Kernel, OnCoordinates, Product, Sum};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Pair<A, B> {
    left: A,
    right: B,
}

impl<A: Serialize, B: Serialize> Serialize for Sum<A, B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(left, right) = self;
        saved::serialize("Sum", &Pair { left, right }, serializer)
    }
}

impl<'de, A: DeserializeOwned, B: DeserializeOwned> Deserialize<'de> for Sum<A, B> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Sum", deserializer, |Pair { left, right }| Ok::<_, Infallible>(Self(left, right)))
    }
}

impl<A: Serialize, B: Serialize> Serialize for Product<A, B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(left, right) = self;
        saved::serialize("Product", &Pair { left, right }, serializer)
    }
}

impl<'de, A: DeserializeOwned, B: DeserializeOwned> Deserialize<'de> for Product<A, B> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Product", deserializer, |Pair { left, right }| {
            Ok::<_, Infallible>(Self(left, right))
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OnCoordinatesRecord<'a, K> {
    kernel: K,
    coordinates: Cow<'a, [usize]>,
}

pub(super) fn serialize_on_coordinates<S: Serializer>(
    kernel: impl Serialize,
    coordinates: &[usize],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    saved::serialize(
        "OnCoordinates",
        &OnCoordinatesRecord { kernel, coordinates: coordinates.into() },
        serializer,
    )
}

impl<K: Kernel + Serialize> Serialize for OnCoordinates<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize_on_coordinates(self.kernel(), self.coordinates(), serializer)
    }
}

impl<'de, K: Kernel + DeserializeOwned> Deserialize<'de> for OnCoordinates<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("OnCoordinates", deserializer, |record: OnCoordinatesRecord<'_, K>| {
            Self::new(record.kernel, &record.coordinates)
        })
    }
}
