//! From the data and the options to what is searched.

use dpp_core::{check, views};
use dpp_kernels::{Parameter, Role, Tunable};
use faer::MatRef;

use super::Fitter;
use super::centers::Centers;
use super::crowds;
use super::data::{self, Axis, Spread, typical_length, typical_variance};
use super::settings::{Change, Wishes, check_names};
use super::variables::{Latitude, Variable};
use crate::fit::outcome::log_of;
use crate::gp::Mean;
use crate::observations::Observations;
use crate::{Error, Gp};

/// The centre of the noise, as a share of the values' variance.
const NOISE_SHARE: f64 = 0.005;
/// A fitted mean has a normal prior around the values' own, this many of their deviations wide; or without priors this.
const MEAN_SIGMA: f64 = 1.0;
const FREE_MEAN_SIGMA: f64 = 1e6;

pub(super) struct Problem<K> {
    pub(super) kernel: K,
    /// For all rows of the data. If the noise is fitted, it is 1 here.
    pub(super) observations: Observations,
    pub(super) outputs: Vec<usize>,
    /// The rows that are not copies.
    pub(super) kept: Vec<usize>,
    pub(super) spreads: Vec<Spread>,
    pub(super) axes: Vec<Axis>,
    /// The kernel's parameters, then a factor on the noise of each output.
    pub(super) variables: Vec<Variable>,
    /// As [`Evidence`](crate::fit::evidence::Evidence) takes them.
    pub(super) shift_deviations: Option<Vec<f64>>,
}

impl<K: Tunable> Fitter<K> {
    pub(super) fn problem(&self, x: MatRef<'_, f64>, y: &[f64]) -> Result<Problem<K>, Error> {
        let fits_mean = self.fits_mean()?;
        let base =
            if fits_mean { Gp { mean: Mean::Constant(0.0), ..self.gp.clone() } } else { self.gp.clone() };
        let mut observations = Observations::new(&base, x, y, self.known_noise().unwrap_or(1.0.into()))?;
        check::nonzero("the number of observations", y.len())?;

        let parameters = self.described(x.ncols())?;
        let output_count = self.output_count(&parameters)?;
        let outputs = match self.outputs {
            Some(j) => x
                .col(j)
                .iter()
                .map(|&index| crate::gp::output(index, output_count))
                .collect::<Result<_, _>>()?,
            None => vec![0; y.len()],
        };
        check_names(&self.settings, &self.names(&parameters, output_count))?;

        // Repeats are judged against the spread of all rows, and the scales then come from those that are kept.
        let mut centered = observations.clone();
        let of_all = data::center(&mut centered, &outputs, output_count, &vec![1.0; y.len()], fits_mean)?;
        let kept = match self.known_noise {
            Some(_) => centered.distinct(x)?,
            None => data::without_copies(centered, x, &outputs, &of_all),
        };
        let distinct = views::select_rows(x, &kept);
        let x = distinct.as_ref();
        let axes = x.col_iter().map(Axis::of).collect::<Result<Vec<_>, _>>()?;

        let mut weights = vec![0.0; y.len()];
        for (&row, share) in kept.iter().zip(crowds::site_shares(x, &axes)) {
            weights[row] = share;
        }
        let spreads = data::center(&mut observations, &outputs, output_count, &weights, fits_mean)?;

        // A linear kernel's origin and the mean trade against each other, so the origin moves only if the mean can.
        let middle: Vec<f64> = axes.iter().map(|axis| axis.middle).collect();
        let given = self.gp.kernel();
        let kernel = if fits_mean {
            given.centered_at(&middle)
        } else {
            given.with_log_parameters(&given.log_parameters())
        }?;

        let centers = Centers {
            kernel: &kernel,
            given: kernel.log_parameters(),
            parameters: &parameters,
            x,
            axes: &axes,
            spreads: &spreads,
            outputs: self.outputs,
        };
        let mut variables = self.kernel_variables(&centers)?;
        let fallback = match typical_variance(&spreads) {
            Some(variance) => variance,
            None => dpp_core::vector::largest(&kernel.diagonal(x)?).max(f64::MIN_POSITIVE / NOISE_SHARE),
        };
        let variances: Vec<f64> = spreads.iter().map(|spread| spread.variance.unwrap_or(fallback)).collect();
        for (output, &variance) in variances.iter().enumerate() {
            variables.push(self.noise_variable(output, variance)?);
        }

        let sigma = if self.has_priors { MEAN_SIGMA } else { FREE_MEAN_SIGMA };
        let shift_deviations =
            fits_mean.then(|| variances.iter().map(|variance| sigma * variance.sqrt()).collect());
        Ok(Problem { kernel, observations, outputs, kept, spreads, axes, variables, shift_deviations })
    }

    fn fits_mean(&self) -> Result<bool, Error> {
        let mut fits = !matches!(self.gp.mean, Mean::Function(_));
        for setting in self
            .settings
            .iter()
            .filter(|setting| setting.pattern.starts_with("mean[") || setting.pattern == "mean")
        {
            if !matches!(setting.change, Change::Frozen) || setting.pattern != "mean" {
                let problem =
                    "a mean can only be frozen as a whole; give its value to `Gp::with_mean`".to_owned();
                return Err(Error::ParameterSetting { name: setting.pattern.clone(), problem });
            }
            fits = false;
        }
        Ok(fits)
    }

