use dpp_core::{check, saved};
use serde::{Deserialize, Serialize};

use crate::survey::check_probabilities;
use crate::{Error, SurveyDesign, subset};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    probabilities: Vec<f64>,
    order: Vec<usize>,
}

saved::by_record!(
    SurveyDesign,
    "SurveyDesign",
    |design| Record { probabilities: design.marginals(), order: design.order() },
    |Record { probabilities, order }| load(&probabilities, &order)
);

fn load(probabilities: &[f64], order: &[usize]) -> Result<SurveyDesign, Error> {
    check_probabilities(probabilities)?;
    let uncertain = (0..probabilities.len()).filter(|&item| probabilities[item].fract() > 0.0);
    let is_right = subset::sorted(order, probabilities.len())?.into_iter().eq(uncertain);
    check::that(
        "the number of units in the order",
        order.len() as f64,
        is_right,
        "those with a probability between 0 and 1",
    )?;
    Ok(SurveyDesign::in_order(probabilities, order.iter().map(|&item| (item, probabilities[item]))))
}
