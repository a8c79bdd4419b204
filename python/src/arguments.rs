//! The parameters of each question, and the laws and topologies that are passed as objects.

use crate::background::in_background;
use crate::questions::Question;
use crate::refusal::refusal;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};
use redq::study::{Argument, Arguments, Parameter};
use std::cell::RefCell;

/// A law that was made from samples or from a function.
#[pyclass(frozen, module = "redq._native")]
pub struct Law(redq::Law);

#[pymethods]
impl Law {
    #[staticmethod]
    fn from_samples(py: Python<'_>, samples: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        let samples = samples.as_array().to_vec();
        in_background(py, 1, None, |_| redq::Law::from_samples(samples)).map(Self)
    }

    /// Tabulates the function immediately. The first exception that it raises is propagated.
    #[staticmethod]
    fn from_tail(tail: &Bound<'_, PyAny>) -> PyResult<Self> {
        let raised = RefCell::new(None::<PyErr>);
        let law = redq::Law::from_tail(|t| {
            if raised.borrow().is_some() {
                return f64::NAN;
            }
            let value = tail.py().check_signals().and_then(|()| tail.call1((t,))?.extract());
            value.map_err(|error| raised.replace(Some(error))).unwrap_or(f64::NAN)
        });
        raised.into_inner().map_or_else(|| law.map(Self).map_err(refusal), Err)
    }
}

/// A topology that was given as a dictionary, with the keys of its file.
#[pyclass(frozen, module = "redq._native")]
pub struct Topology(redq::Topology);

#[pymethods]
impl Topology {
    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        // By way of a value, an error does not point into text that the user never saw.
        let topology = serde_json::from_str(text).and_then(serde_json::from_value);
        topology
            .map(Self)
            .map_err(|cause| refusal(redq::Error::Conflict(format!("system: {cause}"))))
    }
}

#[derive(FromPyObject)]
enum Value<'py> {
    Text(String),
    Law(Bound<'py, Law>),
    Topology(Bound<'py, Topology>),
    /// `file:NAME`, `trace:NAME` or the name of a profile, and the text that stands for that file.
    InMemory(String, String),
}

impl From<Value<'_>> for Argument {
    fn from(value: Value<'_>) -> Self {
        match value {
            Value::Text(text) => Self::Text(text),
            Value::Law(law) => Self::Law(law.get().0.clone()),
            Value::Topology(topology) => topology.get().0.clone().into(),
            Value::InMemory(name, text) => Self::InMemory(name, text.into_bytes().into()),
        }
    }
}

/// The keywords of one call.
pub struct Given {
    pub arguments: Arguments,
    /// The latencies to fit.
    pub latencies: Option<Argument>,
    /// Whether every value is one plain number. A study then opens no file and lists no range.
    pub is_plain: bool,
}

impl Given {
    /// Each keyword has a list of values. `convert` makes a [`Value`] of one that is not a string.
    pub fn new(
        question: Question,
        keywords: &Bound<'_, PyDict>,
        convert: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let argument = |value: Bound<'_, PyAny>| match value.cast::<PyString>() {
            Ok(text) => text.to_str().map(Argument::from),
            Err(_) => convert.call1((value,))?.extract::<Value<'_>>().map(Argument::from),
        };
        let is_number =
            |own: &Argument| matches!(own, Argument::Text(text) if text.parse::<f64>().is_ok());
        let mut given = Self { arguments: Arguments::default(), latencies: None, is_plain: true };
        for (name, values) in keywords {
            let name = name.cast::<PyString>()?.to_str()?;
            let mut values =
                values.cast::<PyList>()?.iter().map(argument).collect::<PyResult<Vec<_>>>()?;
            given.is_plain &= values.iter().all(is_number);
            if question == Question::Fit && name == "observed" {
                given.latencies = values.pop();
            } else {
                given.arguments = given.arguments.with_each(name, values);
            }
        }
        Ok(given)
    }
}

/// The name, the kind, the help, the default, and whether it may be given several times.
type Declared = (&'static str, String, &'static str, Option<String>, bool);

/// The library's parameter declarations for a question.
#[pyfunction]
pub fn parameters(question: Question) -> Vec<Declared> {
    let declared = |parameter: &Parameter| {
        (
            parameter.name,
            format!("{:?}", parameter.kind),
            parameter.help,
            parameter.default_text(),
            parameter.is_repeatable,
        )
    };
    question.parameters().into_iter().map(declared).collect()
}
