//! Laws as text: a comma-separated mixture of `[SHIFT+]BASE[@PROBABILITY]`.

use super::families::{SYNTAX, Shared, Zero};
use super::{Component, Law};
use crate::check;
use crate::error::{Error, Result};
use crate::number::{Full, rounded};
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

const MAX_COMPONENTS: usize = 1_000;

/// Probabilities may miss a sum of 1 by this much, as thirds written to ten places do.
const WEIGHT_SLACK: f64 = 1e-9;

impl FromStr for Law {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let count = check::count(
            "the number of components in a law",
            text.split(',').count(),
            MAX_COMPONENTS,
        )?;
        let components = text.split(',').map(|term| component(term.trim(), count > 1));
        let mut components = components.collect::<Result<Vec<_>>>()?;
        let total: f64 = components.iter().map(|c| c.weight).sum();
        if (total - 1.0).abs() > WEIGHT_SLACK {
            return Err(Error::invalid(
                "the sum of a mixture's weights (its probabilities)",
                Full(rounded(total, 12)),
                1,
            ));
        }
        // A sum that is off by rounding alone is left, so that the law displays as it was written.
        if (total - 1.0).abs() > count as f64 * f64::EPSILON {
            components.iter_mut().for_each(|c| c.weight /= total);
        }
        components.retain(|c| c.weight > 0.0);
        Ok(Self::mixture(components))
    }
}

fn component(term: &str, is_mixed: bool) -> Result<Component> {
    let (body, weight) = match term.split_once('@') {
        Some((body, weight)) => (body, probability(weight)?),
        None if is_mixed => {
            let allowed = "followed by its probability, as in 1@0.9,20@0.1 (decimals take a point)";
            return Err(Error::invalid(
                "each component of a mixture",
                format!("{term:?}"),
                allowed,
            ));
        }
        None => (term, 1.0),
    };
    let (shift, base) = split_shift(body);
    let shift = check::non_negative("a shift", shift)?;
    Ok(match base.trim().parse() {
        Ok(value) => Component {
            weight,
            shift: shift + check::non_negative("a constant", value)?,
            family: Arc::new(Zero),
        },
        Err(_) => Component { weight, shift, family: family(base)? },
    })
}

fn probability(text: &str) -> Result<f64> {
    const NAME: &str = "a mixture's weight (its probability)";
    check::non_negative(NAME, check::between(NAME, number(NAME, text)?, 0.0, 1.0)?)
}

/// Splits at the first `+` that follows a whole number, which the one in `1e+3` does not.
fn split_shift(body: &str) -> (f64, &str) {
    let mut pluses = body.match_indices('+').take(2);
    let split = pluses.find_map(|(at, _)| Some((body[..at].trim().parse().ok()?, &body[at + 1..])));
    split.unwrap_or((0.0, body))
}

fn family(base: &str) -> Result<Shared> {
    let words: Vec<_> = base.split(':').map(str::trim).collect();
    let is_named = |pattern: &str| {
        pattern.split(':').next().is_some_and(|name| name.eq_ignore_ascii_case(words[0]))
    };
    let Some(syntax) = SYNTAX.iter().find(|syntax| is_named(syntax.pattern)) else {
        let patterns = SYNTAX.map(|syntax| syntax.pattern).join(", ");
        return Err(Error::invalid(
            "a law",
            format!("{base:?}"),
            format!("a number or one of {patterns}"),
        ));
    };
    let names: Vec<_> = syntax.pattern.split(':').collect();
    if names.len() != words.len() {
        return Err(Error::invalid(
            names[0],
            format!("{base:?}"),
            format!("written {}", syntax.pattern),
        ));
    }
    let parameter = |i: usize| number(&format!("{} in {}", names[i], syntax.pattern), words[i]);
    (syntax.build)(&(1..words.len()).map(parameter).collect::<Result<Vec<_>>>()?)
}

fn number(name: &str, text: &str) -> Result<f64> {
    text.trim().parse().map_err(|_| Error::invalid(name, format!("{text:?}"), "a number"))
}

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, Component { weight, shift, family }) in self.components.iter().enumerate() {
            if i > 0 {
                f.write_str(",")?;
            }
            match family.mean() {
                0.0 => write!(f, "{}", Full(*shift))?,
                _ if *shift == 0.0 => write!(f, "{family}")?,
                _ => write!(f, "{}+{family}", Full(*shift))?,
            }
            if self.components.len() > 1 {
                write!(f, "@{}", Full(*weight))?;
            }
        }
        Ok(())
    }
}
