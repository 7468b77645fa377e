//! What cannot be saved or loaded says why.

use std::fmt::Display;
use std::io;

use anyhow::Result;
use benches::data::uniform;
use dpp_continuous::{Gauss, Ginibre, SpectralDensity, StationaryDpp};
use dpp_core::saved;
use dpp_core::streams::stream;
use dpp_finite::{Dpp, KDpp, KernelLikelihood};
use dpp_kernels::{AnyKernel, Constant, Expansion, FnKernel, Kernel, Matern, Polynomials, Product, Sum};
use faer::{Mat, c64};
use gp_pathwise::{Features, Gp};
use rkhs_sampling::Subspace;
use serde::Serialize;

use super::cases::bytes_of;

#[track_caller]
fn says<V>(result: Result<V, impl Display>, words: &str) {
    let message = result.err().expect("it should be refused").to_string();
    assert!(message.contains(words) && message.matches("the model: ").count() == 1, "{message}");
}

#[derive(Clone)]
struct Flat;

impl SpectralDensity for Flat {
    fn intensity(&self) -> f64 {
        10.0
    }

    fn density(&self, radius: f64, _: usize) -> f64 {
        f64::from(radius < 5.0)
    }
}

#[derive(Serialize)]
struct Legendre;

impl Kernel for Legendre {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        1.0 + 3.0 * x[0] * y[0]
    }

    fn expansion(&self, _: usize) -> Option<Expansion> {
        Polynomials::legendre(2).ok().map(Expansion::features)
    }
}

#[test]
fn a_model_with_code_in_it_cannot_be_saved() -> Result<()> {
    let x = uniform(5, 1, 1);
    let matern = Matern::new(1.5, 1.0)?;
    let closure = FnKernel::new(|x: &[f64], y: &[f64]| x[0].min(y[0]));
    let with_mean = Gp::new(matern.clone()).with_mean_fn(|x| x[0]).condition(x.as_ref(), &[0.0; 5], 0.1)?;
    let stationary = StationaryDpp::periodic(&Gauss::new(10.0, 0.05)?, &[(0.0, 1.0)])?;
    let explicit = Gp::new(Legendre).sample_paths(&[0.0], 1, Features::random(2), &mut stream(1, 0))?;

    says(
        bytes_of(&Gp::new(matern + closure.clone())),
        "cannot save the model: it holds a closure as a kernel",
    );
    says(
        bytes_of(&KernelLikelihood::new(closure, x.as_ref())?.into_owned()?),
        "a closure or a type of your own",
    );
    says(bytes_of(&with_mean), "a closure as its mean");
    says(serde_json::to_string(&with_mean), "a closure as its mean");
    says(bytes_of(&explicit), "the explicit features of a kernel of your own");
    says(bytes_of(&stationary.thinned(|x| x[0])), "a closure as its chance");
    says(bytes_of(&StationaryDpp::periodic(&Flat, &[(0.0, 1.0)])?), "a spectral density of your own");
    says(bytes_of(Ginibre::new(3)?.dpp()), "a feature map or a closure");
    says(bytes_of(&Subspace::h1_polynomials(2)?.with_mercer(Polynomials::legendre(5)?)?), "a feature map");
    Ok(())
}

#[test]
fn data_of_another_kind_or_version_is_named() -> Result<()> {
    let dpp = Dpp::from_likelihood(Mat::<f64>::identity(3, 3).as_ref())?;
    let bytes = bytes_of(&dpp)?;
    let newer = serde_json::to_string(&dpp)?.replace("\"version\":2", "\"version\":3");
    let sum = bytes_of(&(Constant::new(1.0)? + Constant::new(2.0)?))?;

    says(serde_json::from_str::<Dpp>(&newer), "format version 3, and this release reads up to 2");
    says(saved::read::<KDpp>(&bytes[..]), "of the kind Dpp, and KDpp was asked for");
    says(saved::read::<Dpp<c64>>(&bytes[..]), "ComplexDpp was asked for");
    says(saved::read::<Product<Constant, Constant>>(&sum[..]), "Product was asked for");
    says(saved::read::<Sum<Constant, Matern>>(&sum[..]), "Matern was asked for");
    says(saved::read::<AnyKernel>(&bytes[..]), "no built-in kernel");
    says(saved::read::<Dpp>(&bytes[..bytes.len() - 1]), "cut short");
    says(saved::read::<Dpp>(&[&bytes[..], b"\n"].concat()[..]), "other data follows");
    says(saved::read::<Dpp>(&b"item,score\n"[..]), "no saved model");
    Ok(())
}

#[test]
fn a_full_disk_is_an_io_error() -> Result<()> {
    let failure = saved::write(&Constant::new(1.0)?, &mut [0u8; 10][..]);
    assert!(matches!(failure, Err(saved::Error::Io(error)) if error.kind() == io::ErrorKind::WriteZero));
    Ok(())
}

#[test]
fn whatever_depth_can_be_saved_can_be_loaded() -> Result<()> {
    let mut kernel = AnyKernel::new(Constant::new(1.0)?);
    for _ in 0..255 {
        kernel = AnyKernel::new(kernel + Constant::new(1.0)?);
    }

    assert_eq!(saved::read::<AnyKernel>(&bytes_of(&kernel)?[..])?.eval(&[0.0], &[0.0]), 256.0);
    says(bytes_of(&(kernel + Constant::new(1.0)?)), "nested more than 256 deep");
    Ok(())
}
