//! Kernels whose type is hidden.

use std::any::Any;
use std::fmt::Debug;

use dpp_core::saved::{self, Envelope};
use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::compound::serialize_on_coordinates;
use crate::{
    AnyKernel, Categorical, Constant, Kernel, Linear, Matern, OnCoordinates, Periodic, Product,
    RationalQuadratic, SquaredExponential, Structure, Sum, Tunable,
};

/// A kernel that is made of built-in ones is saved as under its own type, and loads as an [`AnyKernel`]. Any other is
/// an error.
impl Serialize for dyn Kernel + '_ {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.structure() {
            Structure::Sum(left, right) => Sum(left, right).serialize(serializer),
            Structure::Product(left, right) => Product(left, right).serialize(serializer),
            Structure::OnCoordinates(kernel, coordinates) => {
                serialize_on_coordinates(kernel, coordinates, serializer)
            }
            Structure::Simple(kernel) => serialize_simple(kernel, serializer),
            Structure::Opaque => serialize_simple(&(), serializer),
        }
    }
}

fn serialize_simple<S: Serializer>(kernel: &dyn Any, serializer: S) -> Result<S::Ok, S::Error> {
    if let Some(kernel) = kernel.downcast_ref::<SquaredExponential>() {
        kernel.serialize(serializer)
    } else if let Some(kernel) = kernel.downcast_ref::<Matern>() {
        kernel.serialize(serializer)
    } else if let Some(kernel) = kernel.downcast_ref::<RationalQuadratic>() {
        kernel.serialize(serializer)
    } else if let Some(kernel) = kernel.downcast_ref::<Periodic>() {
        kernel.serialize(serializer)
    } else if let Some(kernel) = kernel.downcast_ref::<Linear>() {
        kernel.serialize(serializer)
    } else if let Some(kernel) = kernel.downcast_ref::<Constant>() {
        kernel.serialize(serializer)
    } else if let Some(kernel) = kernel.downcast_ref::<Categorical>() {
        kernel.serialize(serializer)
    } else {
        Err(saved::refusal("a closure or a type of your own as a kernel"))
    }
}

/// It must be made of built-in kernels.
impl Serialize for AnyKernel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self as &dyn Kernel).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for AnyKernel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load_any(Envelope::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

fn load_any(envelope: Envelope) -> Result<AnyKernel, saved::Error> {
    let load = match envelope.kind()? {
        "SquaredExponential" => load_as::<SquaredExponential>,
        "Matern" => load_as::<Matern>,
        "RationalQuadratic" => load_as::<RationalQuadratic>,
        "Periodic" => load_as::<Periodic>,
        "Linear" => load_as::<Linear>,
        "Constant" => load_as::<Constant>,
        "Categorical" => load_as::<Categorical>,
        "OnCoordinates" => load_as::<OnCoordinates<AnyKernel>>,
        "Sum" => load_as::<Sum<AnyKernel, AnyKernel>>,
        "Product" => load_as::<Product<AnyKernel, AnyKernel>>,
        other => return Err(saved::Error::Load(format!("the kind {other:.40} is no built-in kernel"))),
    };
    load(envelope)
}

fn load_as<K: Tunable + Debug + DeserializeOwned + 'static>(
    envelope: Envelope,
) -> Result<AnyKernel, saved::Error> {
    envelope.load::<K>().map(AnyKernel::new)
}
