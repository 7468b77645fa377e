//! What it tells that the half-ball `H` behind a place is empty, but for the points that are known.
//!
//! It adds `K (I − K_H)⁻¹ K` to the kernel. That is `u(a) · u(b)`, with `u_j = λ_j φ_j / √(1 − λ_j)` for the eigenpairs
//! of `K` on `H`. The half-ball is the same when turned about the sweep's axis. So each `u_j` is a function of two
//! distances, behind and aside, times a harmonic of the angle about that axis. The plane has two angles, and a line one.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use dpp_core::simd::Aligned;
use dpp_core::{dense, parallel, views};
use dpp_kernels::GaussLegendre;
use dpp_linalg::Spectrum;
use faer::{Mat, MatRef};

use super::Lag;
use crate::Error;
use crate::isotropic::profile::Profile;

/// Values of `u` that share a register.
pub(super) const WIDTH: usize = 8;
pub(super) type Block = [f32; WIDTH];

/// A rule has this many nodes beyond those that its length calls for.
const SPARE_NODES: usize = 2;
/// Its eigenvectors would take seconds beyond this many.
const MOST_NODES: usize = 1500;
/// The most blocks of a table, which is 128 MiB of them.
const MOST_BLOCKS: f64 = 4_194_304.0;

/// How closely `u` is followed.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    /// The least eigenvalue that is kept.
    pub(super) eigenvalue: f64,
    /// The frequency beyond which the density is below that.
    pub(super) frequency: f64,
    /// The step of the table, in wavelengths of that frequency.
    pub(super) step: f64,
}

pub(super) struct Vacancy {
    /// The steps of the table along each distance, and their number in a unit of length.
    steps: usize,
    per_length: f64,
    /// For each place of the table, all its blocks.
    table: Vec<Aligned<Block>>,
    /// For each block, `2ℓ` if it goes with `cos ℓθ`, and `2ℓ + 1` with `sin ℓθ`.
    waves: Vec<usize>,
}

/// A quadrature on `H`. Each node is a circle about the axis.
struct Rule {
    /// Behind and aside.
    nodes: Vec<[f64; 2]>,
    root_weights: Vec<f64>,
    /// The angles of a circle.
    angles: usize,
}

impl Rule {
    fn new(dim: usize, radius: f64, frequency: f64) -> Result<Self, Error> {
        // A Gauss rule with `π f` nodes to a unit of length integrates products of waves of frequency `f`.
        let count = |length: f64| (PI * frequency * length).ceil() as usize + SPARE_NODES;

        let mut nodes = Vec::new();
        let mut weights = Vec::new();
        for (distance, width) in GaussLegendre::new(count(radius))?.on(0.0, radius) {
            if dim == 1 {
                nodes.push([distance, 0.0]);
                weights.push(width);
                continue;
            }
            for (latitude, arc) in GaussLegendre::new(count(FRAC_PI_2 * distance))?.on(0.0, FRAC_PI_2) {
                let aside = distance * latitude.sin();
                nodes.push([distance * latitude.cos(), aside]);
                weights.push(width * distance * arc * if dim == 2 { 2.0 } else { TAU * aside });
            }
        }

        let angles = if dim < 3 { dim } else { 2 * count(2.0 * radius) };
        Ok(Self { nodes, root_weights: weights.into_iter().map(f64::sqrt).collect(), angles })
    }

    fn harmonics(&self) -> usize {
        self.angles / 2 + 1
    }

    /// The number of waves, cosine and sine, that a harmonic has. An angle has as many mirror images.
    fn multiplicity(&self, harmonic: usize) -> usize {
        if (2 * harmonic).is_multiple_of(self.angles) { 1 } else { 2 }
    }

    /// For each harmonic `ℓ`, the mean of `K cos ℓθ` between the nodes, weighted, and some circles.
    fn kernels(&self, kernel: &Profile, circles: &[[f64; 2]]) -> Vec<Mat<f64>> {
        let angle = |k: usize| TAU * k as f64 / self.angles as f64;
        let nodes = self.nodes.len();

        let mut by_angle = Mat::zeros(nodes * circles.len(), self.harmonics());
        for k in 0..self.harmonics() {
            let (sine, cosine) = angle(k).sin_cos();
            let values = by_angle.col_as_slice_mut(k);
            for (column, &[behind, aside]) in values.chunks_mut(nodes).zip(circles) {
                for (square, &[node_behind, node_aside]) in column.iter_mut().zip(&self.nodes) {
                    let across = (node_aside - cosine * aside).powi(2) + (sine * aside).powi(2);
                    *square = (node_behind - behind).powi(2) + across;
                }
            }
            kernel.at_squares(values);
        }

        let share = |k: usize| self.multiplicity(k) as f64 / self.angles as f64;
        let cosines = Mat::from_fn(self.harmonics(), self.harmonics(), |k, l| share(k) * angle(k * l).cos());
        let by_harmonic = dense::times(by_angle.as_ref(), cosines.as_ref());
        let weighted = |l: usize| {
            let values = by_harmonic.col_as_slice(l);
            views::from_fn(nodes, circles.len(), |i, j| self.root_weights[i] * values[j * nodes + i])
        };
        (0..self.harmonics()).map(weighted).collect()
    }

