//! From arguments to the sweep of systems that they describe.

use super::arguments::{Argument, Arguments};
use super::declaration::{Field, Parameter};
use super::setting::Setting;
use super::sweep::Sweep;
use super::table::{BATCH, FOR_A_TRACE, LOAD, NEED, RATE, SEND, SYSTEM};
use super::value::Value;
use super::{cluster, disturbance, lists, reading, units};
use crate::base::number::rounded;
use crate::base::{Error, Result, Unit};
use crate::io::files::read_topology;
use crate::model::{System, Trace};

/// The sweep, where the arguments may be changes to a `base` whose unit of time they share.
pub(crate) fn sweep(arguments: &Arguments, base: Option<&Sweep>) -> Result<Sweep> {
    // The laws come first, since their files decide the unit of every time.
    let is_law =
        |parameter: &&Parameter| matches!(parameter.field, Some(Field::Law(..) | Field::Observed));
    let mut axes = axes_of(SYSTEM.iter().filter(is_law), arguments, None)?;
    let laws = axes.iter().flat_map(|axis| axis[0].value.laws());
    let time_unit = reading::time_unit(arguments, laws, base.map(|base| base.time_unit))?;
    axes.extend(axes_of(
        SYSTEM.iter().filter(|parameter| !is_law(parameter)),
        arguments,
        time_unit,
    )?);
    let trace = axes.iter().find_map(|axis| match &axis[0].value {
        Value::Trace(sourced) => Some(&sourced.trace),
        _ => None,
    });
    let option = FOR_A_TRACE.iter().find(|option| arguments.has(option.name));
    if let Some(option) = option.filter(|_| trace.is_none()) {
        return Err(option.refuse("requires --arrivals trace:PATH"));
    }
    let has_traffic = base.is_some() || arguments.has(LOAD.name) || arguments.has(RATE.name);
    let trace_rate = trace.filter(|trace| trace.gives_rate && !has_traffic);
    axes.extend(trace_rate.map(|trace| vec![rate_of(trace, time_unit)]));
    axes.extend(disturbance::axes(arguments, time_unit)?);
    Ok(Sweep::new(axes, time_unit))
}

/// The system of arguments that are only single counts and a load, without the cost of a sweep. Those
/// neither conflict nor depend on their order. It is `None` for any others, and if they are invalid.
pub(crate) fn plain(arguments: &Arguments) -> Option<System> {
    let mut builder = System::builder();
    for (name, given) in arguments.iter() {
        let parameter = [&NEED, &SEND, &BATCH, &LOAD].into_iter().find(|own| own.name == name)?;
        let [argument @ Argument::Text(_)] = given else { return None };
        let [value] = values(parameter, argument, arguments, None).ok()?.try_into().ok()?;
        builder = Setting::new(parameter, value).apply(builder).ok()?;
    }
    builder.build().ok().filter(|_| arguments.has(LOAD.name))
}

/// The trace's arrival rate to 7 digits, per second if the unit is known.
fn rate_of(trace: &Trace, time_unit: Option<Unit>) -> Setting {
    const DIGITS: usize = 7;
    let per_second = |unit: Unit| Unit::Seconds.convert(trace.rate(), unit);
    let jobs = rounded(time_unit.map_or(trace.rate(), per_second), DIGITS);
    let units = time_unit.map(|unit| [Unit::Seconds, unit]);
    Setting::new(&RATE, Value::Rate(units::Rate { jobs, units }))
}

/// The settings of those `parameters` that were given.
pub(crate) fn axes_of(
    parameters: impl IntoIterator<Item = &'static Parameter>,
    arguments: &Arguments,
    time_unit: Option<Unit>,
) -> Result<Vec<Vec<Setting>>> {
    let axis = |parameter: &'static Parameter| {
        let argument = arguments.values(parameter).first()?;
        let values = values(parameter, argument, arguments, time_unit);
        let settings = values.and_then(|values| checked(parameter, values));
        Some(settings.map_err(|error| parameter.attribute(error)))
    };
    parameters.into_iter().filter_map(axis).collect()
}