    /// The kernel's parameters, checked, since a user's kernel may describe them wrongly.
    fn described(&self, dim: usize) -> Result<Vec<Parameter>, Error> {
        let parameters = self.gp.kernel.parameters(dim)?;
        let logs = self.gp.kernel.log_parameters();
        check::matches("the number of parameters", logs.len(), parameters.len())?;
        check::finite_slice("the list of parameters", &logs)?;

        for parameter in &parameters {
            match parameter.role() {
                Role::Lengthscale { coordinates } | Role::Period { coordinates } => {
                    check::indices("a parameter's coordinate", coordinates, dim)?;
                }
                Role::RelativeVariance { coordinate, category } => {
                    check::index("a parameter's coordinate", *coordinate, dim)?;
                    check::index("a parameter's category", *category, parameters.len())?;
                }
                _ => {}
            }
        }
        Ok(parameters)
    }

    fn output_count(&self, parameters: &[Parameter]) -> Result<usize, Error> {
        let Some(chosen) = self.outputs else { return Ok(1) };
        let counts = parameters.iter().filter_map(|parameter| match *parameter.role() {
            Role::RelativeVariance { coordinate, category } if coordinate == chosen => Some(category + 1),
            _ => None,
        });
        counts.max().ok_or(Error::NoOutputs { coordinate: chosen })
    }

    /// The name of the noise or the mean of an output.
    pub(super) fn name_for(&self, output: usize, name: &str) -> String {
        if self.outputs.is_some() { format!("{name}[{output}]") } else { name.to_owned() }
    }

    /// Every name that an option may use.
    fn names(&self, parameters: &[Parameter], output_count: usize) -> Vec<String> {
        let mut names: Vec<String> = parameters.iter().map(Parameter::name).collect();
        if self.known_noise.is_none() {
            names.extend((0..output_count).map(|output| self.name_for(output, "noise")));
        }
        names.push("mean".to_owned());
        names
    }

    fn wishes(&self, name: &str, role: &Role) -> Result<Wishes, Error> {
        let mut wishes = Wishes::of(&self.settings, name, role)?;
        if !wishes.is_frozen {
            let earlier = self.warm_start.iter().find(|estimate| estimate.name == name);
            let warm = earlier.map(|estimate| log_of(role, estimate.value)).filter(|log| log.is_finite());
            wishes.start = wishes.start.or(warm);
        }
        Ok(wishes)
    }

    fn kernel_variables(&self, centers: &Centers<'_>) -> Result<Vec<Variable>, Error> {
        let parameters = centers.parameters;
        let wishes = parameters.iter().map(|parameter| self.wishes(&parameter.name(), parameter.role()));
        let wishes = wishes.collect::<Result<Vec<_>, _>>()?;
        let given = wishes.iter().zip(self.gp.kernel.log_parameters());
        let held: Vec<_> =
            given.map(|(wishes, log)| wishes.is_frozen.then(|| wishes.start.unwrap_or(log))).collect();

        let mut variables = Vec::new();
        for ((parameter, wishes), center) in parameters.iter().zip(&wishes).zip(centers.logs(&held)?) {
            let role = parameter.role().clone();
            let mut variable = if wishes.is_frozen {
                Variable::held(parameter.name(), role, center)
            } else {
                Variable::free(parameter.name(), role, center, Latitude::of(parameter.role()), wishes)
            };

            if let Role::Lengthscale { coordinates } = parameter.role() {
                let length = |length| typical_length(centers.axes, coordinates, length);
                variable = variable.open_to_crowd(length(|axis| axis.extent) / length(Axis::breadth), wishes);
            }

            // The data say nothing of a length along which all points are equal.
            if let Role::Lengthscale { coordinates } | Role::Period { coordinates } = parameter.role()
                && typical_length(centers.axes, coordinates, |axis| axis.extent) == 0.0
            {
                variable = Variable::held(variable.name, variable.role, variable.center);
            }
            variables.push(variable);
        }
        Ok(variables)
    }

    fn noise_variable(&self, output: usize, variance: f64) -> Result<Variable, Error> {
        let name = self.name_for(output, "noise");
        if self.known_noise.is_some() {
            return Ok(Variable::held(name, Role::Variance, 0.0));
        }

        let wishes = self.wishes(&name, &Role::Variance)?;
        match (wishes.is_frozen, wishes.start) {
            (false, _) => {
                let center = (NOISE_SHARE * variance).ln();
                Ok(Variable::free(name, Role::Variance, center, Latitude::NOISE, &wishes))
            }
            (true, Some(log)) => Ok(Variable::held(name, Role::Variance, log)),
            (true, None) => {
                let problem = "it has no value to keep; use `with_known_noise`".to_owned();
                Err(Error::ParameterSetting { name, problem })
            }
        }
    }
}
