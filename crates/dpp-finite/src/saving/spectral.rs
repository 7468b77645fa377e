use std::convert::Infallible;

use dpp_core::{Scalar, saved};
use dpp_linalg::ExtendedSpectrum;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Dpp, KDpp, LEnsemble};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DppRecord<Spectrum> {
    spectrum: Spectrum,
}

/// It is saved as its eigenpairs, so loading decomposes nothing. Eigenvectors that no draw has needed are finished
/// first.
impl<T: Scalar> Serialize for Dpp<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        saved::serialize(&saved::kind_over::<T>("Dpp"), &DppRecord { spectrum: &self.spectrum }, serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for Dpp<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(&saved::kind_over::<T>("Dpp"), deserializer, |DppRecord { spectrum }| {
            Ok::<_, Infallible>(Self::new(spectrum))
        })
    }
}

impl<T: Scalar> Serialize for LEnsemble<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = DppRecord { spectrum: &self.unchecked.spectrum };
        saved::serialize(&saved::kind_over::<T>("LEnsemble"), &record, serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for LEnsemble<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(&saved::kind_over::<T>("LEnsemble"), deserializer, |DppRecord { spectrum }| {
            Ok::<_, Infallible>(Dpp::new(spectrum).into())
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct KDppRecord<Spectrum> {
    spectrum: Spectrum,
    size: usize,
}

impl<T: Scalar> Serialize for KDpp<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = KDppRecord { spectrum: &self.dpp().spectrum, size: self.size() };
        saved::serialize(&saved::kind_over::<T>("KDpp"), &record, serializer)
    }
}

impl<'de, T: Scalar> Deserialize<'de> for KDpp<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize(
            &saved::kind_over::<T>("KDpp"),
            deserializer,
            |record: KDppRecord<ExtendedSpectrum<T>>| KDpp::new(&Dpp::new(record.spectrum), record.size),
        )
    }
}
