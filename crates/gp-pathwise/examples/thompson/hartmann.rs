//! Hartmann's function on the six-dimensional unit cube: four wells, of which the deepest two nearly tie.

const DEPTHS: [f64; 4] = [1.0, 1.2, 3.0, 3.2];
const STEEPNESS: [[f64; 6]; 4] = [
    [10.0, 3.0, 17.0, 3.5, 1.7, 8.0],
    [0.05, 10.0, 17.0, 0.1, 8.0, 14.0],
    [3.0, 3.5, 1.7, 10.0, 17.0, 8.0],
    [17.0, 8.0, 0.05, 10.0, 0.1, 14.0],
];
const CENTERS: [[f64; 6]; 4] = [
    [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
    [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
    [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
    [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
];

/// The least value is −3.32237.
pub(crate) fn hartmann(x: [f64; 6]) -> f64 {
    let well = |i: usize| {
        let square: f64 = (0..6).map(|j| STEEPNESS[i][j] * (x[j] - CENTERS[i][j]).powi(2)).sum();
        -DEPTHS[i] * (-square).exp()
    };
    (0..4).map(well).sum()
}
