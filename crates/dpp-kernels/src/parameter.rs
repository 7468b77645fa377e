/// What a fit needs to know about one parameter of a [`Tunable`](crate::Tunable) kernel.
///
/// # Example
/// ```
/// use dpp_kernels::{Constant, Matern, Tunable};
///
/// let kernel = Matern::new(2.5, [1.0, 1.0])? + Constant::new(1.0)?;
/// let names: Vec<String> = kernel.parameters(2)?.iter().map(|parameter| parameter.name()).collect();
/// assert_eq!(names, ["0.variance", "0.lengthscale[0]", "0.lengthscale[1]", "1.variance"]);
/// # Ok::<(), dpp_kernels::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) part: Option<usize>,
    name: String,
    pub(crate) role: Role,
}

/// What a parameter measures, and so how it changes with the units of the data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Role {
    /// A factor on a term of the kernel, in the squared units of the values.
    Variance,
    /// A further factor on a term that already has a variance, as in a product.
    Factor,
    /// A distance, in the units of some coordinates.
    Lengthscale {
        /// The coordinates that share it.
        coordinates: Vec<usize>,
    },
    /// The distance after which the kernel repeats.
    Period {
        /// The coordinates that share it.
        coordinates: Vec<usize>,
    },
    /// A number with no units, of order 1.
    Ratio,
    /// A factor on the variance of one category.
    RelativeVariance {
        /// The coordinate that holds the category's index.
        coordinate: usize,
        /// That index.
        category: usize,
    },
    /// A correlation `ρ`. The positive number that stands for it is `(1 + ρ) / (1 − ρ)`.
    Correlation,
    /// An angle in radians, by which the axes of the lengthscales before it are turned. It stands for itself among the
    /// logarithms.
    Angle,
    /// Nothing is known, so a fit starts from the value given.
    Unknown,
}

impl Parameter {
    /// Takes a name such as `variance`, or `lengthscale[2]` for one of a list.
    pub fn new(name: impl Into<String>, role: Role) -> Self {
        Self { part: None, name: name.into(), role }
    }

    /// The name. Inside a sum or a product it starts with the number of its [part](Self::part) and a dot.
    pub fn name(&self) -> String {
        match self.part {
            Some(part) => format!("{part}.{}", self.name),
            None => self.name.clone(),
        }
    }

    /// Which kernel of a sum or a product it belongs to, counting from the left those that have parameters.
    pub fn part(&self) -> Option<usize> {
        self.part
    }

    /// What it measures.
    pub fn role(&self) -> &Role {
        &self.role
    }
}

/// The parameters of two kernels side by side, with the parts of the right one numbered after those of the left.
pub(crate) fn joined(mut left: Vec<Parameter>, mut right: Vec<Parameter>) -> Vec<Parameter> {
    let mut parts = 0;
    for parameter in &mut left {
        parts = parts.max(*parameter.part.get_or_insert(0) + 1);
    }
    for parameter in &mut right {
        parameter.part = Some(parts + parameter.part.unwrap_or(0));
    }
    [left, right].concat()
}
