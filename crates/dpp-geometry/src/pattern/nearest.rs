//! The distances from the points of a pattern to their nearest neighbours.

use dpp_core::{check, parallel, views};
use faer::MatRef;

use super::Pattern;
use crate::{Error, NeighbourTree, Window};

/// The points of a group of the tree, and of one task.
const GROUP: usize = 16;
const BAND: usize = 1024;

impl Window {
    /// Estimates `G` at each radius from a pattern, whose points are the rows of `x`: the chance that a point's nearest
    /// neighbour is at most that far.
    ///
    /// A point that is nearer to the boundary than to any other may have an unseen neighbour. It counts as censored
    /// there, by Kaplan and Meier's estimator, as in spatstat's `Gest`. Points may repeat.
    ///
    /// # Example
    /// ```
    /// use dpp_geometry::{Window, faer::mat};
    ///
    /// let x = mat![[4.0], [5.0], [7.0], [0.5]];
    /// let g = Window::boxed(&[(0.0, 10.0)])?.nearest_neighbour_distribution(x.as_ref(), &[0.9, 1.5, 2.0])?;
    /// assert!(g[0] == 0.0 && (g[1] - 2.0 / 3.0).abs() < 1e-15 && g[2] == 1.0);
    /// # Ok::<(), dpp_geometry::Error>(())
    /// ```
    pub fn nearest_neighbour_distribution(
        &self,
        x: MatRef<'_, f64>,
        radii: &[f64],
    ) -> Result<Vec<f64>, Error> {
        check::each_non_negative("a radius", radii)?;
        let mut sights = Pattern::new(x, self)?.sights()?;
        sights.sort_by(|a, b| a.distance.total_cmp(&b.distance).then(a.is_censored.cmp(&b.is_censored)));

        let mut survival = vec![1.0];
        for (place, sight) in sights.iter().enumerate() {
            let hazard = if sight.is_censored { 0.0 } else { ((sights.len() - place) as f64).recip() };
            survival.push(survival[place] * (1.0 - hazard));
        }
        Ok(radii
            .iter()
            .map(|&radius| 1.0 - survival[sights.partition_point(|sight| sight.distance <= radius)])
            .collect())
    }
}

/// How far a point is from its nearest neighbour, or from the boundary if that is nearer.
struct Sight {
    distance: f64,
    is_censored: bool,
}

impl Pattern<'_> {
    fn sights(&self) -> Result<Vec<Sight>, Error> {
        let tree = NeighbourTree::new((&self.offsets / self.spacing()).transpose(), GROUP)?;
        let edges = self.window.edges();
        let sides = self.window.sides();
        let to_boundary = |x: &[f64]| match &edges {
            Some(edges) => {
                let squares = edges.iter().map(|edge| edge.seen_from([x[0], x[1]]).squared_distance());
                squares.fold(f64::INFINITY, f64::min).sqrt()
            }
            None => x.iter().zip(&sides).map(|(x, side)| x.min(side - x)).fold(f64::INFINITY, f64::min),
        };

        let sight = |(rank, &i): (usize, &usize)| {
            let nearest = tree.search().nearest(views::row(&views::copy_row(tree.points(), rank)), 2)?;
            let distance =
                nearest.iter().map(|other| self.distance(i, tree.order()[other.rank])).fold(0.0, f64::max);
            let boundary = to_boundary(self.point(i));
            Ok(Sight { distance: distance.min(boundary), is_censored: boundary < distance })
        };
        let bands = parallel::map(self.count() > BAND, parallel::ranges(self.count(), BAND), |band| {
            band.clone().zip(&tree.order()[band]).map(sight).collect::<Vec<_>>()
        });
        bands.into_iter().flatten().collect()
    }
}
