//! Stationary models in a polygon on a map, against their kernels summed over a fine grid.

use anyhow::Result;
use dpp_continuous::{Gauss, Matern, Measure, StationaryDpp, StationaryOptions, Window};
use faer::{Mat, mat};

use super::statistics::{Statistic, chi_square, means};
use super::{DEAR, NEAR, Outcome, Suite};

/// The window is an L with a hole. In its own coordinates its edges run along the lines of the grid.
const OUTER: [[f64; 2]; 6] = [[0.0, 0.0], [0.0, 1.0], [0.75, 1.0], [0.75, 0.5], [1.5, 0.5], [1.5, 0.0]];
const HOLE: [[f64; 2]; 4] = [[0.25, 0.25], [0.5, 0.25], [0.5, 0.5], [0.25, 0.5]];
const CELLS: [usize; 2] = [96, 64];
const STEP: f64 = 1.0 / 64.0;
/// On the map it is turned by the angle with this cosine and sine, and moved here.
const TURN: [f64; 2] = [0.8, 0.6];
const ORIGIN: [f64; 2] = [512_345.0, 5_412_345.0];
const INTENSITY: f64 = 20.0;
/// Neither margin nor truncation then biases a statistic by a tenth of its standard error.
const TOLERANCE: f64 = 5e-4;

fn is_inside([x, y]: [f64; 2]) -> bool {
    let is_in_hole = (0.25..0.5).contains(&x) && (0.25..0.5).contains(&y);
    (x < 0.75 || y < 0.5) && !is_in_hole
}

fn turned([x, y]: [f64; 2]) -> [f64; 2] {
    [TURN[0] * x - TURN[1] * y, TURN[1] * x + TURN[0] * y]
}

fn from_the_map(x: f64, y: f64) -> [f64; 2] {
    let [x, y] = [x - ORIGIN[0], y - ORIGIN[1]];
    [TURN[0] * x + TURN[1] * y, TURN[0] * y - TURN[1] * x]
}

fn window() -> Result<Window> {
    let ring = |ring: &[[f64; 2]]| {
        ring.iter().map(|&vertex| [0, 1].map(|j| ORIGIN[j] + turned(vertex)[j])).collect::<Vec<_>>()
    };
    Ok(Window::polygon(&ring(&OUTER), &[ring(&HOLE)])?)
}

fn options() -> Result<StationaryOptions> {
    Ok(StationaryDpp::options().with_tolerance(TOLERANCE)?)
}

/// The centres of the cells of the grid that are in the window.
fn centres() -> Vec<[f64; 2]> {
    let centre = |cell: usize| [cell % CELLS[0], cell / CELLS[0]].map(|place| (place as f64 + 0.5) * STEP);
    (0..CELLS[0] * CELLS[1]).map(centre).filter(|&centre| is_inside(centre)).collect()
}

/// A process in the window.
struct Law {
    /// `C / ρ` at a lag on the map.
    correlation: fn([f64; 2]) -> f64,
    /// The chance of keeping a point, by the window's own coordinates.
    chance: fn([f64; 2]) -> f64,
}

impl Law {
    /// Tests the count, its variance, the sums of the coordinates, and the pairs as weighted by the squared
    /// correlation.
    fn test(&self, draws: &[Mat<f64>]) -> Outcome {
        let statistics: Vec<[f64; 4]> = draws.iter().map(|x| self.statistics(x)).collect();
        let lags = self.lags();
        Ok((self.fit(&statistics, &lags, 1.0), self.fit(&statistics, &lags, DEAR)))
    }

    fn statistics(&self, x: &Mat<f64>) -> [f64; 4] {
        let pairs = (0..x.nrows()).flat_map(|i| (0..i).map(move |k| (i, k)));
        let close =
            pairs.map(|(i, k)| 2.0 * (self.correlation)([0, 1].map(|j| x[(i, j)] - x[(k, j)])).powi(2));
        let sum = |j: usize| x.row_iter().map(|x| from_the_map(x[0], x[1])[j]).sum();
        [x.nrows() as f64, sum(0), sum(1), close.sum()]
    }

    /// The lags of the grid on the map, each with the mean number of pairs that independent points would have there.
    fn lags(&self) -> Vec<([f64; 2], f64)> {
        let width = 2 * CELLS[0];
        let cells: Vec<([f64; 2], f64)> =
            centres().into_iter().map(|centre| (centre, self.mass(centre))).collect();
        let mut pairs = vec![0.0; width * 2 * CELLS[1]];
        for (a, first) in &cells {
            for (b, second) in &cells {
                let [x, y] = [0, 1].map(|j| ((a[j] - b[j]) / STEP + CELLS[j] as f64) as usize);
                pairs[y * width + x] += first * second;
            }
        }

        let lag = |at: usize| [0, 1].map(|j| ([at % width, at / width][j] as f64 - CELLS[j] as f64) * STEP);
        pairs.into_iter().enumerate().map(|(at, pairs)| (turned(lag(at)), pairs)).collect()
    }