fn values(
    parameter: &Parameter,
    argument: &Argument,
    arguments: &Arguments,
    time_unit: Option<Unit>,
) -> Result<Vec<Value>> {
    let text = match argument {
        Argument::Text(text) | Argument::InMemory(text, _) => text.as_str(),
        Argument::Law(law) => return Ok(vec![Value::Law(law.clone().into())]),
        Argument::Topology(topology) => return Ok(vec![Value::Topology(topology.clone(), None)]),
        Argument::Trace(_) => "",
    };
    Ok(match parameter.field {
        None => vec![Value::Text(text.into())],
        Some(Field::Servers) => servers(text)?,
        Some(Field::Speeds) => cluster::speeds(text)?,
        Some(Field::Subset(..)) => cluster::subsets(text)?,
        Some(Field::Topology) => {
            vec![Value::Topology(read_topology(text)?.into(), Some(text.into()))]
        }
        Some(Field::Load | Field::Number(..)) => {
            lists::fractions(text)?.into_iter().map(Value::Number).collect()
        }
        Some(Field::Rate | Field::ObservedRate) => {
            units::rates(text, time_unit)?.into_iter().map(Value::Rate).collect()
        }
        Some(Field::Send | Field::Count(..)) => {
            lists::wholes(text)?.into_iter().map(Value::Count).collect()
        }
        Some(Field::Time(..) | Field::PauseEvery) => {
            units::times(text, time_unit)?.into_iter().map(Value::Number).collect()
        }
        Some(Field::Law(..) | Field::Observed) => {
            vec![Value::Law(reading::law(argument, arguments)?)]
        }
        Some(Field::HedgeAfter) => cluster::delays(text, time_unit)?,
        Some(Field::Whole(..)) => lists::counts(text)?.into_iter().map(Value::Count).collect(),
        Some(Field::Optional(kind, ..)) => cluster::optional(text, kind, time_unit)?,
        Some(Field::Pause) => vec![cluster::pause(argument, arguments, time_unit)?],
        Some(Field::Arrivals) => vec![cluster::arrivals(argument, arguments, time_unit)?],
        Some(Field::Word(_, set)) => {
            let word = |word: &str| {
                set(System::builder(), word)
                    .map(|_| Value::Text(word.trim().to_ascii_lowercase().into()))
            };
            text.split(',').map(word).collect::<Result<_>>()?
        }
    })
}

/// A value that is invalid in every system fails the whole sweep.
fn checked(parameter: &'static Parameter, values: Vec<Value>) -> Result<Vec<Setting>> {
    let check = |value| {
        let setting = Setting::new(parameter, value);
        match setting.apply(System::builder())?.build() {
            // Quote a rate as it was given, before conversion to the system's unit.
            Err(Error::Invalid { name, allowed, .. })
                if matches!(setting.value, Value::Rate(_)) =>
            {
                Err(Error::invalid(name, setting.text(), allowed))
            }
            Err(fault @ Error::Invalid { .. }) => Err(fault),
            _ => Ok(setting),
        }
    };
    values.into_iter().map(check).collect()
}

fn servers(text: &str) -> Result<Vec<Value>> {
    cluster::each(text, |item| match cluster::is_infinity(item) {
        true => Ok(vec![Value::Infinite]),
        false => Ok(lists::wholes(item)?.into_iter().map(Value::Count).collect()),
    })
}

#[test]
fn a_plain_system_is_that_of_its_sweep() {
    let given = |flags: &str| super::words::arguments(flags, SYSTEM).unwrap().unwrap();
    for flags in ["--load 0.5", "--need 3 --load 70%", "--batch 4 --send 7 --load 0.7 --need 3"] {
        let swept = sweep(&given(flags), None).unwrap().point(0).system().unwrap();
        assert_eq!(plain(&given(flags)), Some(swept));
    }
    for flags in
        ["--send 2", "--load 0.1,0.2", "--load 0.5 --servers 3", "--load 0.5 --need 3 --send 2"]
    {
        assert_eq!(plain(&given(flags)), None);
    }
}
