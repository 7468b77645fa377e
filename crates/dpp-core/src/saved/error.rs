use std::io;

use thiserror::Error;

const SAVE: &str = "cannot save the model: ";
const LOAD: &str = "cannot load the model: ";

/// Why a model could not be saved or loaded. A serde format reports the same words in its own error type.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum Error {
    /// The reader or the writer failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The model holds something that cannot be saved.
    #[error("{SAVE}{0}")]
    Save(String),
    /// The data is cut short, altered, of another kind or from a later release, or it describes no valid model.
    #[error("{LOAD}{0}")]
    Load(String),
}

impl Error {
    /// serde passes on only the text of an error. That of a model within another is taken over, not wrapped again.
    pub(super) fn saving(message: &str) -> Self {
        Self::Save(message.strip_prefix(SAVE).unwrap_or(message).to_owned())
    }

    /// As [`saving`](Self::saving). Any other text is a parser's.
    pub(super) fn loading(message: &str) -> Self {
        /// A parser may quote what it found, which can be the whole of a file.
        const QUOTED: usize = 200;

        Self::Load(match message.strip_prefix(LOAD) {
            Some(reason) => reason.to_owned(),
            None => format!("the data is damaged, or is no saved model ({message:.QUOTED$})"),
        })
    }
}
