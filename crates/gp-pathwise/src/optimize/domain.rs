//! Where the next trial may lie: at the values that are given, and at no point that was tried while others are left.

use std::collections::HashSet;

use super::space::Space;

pub(super) struct Domain<'a> {
    pub(super) space: &'a Space,
    /// The code of each axis that is held.
    given: Vec<Option<f64>>,
    /// The bits of the points that have those codes, and may not be asked again.
    tried: HashSet<Vec<u64>>,
}

fn bits(point: &[f64]) -> Vec<u64> {
    point.iter().map(|code| code.to_bits()).collect()
}

impl<'a> Domain<'a> {
    pub(super) fn new(space: &'a Space, given: Vec<Option<f64>>) -> Self {
        Self { space, given, tried: HashSet::new() }
    }

    pub(super) fn is_free(&self, axis: usize) -> bool {
        self.given[axis].is_none() && self.space.axes[axis].levels() > 1.0
    }

    pub(super) fn free_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.given.len()).filter(|&axis| self.is_free(axis))
    }

    /// The nearest code on an axis to a place in the unit interval.
    pub(super) fn code(&self, axis: usize, unit: f64) -> f64 {
        self.given[axis].unwrap_or_else(|| self.space.axes[axis].code(unit))
    }

    /// A point with the given codes in place of its own.
    pub(super) fn project(&self, point: &[f64]) -> Vec<f64> {
        self.given.iter().zip(point).map(|(given, &code)| given.unwrap_or(code)).collect()
    }

    pub(super) fn exclude(&mut self, point: &[f64]) {
        if self.project(point) == point {
            self.tried.insert(bits(point));
        }
    }

    pub(super) fn allows(&self, point: &[f64]) -> bool {
        let size = || self.free_axes().map(|axis| self.space.axes[axis].levels()).product::<f64>();
        !self.tried.contains(&bits(point)) || size() <= self.tried.len() as f64
    }

    /// The first point that it allows, counting on from this one as an odometer does.
    pub(super) fn next_allowed(&self, mut point: Vec<f64>) -> Vec<f64> {
        for _ in 0..self.tried.len() {
            if self.allows(&point) {
                break;
            }
            for j in self.free_axes() {
                let axis = self.space.axes[j];
                if point[j] < axis.high {
                    point[j] = if axis.is_whole { point[j] + 1.0 } else { point[j].next_up() + 0.0 };
                    break;
                }
                point[j] = axis.low + 0.0;
            }
        }
        point
    }
}
