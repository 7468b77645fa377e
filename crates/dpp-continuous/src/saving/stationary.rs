use dpp_core::saved::{self, Matrix};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{AnyFamily, Error, Measure, StationaryDpp, ThinnedDpp, UniformMeasure, Window};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a> {
    model: AnyFamily,
    layout: LayoutRecord<'a>,
    least_kept_share: f64,
    budget: Option<u64>,
}

/// The constructor, with its arguments.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum LayoutRecord<'a> {
    On {
        window: Window,
        tolerance: f64,
        anisotropy: Option<Matrix<'a>>,
    },
    Periodic {
        bounds: Vec<(f64, f64)>,
    },
    /// Format version 1 only: a box that was cropped from one twice as wide.
    Border {
        bounds: Vec<(f64, f64)>,
    },
}

/// Its model must be of a built-in family. Its modes are a cache, so loading takes as long as building did.
impl Serialize for StationaryDpp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let model = self.model().family().ok_or_else(|| saved::refusal("a spectral density of your own"))?;
        let layout = match self.built_with() {
            Some(options) => LayoutRecord::On {
                window: self.window().clone(),
                tolerance: options.tolerance(),
                anisotropy: options.anisotropy().map(Matrix::from),
            },
            None => LayoutRecord::Periodic { bounds: self.window().bounds() },
        };

        let record =
            Record { model, layout, least_kept_share: self.least_kept_share(), budget: self.budget() };
        saved::serialize("StationaryDpp", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for StationaryDpp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("StationaryDpp", deserializer, load)
    }
}

fn load(Record { model, layout, least_kept_share, budget }: Record<'_>) -> Result<StationaryDpp, Error> {
    let mut dpp = match layout {
        LayoutRecord::On { window, tolerance, anisotropy } => {
            let mut options = StationaryDpp::options().with_tolerance(tolerance)?;
            if let Some(map) = anisotropy {
                options = options.with_anisotropy(map.view())?;
            }
            options.on(&model, &window)?
        }
        LayoutRecord::Periodic { bounds } => StationaryDpp::periodic(&model, &bounds)?,
        LayoutRecord::Border { bounds } => {
            // It promised no tolerance, and a heavy tail may put the default one out of reach.
            let window = Window::from(UniformMeasure::new(&bounds)?);
            let within = |tolerance| StationaryDpp::options().with_tolerance(tolerance)?.on(&model, &window);
            StationaryDpp::on(&model, &window).or_else(|_| within(0.1)).or_else(|_| within(0.5))?
        }
    };

    if least_kept_share != dpp.least_kept_share() {
        dpp = dpp.with_kept_share(least_kept_share)?;
    }
    Ok(if let Some(budget) = budget { dpp.with_budget(budget) } else { dpp })
}

/// Always an error, which says why. Save the [`stationary`](ThinnedDpp::stationary) process, and thin it again.
impl Serialize for ThinnedDpp {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(saved::refusal("a closure as its chance of keeping a point"))
    }
}
