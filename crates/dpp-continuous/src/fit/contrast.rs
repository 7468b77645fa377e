//! The contrast between a pattern's `K` and a model's.

use dpp_core::check;

use super::family::Trial;
use crate::Error;
use crate::isotropic::ripley::k_function;
use crate::pattern::Pattern;
use crate::pattern::ripley::radii_up_to;

/// The kernel is taken as constant below this share of the first positive radius.
const SHORTEST: f64 = 1e-2;
/// The largest radii that are served, in spacings.
const RADII: std::ops::Range<f64> = 1e-9..1e9;

pub(super) struct Contrast {
    radii: Vec<f64>,
    /// `√K̂` at each.
    roots: Vec<f64>,
    dim: usize,
}

impl Contrast {
    pub(super) fn new(pattern: &Pattern<'_>, largest_radius: Option<f64>) -> Result<Self, Error> {
        let window = pattern.window;
        let radii = largest_radius.map_or_else(|| window.default_radii(pattern.len()), radii_up_to);
        let spacing = pattern.spacing();
        let in_spacings: Vec<f64> = radii.iter().map(|radius| radius / spacing).collect();
        let largest = in_spacings[radii.len() - 1];
        let requirement = "from 1e-9 to 1e9 times the spacing of the points; set it by `by_contrast_up_to`";
        check::that("the largest radius", largest, RADII.contains(&largest), requirement)?;

        let volume_per_point = pattern.volume_per_point();
        let roots = pattern.k_function(&radii)?.iter().map(|k| (k / volume_per_point).sqrt()).collect();
        Ok(Self { radii: in_spacings, roots, dim: pattern.dim() })
    }

    pub(super) fn of(&self, model: &Trial<'_>) -> Result<f64, Error> {
        let (transform, densities) =
            model.spectrum(SHORTEST * self.radii[1]..self.radii[self.radii.len() - 1]);
        let kernel = transform.profile(&densities);
        let pair_correlation = |distance: f64| Ok((1.0 - kernel.at(distance).powi(2)).max(0.0));

        let k = k_function(pair_correlation, &self.radii, self.dim)?;
        Ok(k.iter().zip(&self.roots).map(|(k, root)| (k.sqrt() - root).powi(2)).sum())
    }
}
