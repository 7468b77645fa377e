use anyhow::Result;
use faer::Mat;
use plotters::prelude::SeriesLabelPosition;
use rand::rngs::StdRng;
use rkhs_sampling::{Error, Subspace};

use super::Canvas;
use super::plot::{Axis, INK, Mark, curve, grid, plot};

pub(super) fn draw(canvas: &Canvas<'_>, rng: &mut StdRng) -> Result<()> {
    let runge = |x: &Mat<f64>| x.col(0).iter().map(|x| (1.0 + 25.0 * x * x).recip()).collect::<Vec<_>>();
    let (space, fine) = (Subspace::h1_polynomials(15)?, grid(-1.0..1.0, 400));
    for (half, (name, x)) in canvas
        .split_evenly((1, 2))
        .iter()
        .zip([("Optimised", space.optimize(15, rng)?), ("Equispaced", grid(-1.0..1.0, 15))])
    {
        let fit = space.fit(x.as_ref(), &runge(&x))?;
        let title = format!("{name}: 15 points, μ = {:.2}", fit.mu());
        println!("{title}");
        let marks = vec![
            Mark::Named("function", curve(&fine, &runge(&fine)), INK[3]),
            Mark::Named("fit", curve(&fine, &fit.eval(fine.as_ref())?), INK[0]),
            Mark::Dots(curve(&x, &runge(&x)), 4, INK[1]),
        ];
        plot(
            half,
            &title,
            Axis::linear("", -1.0..1.0),
            Axis::linear("", -0.6..2.0),
            SeriesLabelPosition::UpperMiddle,
            marks,
        )?;
    }
    Ok(())
}

/// The median number of points with which each method reaches `μ ≤ 2`, as a Markdown table.
pub(super) fn point_counts(rng: &mut StdRng) -> Result<()> {
    const MOST: usize = 300;
    type Method = fn(&Subspace, &mut StdRng) -> Result<Mat<f64>, Error>;
    fn extended(space: &Subspace, mut x: Mat<f64>, rng: &mut StdRng) -> Result<Mat<f64>, Error> {
        while space.mu(x.as_ref())? > 2.0 && x.nrows() < MOST {
            x = space.sample_further(x.as_ref(), 1, rng)?;
        }
        Ok(x)
    }
    let methods: [(&str, Method); 6] = [
        ("`design(2.0)`", |space, rng| space.design(2.0, rng)),
        ("sequential, then further points", |space, rng| extended(space, space.sample_sequential(rng)?, rng)),
        ("Gibbs, then further points", |space, rng| {
            let x = space.gibbs(rng).nth(9).expect("the chain is endless")?;
            extended(space, x, rng)
        }),
        ("projection DPP, then further points", |space, rng| {
            extended(space, space.projection_dpp()?.sample(rng)?, rng)
        }),
        ("Christoffel", |space, rng| space.sample_christoffel(MOST, rng)),
        ("greedy by the power function", |space, rng| space.greedy_power(MOST, rng)),
    ];
    let line = Subspace::h1_polynomials(4)?;
    let spaces = [
        Subspace::h1_polynomials(10)?,
        Subspace::h10_polynomials(10)?,
        Subspace::h1_gaussian_polynomials(5)?,
        line.tensor(&line)?,
    ];
    println!(
        "| Method | H¹, d = 10 | H¹₀, d = 10 | Gaussian H¹, d = 5 | H¹ ⊗ H¹, d = 16 |\n|---|--:|--:|--:|--:|"
    );
    for (name, method) in methods {
        print!("| {name} |");
        for space in &spaces {
            // Another point never raises `μ`, so the shortest sufficient prefix is found by bisection.
            let needed = |x: Mat<f64>| {
                (0..=x.nrows())
                    .collect::<Vec<_>>()
                    .partition_point(|&n| !space.mu(x.subrows(0, n)).is_ok_and(|mu| mu <= 2.0))
            };
            let mut counts: Vec<usize> =
                (0..51).map(|_| method(space, rng).map_or(usize::MAX, needed)).collect();
            counts.sort_unstable();
            print!(" {} |", if counts[25] > MOST { format!("over {MOST}") } else { counts[25].to_string() });
        }
        println!();
    }
    Ok(())
}
