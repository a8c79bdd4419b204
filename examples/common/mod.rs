//! What the examples share.

// Each example uses only some of this.
#![allow(dead_code)]

use redq::plot::Figure;
use std::path::Path;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Writes `target/figures/NAME.png` and says so.
pub fn save(figure: &Figure, name: &str) -> Outcome {
    let folder = Path::new("target").join("figures");
    std::fs::create_dir_all(&folder)?;
    let path = folder.join(name).with_extension("png");
    figure.save(&path)?;
    println!("wrote {}", path.display());
    Ok(())
}

/// `steps + 1` evenly spaced numbers, both ends included.
pub fn grid(from: f64, to: f64, steps: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |i| from + (to - from) * f64::from(i) / f64::from(steps))
}
