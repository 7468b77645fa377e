//! What `progress=` shows.

use std::io;

use dpp_core::monitor::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle, TermLike};
use pyo3::prelude::*;

use crate::error::Error;

/// A share is shown as this many steps, on a line of this width, this many times a second.
const STEPS: u64 = 1000;
const WIDTH: u16 = 100;
const RATE: u8 = 10;

pub(crate) enum Display {
    Nothing,
    Bar(ProgressBar),
    /// A user's function of the share that is done, or `None`, and a few words.
    Calls(Py<PyAny>),
}

impl Display {
    pub(crate) fn new(progress: Option<Bound<'_, PyAny>>) -> PyResult<Self> {
        let Some(progress) = progress else { return Ok(Self::Nothing) };
        match progress.extract() {
            _ if progress.is_callable() => Ok(Self::Calls(progress.unbind())),
            Ok(false) => Ok(Self::Nothing),
            Ok(true) => {
                let style =
                    ProgressStyle::with_template("[{bar:20}] {elapsed}  {msg}").expect("it is well formed");
                let target = ProgressDrawTarget::term_like_with_hz(Box::new(Stderr), RATE);
                Ok(Self::Bar(
                    ProgressBar::with_draw_target(Some(STEPS), target).with_style(style.progress_chars("# ")),
                ))
            }
            Err(_) => Err(Error::new_err(format!(
                "progress must be True, False or a function of (share, words), but is {progress:?}"
            ))),
        }
    }

    pub(crate) fn show(&self, progress: Progress) -> PyResult<()> {
        match self {
            Self::Nothing => {}
            Self::Bar(bar) => {
                bar.set_message(progress.to_string());
                bar.set_position((progress.share().unwrap_or(0.0) * STEPS as f64) as u64);
            }
            Self::Calls(function) => {
                let call =
                    |py: Python<'_>| function.call1(py, (progress.share(), progress.to_string())).map(drop);
                Python::try_attach(call).transpose()?;
            }
        }
        Ok(())
    }

    pub(crate) fn close(&self, has_ended: bool) {
        if let Self::Bar(bar) = self {
            if has_ended {
                bar.finish()
            } else {
                bar.abandon()
            }
            _ = Stderr.write_line("");
        }
    }
}

/// Python's `sys.stderr`, which a notebook shows. The bar is one line, so no cursor has to move.
#[derive(Debug)]
struct Stderr;

impl TermLike for Stderr {
    fn width(&self) -> u16 {
        WIDTH
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn write_line(&self, line: &str) -> io::Result<()> {
        self.write_str(&format!("{line}\n"))
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        let write = |py: Python<'_>| {
            let stderr = py.import("sys")?.getattr("stderr")?;
            stderr.call_method1("write", (text,))?;
            stderr.call_method0("flush").map(drop)
        };
        Ok(Python::try_attach(write).unwrap_or(Ok(()))?)
    }

    fn clear_line(&self) -> io::Result<()> {
        self.write_str("\r")
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
