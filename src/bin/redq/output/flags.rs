//! The flags that say where results go.

use crate::failure::Failure;
use std::path::{Path, PathBuf};

#[derive(clap::ValueEnum, Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Table,
    Csv,
    Json,
}

#[derive(clap::Args)]
pub struct OutputFlags {
    /// How to print the results
    #[arg(long, value_enum, default_value_t = Format::Table)]
    pub format: Format,

    // Each command says what it draws.
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl OutputFlags {
    /// The path of the picture, checked now so that no long computation is wasted.
    pub fn plot(&self) -> Result<Option<&Path>, Failure> {
        let checked = self.plot.iter().try_for_each(redq::plot::check_path);
        checked.map_err(|error| Failure::from(error).in_flag("plot"))?;
        Ok(self.plot.as_deref())
    }
}

/// Gives `--plot` its help.
pub fn draws(what: &'static str) -> impl FnOnce(clap::Arg) -> clap::Arg {
    move |flag| flag.help(format!("Draw {what}, as PNG or SVG"))
}
