//! What a finite number of features does to a Gaussian process.

use anyhow::Result;
use dpp_kernels::{FeatureMap, Kernel, Matern, SquaredExponential};
use gp_pathwise::{Features, Gp, kernel_error};
use plotters::prelude::SeriesLabelPosition;
use rand::rngs::StdRng;

use super::panel::{Drawing, Findings, Panel};
use super::plot::{Axis, Canvas, INK, Mark, Points, curve, grid, plot};

pub(super) const VARIANCE_COLLAPSE: Panel = Panel {
    name: "variance-collapse",
    title: "Keep the uncertainty far from the data",
    library: "gp-pathwise",
    problem: "Here there are far more readings than features. Fitting the features' weights to them, in weight space, \
        leaves the paths too little freedom even where there are no data. The default, hybrid update corrects each \
        path with the true kernel instead.",
    size: (900, 340),
    draw: Drawing::Plot(variance_collapse),
};

pub(super) const KERNEL_ERROR: Panel = Panel {
    name: "feature-error",
    title: "Match a kernel with few features",
    library: "gp-pathwise",
    problem: "Features only approximate their kernel. With random ones the error falls slowly as their number grows. In \
        one to three dimensions a quadrature rule can choose them, and does far better.",
    size: (900, 340),
    draw: Drawing::Plot(error_by_count),
};

const DOMAIN: [(f64, f64); 1] = [(0.0, 1.0)];

fn variance_collapse(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    const PATHS: usize = 4000;
    /// The row of the grid at 1.3, which is ten lengthscales from the data.
    const OUTSIDE: usize = 495;

    let gp = Gp::new(SquaredExponential::new(0.03)?);
    let posterior = gp.condition(grid(-1.0..1.0, 1000).as_ref(), &[0.0; 1000], 1e-2)?;
    let x = grid(-2.0..2.0, 601);
    let exact: Vec<f64> = posterior.variance(x.as_ref())?.into_iter().map(f64::sqrt).collect();

    let mut findings = Findings::new();
    let mut marks = vec![Mark::Named("exact", curve(&x, &exact), INK[3])];
    let hybrid = Features::fixed(Features::random(64).build(gp.kernel(), &[0.0], rng)?);
    let updates = [("hybrid", hybrid.clone(), INK[0]), ("weight-space", hybrid.weight_space(), INK[1])];
    for (name, features, color) in updates {
        let values = posterior.sample_paths(PATHS, features, rng)?.eval(x.as_ref())?;
        let deviations: Vec<f64> =
            values.row_iter().map(|row| row.norm_l2() / (PATHS as f64).sqrt()).collect();
        let percent = 100.0 * deviations[OUTSIDE] / exact[OUTSIDE];
        findings.push(format!(
            "Beyond the data, {name} paths have {percent:.0}% of the spread that they should."
        ));
        marks.push(Mark::Named(name, curve(&x, &deviations), color));
    }

    plot(
        canvas,
        "1,000 readings on [−1, 1], and the same 64 features",
        Axis::linear("x", -2.0..2.0),
        Axis::linear("standard deviation", 0.0..1.6),
        SeriesLabelPosition::UpperMiddle,
        marks,
    )?;
    Ok(findings)
}

fn error_by_count(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<Findings> {
    const REPEATS: usize = 8;
    let kernels: [(&str, &dyn Kernel, i32); 2] = [
        ("Squared exponential", &SquaredExponential::new(0.2)?, 13),
        ("Matérn 5/2", &Matern::new(2.5, 0.2)?, 11),
    ];

    let mut findings = Findings::new();
    for (half, (title, kernel, digits)) in canvas.split_evenly((1, 2)).iter().zip(kernels) {
        let counts = || (4..13).map(|power| 1 << power);
        let rules = (1..=digits).map(|power| Features::quadrature(&DOMAIN, 0.1f64.powi(power)));
        let random = errors(kernel, counts().map(Features::random), REPEATS, rng)?;
        let orthogonal = errors(kernel, counts().map(Features::orthogonal), REPEATS, rng)?;
        let quadrature = errors(kernel, rules, 1, rng)?;

        let (many, by_chance) = random[random.len() - 1];
        let (few, by_rule) = quadrature[quadrature.len() - 1];
        findings.push(format!(
            "{title} kernel: {many} random features miss it by {by_chance:.0e}, and {few} by quadrature by {by_rule:.0e}."
        ));

        let marks = vec![
            Mark::Named("random", random, INK[1]),
            Mark::Named("orthogonal", orthogonal, INK[2]),
            Mark::Named("quadrature", quadrature, INK[0]),
        ];
        let x = Axis::log("features", 4.0..1e4);
        plot(
            half,
            title,
            x,
            Axis::log("largest error", 1e-14..1.0),
            SeriesLabelPosition::MiddleRight,
            marks,
        )?;
    }
    Ok(findings)
}

/// For each choice of features, their number and their mean error.
fn errors(
    kernel: &dyn Kernel,
    choices: impl Iterator<Item = Features>,
    repeats: usize,
    rng: &mut StdRng,
) -> Result<Points> {
    let mut points = Points::new();
    for features in choices {
        let mut count = 0;
        let mut total = 0.0;
        for _ in 0..repeats {
            let basis = features.build(&kernel, &[0.5], rng)?;
            count = basis.count();
            total += kernel_error(&basis, kernel, &DOMAIN)?;
        }
        points.push((count as f64, total / repeats as f64));
    }
    Ok(points)
}
