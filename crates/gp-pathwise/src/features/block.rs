use std::sync::Arc;

use dpp_kernels::{FeatureMap, ProductFeatures, Term};

use super::fourier::Fourier;

/// Some features of one term of a kernel: its Fourier features times its explicit ones. Either may be missing.
#[derive(Clone)]
#[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "the factors are kept to be saved"))]
pub(crate) struct Block {
    pub(crate) features: Arc<dyn FeatureMap>,
    pub(crate) fourier: Option<Arc<Fourier>>,
    /// The number of the term, if it has explicit features.
    pub(crate) term: Option<usize>,
}

impl Block {
    /// Takes a term with its number. `None` if there is no factor at all.
    pub(crate) fn new(fourier: Option<Arc<Fourier>>, term: Option<(usize, &Term)>) -> Option<Self> {
        let term = term.filter(|(_, term)| !term.maps().is_empty());
        let stationary = fourier.iter().map(|fourier| Arc::clone(fourier) as Arc<dyn FeatureMap>);
        let explicit = term.iter().flat_map(|(_, term)| term.maps()).cloned();

        let features =
            stationary.chain(explicit).reduce(|left, right| Arc::new(ProductFeatures(left, right)))?;
        Some(Self { features, fourier, term: term.map(|(number, _)| number) })
    }
}
