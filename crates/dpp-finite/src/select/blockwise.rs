use dpp_core::{check, views};
use faer::{Mat, MatRef};

use super::scores::ScoreMoments;
use super::{select_in_part, similarity};
use crate::{Error, Greedy, Real};

/// [`select`](crate::select) for more rows than one machine holds: it picks in each block, and then among those picks.
///
/// The result is near that of the whole, and depends on the blocks. A union that is too large can be thinned in rounds.
///
/// # Example
/// ```
/// use dpp_finite::{Blockwise, faer::mat};
///
/// let blocks = [mat![[1.0, 0.0], [1.0, 0.1]], mat![[1.0, 0.0], [0.0, 1.0]]];
/// let plan = Blockwise::new(2);
/// let picks = [plan.in_block(0, blocks[0].as_ref(), None)?, plan.in_block(2, blocks[1].as_ref(), None)?];
/// assert_eq!(plan.in_union(&picks)?.items, [0, 3]);
/// # Ok::<(), dpp_finite::Error>(())
/// ```
///
/// # References
/// Mirzasoleiman, Karbasi, Sarkar and Krause, *Distributed submodular maximization* (2016).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blockwise {
    size: usize,
    relevance: Option<(f64, ScoreMoments)>,
}

/// What [`Blockwise`] has picked so far, in order, with all that a later round needs.
#[derive(Clone, Debug, PartialEq)]
pub struct Picks {
    /// The index of each in the whole.
    pub items: Vec<usize>,
    /// The row of each.
    pub rows: Mat<f64>,
    /// The score of each, if there are scores.
    pub scores: Option<Vec<f64>>,
}

impl Blockwise {
    /// Picks `size` rows.
    pub fn new(size: usize) -> Self {
        Self { size, relevance: None }
    }

    /// Weighs scores as [`select_with_scores`](crate::select_with_scores) does. With the moments of all scores, they
    /// count in every block as they would in the whole.
    pub fn with_relevance(self, weight: f64, whole: ScoreMoments) -> Self {
        Self { relevance: Some((weight, whole)), ..self }
    }

    /// The number of rows to pick.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The weight of the scores and their moments, if they were set.
    pub fn relevance(&self) -> Option<(f64, ScoreMoments)> {
        self.relevance
    }

    /// Picks in the block that starts at the row `first` of the whole. It fails as `select` does, and unless scores come
    /// with a relevance.
    pub fn in_block<F: Real + Copy + Into<f64>>(
        &self,
        first: usize,
        rows: MatRef<'_, F>,
        scores: Option<&[f64]>,
    ) -> Result<Picks, Error> {
        let lists = usize::from(scores.is_some());
        check::matches("the number of lists of scores", usize::from(self.relevance.is_some()), lists)?;
        let mut options = Greedy::new(self.size);
        if let Some((scores, (weight, _))) = scores.zip(self.relevance) {
            options = options.with_relevance(scores, weight);
        }
        let selection = select_in_part(options, &similarity(rows)?, self.relevance.map(|(_, whole)| whole))?;

        let places = selection.items();
        Ok(Picks {
            items: places.iter().map(|place| first.saturating_add(*place)).collect(),
            rows: Mat::from_fn(places.len(), rows.ncols(), |i, j| rows[(places[i], j)].into()),
            scores: scores.map(|scores| places.iter().map(|&place| scores[place]).collect()),
        })
    }

    /// Picks among the picks of blocks or of earlier unions. Ties go to the lowest index, as they do in the whole.
    pub fn in_union(&self, parts: &[Picks]) -> Result<Picks, Error> {
        let dim = parts.iter().map(|part| part.rows.ncols()).max().unwrap_or(0);
        let mut members = Vec::new();
        for part in parts {
            check::matches("the number of rows that were picked", part.items.len(), part.rows.nrows())?;
            for (place, &item) in part.items.iter().enumerate() {
                check::matches("the number of features", dim, part.rows.ncols())?;
                let score = part.scores.as_ref().and_then(|scores| scores.get(place));
                members.push((item, views::copy_row(part.rows.as_ref(), place), score.copied()));
            }
        }
        members.sort_by_key(|&(item, ..)| item);

        let entries: Vec<f64> = members.iter().flat_map(|(_, row, _)| row).copied().collect();
        let scores = self.relevance.map(|_| Vec::from_iter(members.iter().filter_map(|&(.., score)| score)));
        let picks =
            self.in_block(0, MatRef::from_row_major_slice(&entries, members.len(), dim), scores.as_deref())?;
        Ok(Picks { items: picks.items.iter().map(|&place| members[place].0).collect(), ..picks })
    }
}