    fn mass(&self, centre: [f64; 2]) -> f64 {
        INTENSITY * STEP * STEP * (self.chance)(centre)
    }

    /// Against the law whose range is longer by a factor.
    fn fit(&self, statistics: &[[f64; 4]], lags: &[([f64; 2], f64)], factor: f64) -> Statistic {
        let moment =
            |of: fn([f64; 2]) -> f64| centres().into_iter().map(|x| self.mass(x) * of(x)).sum::<f64>();
        let mean = moment(|_| 1.0);

        let mut squares = 0.0;
        let mut close = 0.0;
        for &(lag, pairs) in lags {
            let square = (self.correlation)(lag.map(|x| x / factor)).powi(2);
            squares += pairs * square;
            close += pairs * (1.0 - square) * (self.correlation)(lag).powi(2);
        }

        // Taking out the part of the pairs that goes with the count leaves more of the repulsion to see.
        let row = |&[count, x, y, pairs]: &[f64; 4]| {
            vec![count, (count - mean).powi(2), x, y, pairs - 2.0 * close * (count / mean - 1.0)]
        };
        let expected = [mean, mean - squares, moment(|x| x[0]), moment(|x| x[1]), close];
        means(&Vec::from_iter(statistics.iter().map(row)), &expected)
    }
}

fn gauss([x, y]: [f64; 2]) -> f64 {
    (-(x * x + y * y) / 0.0144).exp()
}

pub(super) fn register(suite: &mut Suite) {
    suite.add("continuous/window/uniform", 600_000, |trial| {
        let window = window()?;
        let square_of = |[x, y]: [f64; 2]| (x * 8.0) as usize + 12 * (y * 8.0) as usize;
        let mut counts = [0.0; 96];
        for x in trial.draw(|rng| Ok(window.sample_points(1, rng)?))? {
            counts[square_of(from_the_map(x[(0, 0)], x[(0, 1)]))] += 1.0;
        }

        // The control's density is 5% higher in the L's foot.
        let fit = |in_the_foot: f64| {
            let mut areas = [0.0; 96];
            for centre in centres() {
                areas[square_of(centre)] += if centre[0] > 0.75 { in_the_foot } else { 1.0 };
            }
            let total: f64 = areas.iter().sum();
            chi_square(counts.iter().zip(areas).map(|(&count, area)| (count, area / total)).collect())
        };
        Ok((fit(1.0), fit(NEAR)))
    });

    suite.add("continuous/window/gauss", 10_000, |trial| {
        let model = StationaryDpp::on(&Gauss::new(INTENSITY, 0.12)?, &window()?)?.with_kept_share(0.99995)?;
        Law { correlation: gauss, chance: |_| 1.0 }.test(&trial.sample(&model)?)
    });
    suite.add("continuous/window/matern", 10_000, |trial| {
        let model = options()?.on(&Matern::new(INTENSITY, 0.05, 1.5)?, &window()?)?;
        let correlation = |[x, y]: [f64; 2]| (1.0 + x.hypot(y) / 0.05) * (-x.hypot(y) / 0.05).exp();
        Law { correlation, chance: |_| 1.0 }.test(&trial.sample(&model)?)
    });
    suite.add("continuous/window/anisotropic", 10_000, |trial| {
        let options = options()?.with_anisotropy(mat![[1.6, 0.8], [0.0, 0.5]].as_ref())?;
        let model = options.on(&Gauss::new(INTENSITY, 0.12)?, &window()?)?;
        let correlation = |[x, y]: [f64; 2]| gauss([x / 1.6 - y, 2.0 * y]);
        Law { correlation, chance: |_| 1.0 }.test(&trial.sample(&model)?)
    });
    suite.add("continuous/window/thinned", 20_000, |trial| {
        let chance = |[x, y]: [f64; 2]| 1.0 - 0.5 * x + 0.2 * x * y;
        let stationary = options()?.on(&Gauss::new(INTENSITY, 0.12)?, &window()?)?;
        let model = stationary.thinned(move |x| chance(from_the_map(x[0], x[1])));
        Law { correlation: gauss, chance }.test(&trial.sample(&model)?)
    });
}
