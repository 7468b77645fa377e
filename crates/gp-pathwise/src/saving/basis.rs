use std::borrow::Cow;
use std::sync::Arc;

use dpp_core::saved::{self, Matrix};
use dpp_core::{check, views};
use dpp_kernels::arguments::check_points;
use dpp_kernels::{AnyKernel, Kernel, Term};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::features::block::Block;
use crate::features::fourier::{FREQUENCIES, Fourier};
use crate::features::term_count;
use crate::{Basis, Error};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a> {
    origin: Cow<'a, [f64]>,
    domain: Option<Cow<'a, [(f64, f64)]>>,
    /// The kernel whose expansion holds the explicit features, if there are any.
    kernel: Option<AnyKernel>,
    blocks: Vec<BlockRecord<'a>>,
    /// Version 1 has none.
    input_names: Option<Cow<'a, [String]>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct BlockRecord<'a> {
    fourier: Option<FourierRecord<'a>>,
    /// The term of the kernel whose explicit features are factors.
    term: Option<usize>,
    /// If each frequency carries a combination of each factor's features, the signs of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    signs: Option<Vec<Matrix<'a>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FourierRecord<'a> {
    /// `ω / 2π`, one frequency in each row.
    turns: Matrix<'a>,
    amplitudes: Cow<'a, [f64]>,
}

impl<'a> BlockRecord<'a> {
    fn new(block: &'a Block) -> Self {
        let fourier = block.fourier.as_deref().map(|fourier| FourierRecord {
            turns: fourier.turns.as_ref().into(),
            amplitudes: Cow::from(&fourier.amplitudes),
        });
        let signs =
            block.signs.as_ref().map(|signs| signs.iter().map(|signs| signs.as_ref().into()).collect());
        Self { fourier, term: block.term, signs }
    }

    fn load(self, origin: &[f64], terms: &[Term]) -> Result<Block, Error> {
        let fourier = self.fourier.map(|fourier| fourier.load(origin)).transpose()?;
        check::indices("the term", self.term.as_slice(), terms.len())?;
        let term = self.term.map(|term| (term, &terms[term]));
        let Some(signs) = self.signs else { return Block::new(fourier, term).ok_or(Error::NoFeatures) };

        let (fourier, term) = fourier.zip(term).ok_or(Error::NoFeatures)?;
        check::matches("the number of matrices of signs", term.1.maps().len(), signs.len())?;
        for (signs, map) in signs.iter().map(Matrix::view).zip(term.1.maps()) {
            check::matches("the number of rows of signs", map.count(), signs.nrows())?;
            check::matches("the number of columns of signs", fourier.amplitudes.len(), signs.ncols())?;
            check::finite("the matrix of signs", signs)?;
        }
        Ok(Block::sketched(fourier, term, signs.iter().map(|signs| signs.view().to_owned()).collect()))
    }
}

impl FourierRecord<'_> {
    fn load(self, origin: &[f64]) -> Result<Arc<Fourier>, Error> {
        let turns = self.turns.view();
        check::index("the number of frequencies in a block", turns.nrows(), FREQUENCIES + 1)?;
        check::matches("the dimension of the frequencies", origin.len(), turns.ncols())?;
        check::matches(
            "the number of amplitudes",
            check::nonzero("the number of frequencies", turns.nrows())?,
            self.amplitudes.len(),
        )?;
        check::finite("the matrix of frequencies", turns)?;
        check::each_non_negative("an amplitude", &self.amplitudes)?;
        Ok(Arc::new(Fourier {
            turns: turns.to_owned(),
            amplitudes: self.amplitudes.into_owned(),
            origin: origin.to_vec(),
        }))
    }
}

/// Fourier features can always be saved, and explicit ones if their kernel is made of built-in ones.
impl Serialize for Basis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.kernel.is_none() && self.blocks.iter().any(|block| block.term.is_some()) {
            return Err(saved::refusal("the explicit features of a kernel of your own"));
        }
        let record = Record {
            origin: Cow::from(&self.origin),
            domain: self.domain().map(Cow::from),
            kernel: self.kernel.clone(),
            blocks: self.blocks.iter().map(BlockRecord::new).collect(),
            input_names: self.input_names().map(Cow::from),
        };
        saved::serialize("Basis", &record, serializer)
    }
}

impl<'de> Deserialize<'de> for Basis {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        saved::deserialize("Basis", deserializer, load)
    }
}

fn load(Record { origin, domain, kernel, blocks, input_names }: Record<'_>) -> Result<Basis, Error> {
    let dim = check::nonzero("the dimension", origin.len())?;
    check::finite_slice("the origin", &origin)?;
    check::nonzero("the number of blocks of features", blocks.len())?;
    if let Some(domain) = &domain {
        check::bounds(domain)?;
        check::matches("the dimension of the domain", dim, domain.len())?;
    }

    let mut terms = Vec::new();
    if let Some(kernel) = &kernel {
        check_points(kernel, views::row(&origin))?;
        check::index("the number of terms", term_count(kernel), blocks.len() + 1)?;
        terms.extend_from_slice(kernel.expansion(dim).ok_or(Error::NoFeatures)?.terms());
    }
    for map in terms.iter().flat_map(Term::maps) {
        check::matches("the dimension of a feature map", dim, map.dim())?;
    }

    let blocks = blocks.into_iter().map(|block| block.load(&origin, &terms)).collect::<Result<_, _>>()?;
    Ok(Basis {
        origin: origin.into_owned(),
        blocks,
        domain: domain.map(Cow::into_owned),
        kernel,
        input_names: input_names.map(Into::into),
    })
}
