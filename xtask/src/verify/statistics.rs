use statrs::distribution::{ChiSquared, ContinuousCDF};

/// Cells are pooled up to this expected count, at which the χ² law holds far into its tail.
const POOLED: f64 = 25.0;

pub(super) struct Statistic {
    pub(super) label: String,
    /// NaN if the test could not be made, which counts against a law and for no control.
    pub(super) p: f64,
}

impl Statistic {
    /// Joins two tests of one law by Bonferroni's bound, under the label of the first.
    pub(super) fn and(self, other: Self) -> Self {
        Self { p: (-2.0 * largest([-self.p, -other.p])).clamp(0.0, 1.0), ..self }
    }
}

/// Unlike a fold by `f64::max`, it keeps a NaN.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a > b || a.is_nan() { a } else { b }).unwrap_or(f64::NAN)
}

/// Joins standard normal scores by Bonferroni's bound.
pub(super) fn scores(scores: &[f64]) -> Statistic {
    let worst = largest(scores.iter().map(|z| z.abs()));
    let p = (scores.len() as f64 * libm::erfc(worst / std::f64::consts::SQRT_2)).clamp(0.0, 1.0);
    Statistic { label: format!("max z({}) = {worst:.2}", scores.len()), p }
}

/// Pearson's test on `(count, probability)` cells. A count in an impossible cell is a certain failure.
pub(super) fn chi_square(mut cells: Vec<(f64, f64)>) -> Statistic {
    if cells.iter().any(|(_, probability)| !probability.is_finite()) {
        return Statistic { label: "no law".into(), p: f64::NAN };
    }
    if cells.iter().any(|&(count, probability)| count > 0.0 && probability < 1e-13) {
        return Statistic { label: "impossible outcome".into(), p: 0.0 };
    }
    let draws: f64 = cells.iter().map(|cell| cell.0).sum();
    cells.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut pools = vec![(0.0, 0.0)];
    for (count, probability) in cells {
        let open = pools.len() - 1;
        match pools[open] {
            (_, expected) if expected >= POOLED => pools.push((count, probability * draws)),
            (pooled, expected) => pools[open] = (pooled + count, expected + probability * draws),
        }
    }
    if let [.., before, last] = &mut pools[..]
        && last.1 < POOLED
    {
        *before = (before.0 + last.0, before.1 + last.1);
        pools.pop();
    }
    let value: f64 = pools.iter().map(|(count, expected)| (count - expected).powi(2) / expected).sum();
    let freedom = pools.len() - 1;
    let p = ChiSquared::new(freedom as f64).map_or(f64::NAN, |law| law.sf(value));
    Statistic { label: format!("χ²({freedom}) = {value:.1}"), p }
}

/// z-tests that each draw's vector of statistics has the expected mean, joined by Bonferroni's bound.
pub(super) fn means(draws: &[Vec<f64>], expected: &[f64]) -> Statistic {
    means_within(draws, expected, |_| 0.0)
}

/// The same for an approximate sampler, which states that each mean may be off by so much.
pub(super) fn means_within(
    draws: &[Vec<f64>],
    expected: &[f64],
    allowed: impl Fn(usize) -> f64,
) -> Statistic {
    let count = draws.len() as f64;
    let z = |(j, expected): (usize, &f64)| {
        let mean = draws.iter().map(|draw| draw[j]).sum::<f64>() / count;
        let variance = draws.iter().map(|draw| (draw[j] - mean).powi(2)).sum::<f64>() / (count - 1.0);
        // A statistic that is constant may still differ from its value by rounding.
        ((mean - expected).abs() - allowed(j)).clamp(0.0, f64::INFINITY)
            / ((variance / count).sqrt() + 1e-9 * expected.abs() + 1e-300)
    };
    scores(&Vec::from_iter(expected.iter().enumerate().map(z)))
}

/// Tests the mean and variance of each statistic against `(mean, variance)`.
pub(super) fn moments(draws: &[Vec<f64>], expected: &[(f64, f64)]) -> Statistic {
    let with_squares = |draw: &Vec<f64>| {
        draw.iter().zip(expected).flat_map(|(&value, law)| [value, (value - law.0).powi(2)]).collect()
    };
    means(
        &draws.iter().map(with_squares).collect::<Vec<_>>(),
        &expected.iter().flat_map(|law| [law.0, law.1]).collect::<Vec<_>>(),
    )
}

/// The Kolmogorov–Smirnov test, with the Dvoretzky–Kiefer–Wolfowitz bound as its p-value.
pub(super) fn kolmogorov_smirnov(values: &[f64], cdf: impl Fn(f64) -> f64) -> Statistic {
    let count = values.len() as f64;
    let mut levels: Vec<f64> = values.iter().map(|&value| cdf(value)).collect();
    levels.sort_by(f64::total_cmp);

    let gap = |(i, level): (usize, &f64)| (level - (i as f64 + 0.5) / count).abs() + 0.5 / count;
    let distance = largest(levels.iter().enumerate().map(gap));
    Statistic {
        label: format!("D = {distance:.4}"),
        p: (2.0 * (-2.0 * count * distance * distance).exp()).clamp(0.0, 1.0),
    }
}

/// Which hypotheses Holm's procedure rejects. A p-value that is NaN counts as 0.
pub(super) fn holm(p_values: &[f64], level: f64) -> Vec<bool> {
    let p = |i: usize| p_values[i].max(0.0);
    let mut order: Vec<usize> = (0..p_values.len()).collect();
    order.sort_by(|&a, &b| p(a).total_cmp(&p(b)));
    let count =
        order.iter().enumerate().take_while(|&(rank, &i)| p(i) < level / (order.len() - rank) as f64).count();
    (0..p_values.len()).map(|i| order[..count].contains(&i)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holm_steps_down_and_stops() {
        assert_eq!(holm(&[0.03, 0.01, f64::NAN, 0.04], 0.05), [false, true, true, false]);
    }

    #[test]
    fn a_nan_in_a_law_or_a_draw_rejects_no_control() {
        let draws = [vec![1.0, 9.0], vec![2.0, 9.5]];
        let broken = [
            means(&draws, &[f64::NAN, 0.0]),
            means(&draws, &[0.0, f64::NAN]),
            means(&draws, &[f64::INFINITY]),
            means(&[vec![f64::NAN], vec![1.0]], &[0.0]),
            means(&[], &[0.0]),
            kolmogorov_smirnov(&[0.1, 0.2], |_| f64::NAN),
            chi_square(vec![(60.0, f64::NAN), (40.0, 0.0)]),
            means(&draws, &[0.0]).and(scores(&[])),
        ];
        assert!(broken.iter().all(|statistic| statistic.p.is_nan()));
    }

    #[test]
    fn chi_square_has_the_tabulated_tail() {
        assert!((chi_square(vec![(60.0, 0.5), (40.0, 0.5)]).p - 0.0455).abs() < 1e-4);
    }
}
