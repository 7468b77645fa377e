//! Points that cover a window evenly.

use dpp_core::check;
use faer::Mat;

use super::Window;
use crate::{Error, Measure};

impl Window {
    /// So many points of low discrepancy inside it, as rows. The mean of a smooth function over them is its mean over
    /// the window, with an error of about `1 / count`.
    ///
    /// # Example
    /// ```
    /// let x = dpp_geometry::Window::polygon(&[[0.0, 0.0], [3.0, 0.0], [3.0, 3.0]], &[])?.spread_points(1000)?;
    /// assert!((x.col(1).sum() / 1000.0 - 1.0).abs() < 3e-3);
    /// # Ok::<(), dpp_geometry::Error>(())
    /// ```
    pub fn spread_points(&self, count: usize) -> Result<Mat<f64>, Error> {
        let dim = self.dim();
        let mut points = check::zeros("the points", count, dim)?;

        // The first coordinate is stratified. The others step by the powers of the root of `xᵈ = x + 1`.
        let root =
            (0..f64::MANTISSA_DIGITS).fold(2.0f64, |root, _| (1.0 + root).powf((dim.max(2) as f64).recip()));
        let steps = Vec::from_iter((0..dim).map(|j| root.powi(-(j as i32))));
        let sides = self.sides();
        for i in 0..count {
            let place = i as f64 + 0.5;
            let share = |j: usize| if j == 0 { place / count as f64 } else { (place * steps[j]).fract() };
            let in_outline = self.outline.as_ref().map(|outline| outline.tiling.at([share(0), share(1)]));
            for (j, &(low, high)) in self.around.ranges().iter().enumerate() {
                points[(i, j)] =
                    (low + in_outline.map_or(share(j) * sides[j], |offsets| offsets[j])).clamp(low, high);
            }
        }
        Ok(points)
    }
}
