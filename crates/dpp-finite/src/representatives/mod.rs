//! Typical rows, with the share of all that each stands for.

mod cloud;
mod facilities;

use dpp_core::check;
use dpp_core::monitor::Task;
use faer::MatRef;
use rand::Rng;

use self::cloud::Cloud;
use crate::{Error, FeatureLikelihood, Likelihood, Real, subset};

/// The sample has at least so many rows, and so many for each pick. It has fewer, down to so many for each, where it
/// would hold more entries than this.
const LEAST_SAMPLE: usize = 8192;
const ROWS_PER_PICK: [usize; 2] = [4, 32];
const MOST_ENTRIES: usize = 1 << 25;

/// Some rows, each with a weight.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WeightedItems {
    /// The rows.
    pub items: Vec<usize>,
    /// The weight of each.
    pub weights: Vec<f64>,
}

/// Picks `size` typical rows, or all if there are fewer. A pick's weight is the share of the rows that are nearest to it.
/// The heaviest come first.
///
/// They leave a small mean squared distance from a row to its nearest pick, as k-means would. Outliers count for little,
/// and up to about 2% of the rows may be junk. Distances are Euclidean, so give the columns comparable units.
///
/// It is greedy facility location on a sample of some 32 rows for each pick, after which each pick moves to the middle of
/// its cell. The shares come from one pass over all rows, in `O(N k d)`. The rows are `f32` or `f64`, and are not copied.
///
/// # Example
/// ```
/// use dpp_finite::{faer::mat, representatives};
///
/// let x = mat![[0.0], [1.0], [2.0], [1.1], [0.9], [10.0], [11.0], [12.0]];
/// let typical = representatives(x.as_ref(), 2, &mut dpp_finite::rand::rng())?;
/// assert_eq!((typical.items, typical.weights), (vec![1, 6], vec![0.625, 0.375]));
/// # Ok::<(), dpp_finite::Error>(())
/// ```
pub fn representatives<F: Real, R: Rng + ?Sized>(
    x: MatRef<'_, F>,
    size: usize,
    mut rng: &mut R,
) -> Result<WeightedItems, Error> {
    of_cloud(&Cloud::new(FeatureLikelihood::new(x)?), size, &mut rng)
}

/// For each row of `x`, the number of the nearest row of `others`. For the rows of some [`representatives`], that is
/// the one that stands for it.
pub fn nearest_rows<F: Real>(x: MatRef<'_, F>, others: MatRef<'_, f64>) -> Result<Vec<usize>, Error> {
    check::matches("the number of columns", others.ncols(), x.ncols())?;
    check::nonzero("the number of other rows", others.nrows())?;
    let cloud = Cloud::new(FeatureLikelihood::new(x)?);
    let others = FeatureLikelihood::new(others)?;
    let others = cloud.points_of(&others, &Vec::from_iter(0..others.item_count()))?;
    Ok(cloud.nearest(&others)?.iter().map(|nearest| nearest.place).collect())
}

fn of_cloud(cloud: &Cloud<'_>, size: usize, rng: &mut dyn Rng) -> Result<WeightedItems, Error> {
    let count = cloud.len();
    check::fits::<[f64; 6]>("the working memory for this many items", count, 1)?;
    if size == 0 || size >= count {
        let items = Vec::from_iter(0..size.min(count));
        return Ok(WeightedItems { weights: vec![(count as f64).recip(); items.len()], items });
    }
    let [least, most] = ROWS_PER_PICK.map(|rows| rows * size);
    let sample_size = (MOST_ENTRIES / cloud.dim().max(1)).clamp(least, most.max(LEAST_SAMPLE));

    // Where most rows are equal, a sample may hold too few others. The rows that are left apart then get their turn.
    let task = Task::new("picks", Some(size));
    let mut items = Vec::new();
    let mut cells = Vec::new();
    let mut apart = Vec::from_iter(0..count);
    while items.len() < size && !apart.is_empty() {
        let mut sample = rand::seq::index::sample(rng, apart.len(), sample_size.min(apart.len())).into_vec();
        sample.sort_unstable();
        let sample = Vec::from_iter(sample.into_iter().map(|place| apart[place]));
        let picks = facilities::locate(&cloud.points(&sample)?, size - items.len(), &task, rng);
        items.extend(picks.into_iter().map(|place| sample[place]));

        cells = cloud.nearest(&cloud.points(&items)?)?;
        for &item in &items {
            cells[item].square = 0.0;
        }
        apart.retain(|&row| cells[row].square > 0.0);
    }
    if items.len() < size {
        items.extend(
            subset::complement(&subset::sorted(&items, count)?, count).into_iter().take(size - items.len()),
        );
    }

    let mut members = vec![0usize; size];
    for (place, &item) in items.iter().enumerate() {
        cells[item].place = place;
    }
    for cell in cells {
        members[cell.place] += 1;
    }
    let mut order = Vec::from_iter(members.into_iter().zip(items));
    order.sort_unstable_by_key(|&(members, item)| (std::cmp::Reverse(members), item));
    let (weights, items) =
        order.into_iter().map(|(members, item)| (members as f64 / count as f64, item)).unzip();
    Ok(WeightedItems { items, weights })
}