    /// The map from the weighted kernel of a harmonic to `u`. `None` if `I − K_H` is singular.
    fn modes(&self, harmonic: usize, kernel: MatRef<'_, f64>, least: f64) -> Result<Option<Mat<f64>>, Error> {
        let operator =
            Mat::from_fn(kernel.nrows(), kernel.ncols(), |i, j| kernel[(i, j)] * self.root_weights[j]);
        let spectrum = Spectrum::nearest(operator.as_ref())?;
        let eigenvalues = spectrum.eigenvalues();
        if eigenvalues.iter().any(|&eigenvalue| eigenvalue >= 1.0) {
            return Ok(None);
        }

        let kept = Vec::from_iter((0..eigenvalues.len()).filter(|&j| eigenvalues[j] > least));
        let vectors = Vec::from_iter(spectrum.vectors().columns(&kept));
        let scale = |j: usize| (self.multiplicity(harmonic) as f64 / (1.0 - eigenvalues[kept[j]])).sqrt();
        Ok(Some(Mat::from_fn(kept.len(), kernel.nrows(), |j, i| scale(j) * vectors[j][i])))
    }
}

impl Vacancy {
    /// `kernel` has no frequencies far beyond the resolution's. `None` if the half-ball is too large for it.
    pub(super) fn new(
        kernel: &Profile,
        dim: usize,
        radius: f64,
        resolution: Resolution,
    ) -> Result<Option<Self>, Error> {
        let wavelengths = resolution.frequency * radius;
        if (PI * wavelengths).powi(dim.min(2) as i32) > MOST_NODES as f64 {
            return Ok(None);
        }
        let rule = Rule::new(dim, radius, resolution.frequency)?;
        let on_nodes = rule.kernels(kernel, &rule.nodes);
        let modes = parallel::map(true, on_nodes.iter().enumerate(), |(harmonic, kernel)| {
            rule.modes(harmonic, kernel.as_ref(), resolution.eigenvalue)
        });
        let Some(modes) = modes.into_iter().collect::<Result<Option<Vec<_>>, _>>()? else { return Ok(None) };

        // The wave of each block, and its first mode.
        let mut blocks = Vec::new();
        for (harmonic, modes) in modes.iter().enumerate() {
            for wave in 2 * harmonic..2 * harmonic + rule.multiplicity(harmonic) {
                blocks.extend((0..modes.nrows()).step_by(WIDTH).map(|first| (wave, first)));
            }
        }

        let steps = (wavelengths / resolution.step).ceil().max(1.0) as usize;
        let length = |step: usize| radius * step as f64 / steps as f64;
        let asides = if dim == 1 { 1 } else { steps };
        if steps as f64 * asides as f64 * blocks.len() as f64 > MOST_BLOCKS {
            return Ok(None);
        }
        let table = parallel::map(true, 0..=asides, |aside| {
            let circles = Vec::from_iter((0..=steps).map(|behind| [length(behind), length(aside)]));
            let kernels = rule.kernels(kernel, &circles);
            let u = Vec::from_iter(
                modes.iter().zip(kernels).map(|(modes, k)| dense::times(modes.as_ref(), k.as_ref())),
            );

            let block = |behind: usize, &(wave, first): &(usize, usize)| {
                let values = &u[wave / 2].col_as_slice(behind)[first..];
                Aligned(std::array::from_fn(|lane| values.get(lane).map_or(0.0, |&value| value as f32)))
            };
            Vec::from_iter(
                (0..=steps).flat_map(|behind| blocks.iter().map(move |which| block(behind, which))),
            )
        });

        let waves = blocks.iter().map(|&(wave, _)| wave).collect();
        Ok(Some(Self { steps, per_length: steps as f64 / radius, table: table.concat(), waves }))
    }

    /// The number of blocks of `u`.
    pub(super) fn len(&self) -> usize {
        self.waves.len()
    }

    /// Writes `u` at a lag within the half-ball, by bilinear interpolation.
    #[inline(always)]
    pub(super) fn write(&self, [behind, outer, inner]: Lag, u: &mut [Block]) {
        let aside = (outer * outer + inner * inner).sqrt();
        let [(i, s), (j, t)] = [behind, aside].map(|distance| {
            let steps = distance * self.per_length;
            let whole = (steps as u32).min(self.steps as u32 - 1);
            (whole as usize, (steps - f64::from(whole)) as f32)
        });
        let corner = |i: usize, j: usize| &self.table[(j * (self.steps + 1) + i) * u.len()..][..u.len()];
        let corners = [corner(i, j), corner(i + 1, j), corner(i, j + 1), corner(i + 1, j + 1)];
        let shares = [(1.0 - s) * (1.0 - t), s * (1.0 - t), (1.0 - s) * t, s * t];

        let turn = [inner, outer].map(|along| (along / (aside + f64::MIN_POSITIVE)) as f32);
        let mut harmonic = 0;
        let mut phase = [1.0, 0.0];
        for (block, (u, &wave)) in u.iter_mut().zip(&self.waves).enumerate() {
            while harmonic < wave / 2 {
                phase = [phase[0] * turn[0] - phase[1] * turn[1], phase[0] * turn[1] + phase[1] * turn[0]];
                harmonic += 1;
            }
            let [a, b, c, d] =
                [corners[0][block].0, corners[1][block].0, corners[2][block].0, corners[3][block].0];
            for lane in 0..WIDTH {
                let sum =
                    shares[0] * a[lane] + shares[1] * b[lane] + shares[2] * c[lane] + shares[3] * d[lane];
                u[lane] = phase[wave % 2] * sum;
            }
        }
    }
}
