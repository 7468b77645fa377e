//! The pairs of a pattern that are nearer than some radius.

use super::Pattern;

/// The points in strips across the window's longest side, each as wide as the radius, and in order along each strip.
pub(super) struct Near<'a> {
    pattern: &'a Pattern<'a>,
    radius: f64,
    /// Each point's strip, its place along that, and its number.
    places: Vec<(i64, f64, usize)>,
    across: usize,
}

impl<'a> Near<'a> {
    pub(super) fn new(pattern: &'a Pattern<'a>, radius: f64) -> Self {
        let sides = pattern.window.sides();
        let others = (0..sides.len()).filter(|&side| side != pattern.longest_side);
        let across = others.max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);

        let mut near = Self { pattern, radius, places: Vec::new(), across };
        near.places = (0..pattern.count()).map(|i| (near.strip(i), pattern.point(i)[across], i)).collect();
        near.places.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        near
    }

    fn strip(&self, i: usize) -> i64 {
        (self.pattern.along(i) / self.radius).min(1e15) as i64
    }

    /// The other points nearer than the radius to point `i`, with their distances.
    pub(super) fn of(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let place = self.pattern.point(i)[self.across];
        let level = (self.strip(i) - 1..=self.strip(i) + 1).flat_map(move |strip| {
            let first =
                self.places.partition_point(|&(own, along, _)| (own, along) < (strip, place - self.radius));
            let rest = self.places[first..].iter();
            rest.take_while(move |&&(own, along, _)| own == strip && along <= place + self.radius)
        });
        let apart = level.map(move |&(_, _, k)| (k, self.pattern.distance(i, k)));
        apart.filter(move |&(k, distance)| k != i && distance < self.radius)
    }
}
