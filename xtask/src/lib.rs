//! Compiles and runs every Rust block of the manual as a documentation test.

macro_rules! manual {
    ($($name:ident => $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )*};
}

manual! {
    readme => "README.md",
    getting_started => "docs/getting-started.md",
    linalg => "docs/dpp-linalg.md",
    kernels => "docs/dpp-kernels.md",
    finite => "docs/dpp-finite.md",
    continuous => "docs/dpp-continuous.md",
    pathwise => "docs/gp-pathwise.md",
    rkhs => "docs/rkhs-sampling.md",
    saving => "docs/saving.md",
}
