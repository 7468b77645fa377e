use std::sync::Arc;

use dpp_kernels::{FeatureMap, ProductFeatures, Term};
use faer::Mat;

use super::fourier::Fourier;
use super::sketch::Sketch;

/// Some features of one term of a kernel: its Fourier features times its explicit ones. Either may be missing.
#[derive(Clone)]
#[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "the factors are kept to be saved"))]
pub(crate) struct Block {
    pub(crate) features: Arc<dyn FeatureMap>,
    pub(crate) fourier: Option<Arc<Fourier>>,
    /// The number of the term, if it has explicit features.
    pub(crate) term: Option<usize>,
    /// Those of a [`Sketch`], if the product is one.
    pub(crate) signs: Option<Arc<[Mat<f64>]>>,
}

impl Block {
    /// Takes a term with its number. `None` if there is no factor at all.
    pub(crate) fn new(fourier: Option<Arc<Fourier>>, term: Option<(usize, &Term)>) -> Option<Self> {
        let term = term.filter(|(_, term)| !term.maps().is_empty());
        let stationary = fourier.iter().map(|fourier| Arc::clone(fourier) as Arc<dyn FeatureMap>);
        let explicit = term.iter().flat_map(|(_, term)| term.maps()).cloned();

        let features =
            stationary.chain(explicit).reduce(|left, right| Arc::new(ProductFeatures(left, right)))?;
        Some(Self { features, fourier, term: term.map(|(number, _)| number), signs: None })
    }

    pub(crate) fn sketched(
        fourier: Arc<Fourier>,
        (number, term): (usize, &Term),
        signs: Arc<[Mat<f64>]>,
    ) -> Self {
        let sketch =
            Sketch { fourier: Arc::clone(&fourier), maps: term.maps().to_vec(), signs: Arc::clone(&signs) };
        Self { features: Arc::new(sketch), fourier: Some(fourier), term: Some(number), signs: Some(signs) }
    }
}
