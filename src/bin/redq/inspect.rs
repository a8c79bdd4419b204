//! `redq inspect`.

use crate::failure::{Failure, say, visible};
use crate::latency::checked_list;
use crate::latency::report::percentile;
use crate::measured::FileFlags;
use crate::number::{Full, Short};
use crate::output::json::Q;
use crate::output::{self, Format, OutputFlags, inert};
use crate::sweep::units::labelled;
use redq::files::Measurement;
use redq::plot::{Axis, Figure, Series};
use redq::{Copies, Law, Method, Options, System};
use serde::Serialize;
use std::io::{self, Write};

#[derive(clap::Args)]
#[command(before_help = "Examples:
  redq inspect reads.hgrm --unit ms --plot tail.png
  ping -c 100 example.org | redq inspect -")]
#[command(mut_arg("plot", output::draws("the tail")))]
pub struct Flags {
    /// The output of a load test, or - for standard input
    file: String,

    /// Quantiles to show
    #[arg(
        long,
        value_name = "p,…",
        allow_hyphen_values = true,
        default_value = "0.5,0.9,0.99,0.999"
    )]
    quantiles: String,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    reading: FileFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    format: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    selected: Option<&'a str>,
    unit: &'a str,
    count: serde_json::Number,
    mean: f64,
    quantiles: Vec<Quantile>,
    /// The standard deviation over the mean.
    variability: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    copying: Option<Copying>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Quantile {
    p: f64,
    value: f64,
}

/// The highest load of a large cluster that sends two copies, against 1 without them.
#[derive(Serialize)]
struct Copying {
    effect: &'static str,
    max_load: Q,
    max_load_if_identical: Q,
}

pub fn run(flags: &Flags) -> Result<(), Failure> {
    let levels = checked_list(
        "quantiles",
        Some(&flags.quantiles),
        crate::sweep::lists::numbers,
        Options::quantiles,
    )?;
    let plot = flags.output.plot()?;
    let measured = flags.reading.read(flags.file.strip_prefix("file:").unwrap_or(&flags.file))?;
    let report = Report::new(&measured, &levels)?;
    plot.iter().try_for_each(|path| picture(&flags.file, &measured).save(path))?;
    let out = &mut io::stdout().lock();
    match flags.output.format {
        Format::Table => report.write_table(out),
        Format::Csv => report.write_csv(out),
        Format::Json => serde_json::to_string(&report)
            .map_err(io::Error::from)
            .and_then(|text| writeln!(out, "[\n{text}\n]")),
    }?;
    report.warnings.iter().for_each(|warning| say("warning", warning));
    Ok(())
}

impl<'a> Report<'a> {
    fn new(measured: &'a Measurement, levels: &[f64]) -> redq::Result<Self> {
        let (law, service, count) = (measured.distribution(), measured.service(), measured.count());
        let quantile = |&p: &f64| Ok(Quantile { p, value: law.quantile(p)? });
        let more = [measured.unsupported(levels), service.as_ref().err().map(ToString::to_string)];
        let whole = (count.fract() == 0.0 && count < 1e18).then(|| (count as u64).into());
        Ok(Self {
            format: measured.format(),
            selected: measured.selected(),
            unit: measured.unit().map_or("unknown", redq::Unit::name),
            count: whole.or(serde_json::Number::from_f64(count)).unwrap_or(0.into()),
            mean: law.mean(),
            quantiles: levels.iter().map(quantile).collect::<redq::Result<_>>()?,
            variability: (law.mean_square() / law.mean().powi(2) - 1.0).max(0.0).sqrt(),
            copying: service.ok().and_then(Copying::new),
            warnings: measured
                .warnings()
                .iter()
                .cloned()
                .chain(more.into_iter().flatten())
                .collect(),
        })
    }

    /// The numbers that have the file's unit.
    fn times(&self) -> impl Iterator<Item = (String, f64)> {
        let quantiles =
            self.quantiles.iter().map(|quantile| (percentile(quantile.p), quantile.value));
        [("mean".to_owned(), self.mean)].into_iter().chain(quantiles)
    }

    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let (unit, suffix) = match self.unit {
            "unknown" => {
                ("unknown: the numbers are the file's own, and --unit gives it", String::new())
            }
            unit => (unit, format!(" {unit}")),
        };
        let mut line = |name: &str, text: &str| writeln!(out, "{name:12} {}", visible(text));
        line("format", self.format)?;
        self.selected.iter().try_for_each(|selected| line("selected", selected))?;
        line("unit", unit)?;
        line("count", &self.count.to_string())?;
        self.times()
            .try_for_each(|(name, time)| line(&name, &format!("{}{suffix}", Short(time))))?;
        line(
            "variability",
            &format!(
                "{:.3} (standard deviation over mean; 1 for an exponential law)",
                self.variability
            ),
        )?;
        let Some(Copying { effect, max_load: Q(apart), max_load_if_identical: Q(alike) }) =
            &self.copying
        else {
            return Ok(());
        };
        line(
            "copying",
            &format!(
                "{effect}: with two independent copies a large cluster carries a load of {apart:.3},"
            ),
        )?;
        line(
            "",
            &format!(
                "and with identical ones {alike:.3}, against 1 with one copy ({})",
                apart.basis
            ),
        )
    }

    fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let about = [
            ("format", self.format),
            ("selected", self.selected.unwrap_or_default()),
            ("unit", self.unit),
        ];
        let mut fields: Vec<_> =
            about.into_iter().map(|(name, text)| (name.to_owned(), inert(text))).collect();
        fields.push(("count".into(), self.count.to_string()));
        let numbers = self.times().chain([("variability".to_owned(), self.variability)]);
        fields.extend(numbers.map(|(name, number)| (name, Full(number).to_string())));
        fields.push((
            "copying".into(),
            self.copying.as_ref().map_or("", |copying| copying.effect).into(),
        ));
        fields.push(("warnings".into(), inert(&self.warnings.join("; "))));
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(fields.iter().map(|field| &field.0))?;
        writer.write_record(fields.iter().map(|field| &field.1))?;
        writer.flush()
    }
}

impl Copying {
    fn new(law: Law) -> Option<Self> {
        let max_load = |copies| {
            let system =
                System::builder().send(2).service(law.clone()).copies(copies).build().ok()?;
            redq::stability_with(&system, &Options::default().method(Method::Analytic))
                .ok()?
                .max_load
        };
        let (apart, alike) =
            rayon::join(|| max_load(Copies::Independent), || max_load(Copies::Identical));
        let effect = match apart?.value? {
            1.02.. => "tends to add capacity",
            0.98.. => "leaves capacity about the same",
            _ => "tends to cost capacity",
        };
        Some(Self { effect, max_load: Q(apart?), max_load_if_identical: Q(alike?) })
    }
}

/// The tail on logarithmic axes, beside an exponential one with the same mean.
fn picture(name: &str, measured: &Measurement) -> Figure {
    let (law, floor) = (measured.distribution(), (0.5 / measured.count()).clamp(1e-12, 0.05));
    let quantile = |level: f64| law.quantile(level).ok().filter(|&time| time > 0.0);
    let end = 1.25 * quantile(1.0 - floor).unwrap_or(1.0);
    let start = 0.8 * quantile(0.01).or(quantile(1.0 - 0.99 * law.tail(0.0))).unwrap_or(0.1 * end);
    let times = || (0..=1_500).map(|step| start * (end / start).powf(f64::from(step) / 1_500.0));
    let x = Axis::log(labelled("latency t", measured.unit())).range(start, end);
    Figure::new(
        format!("{name}: {} values", measured.count()),
        x,
        Axis::log("fraction above t").range(floor, 1.3),
    )
    .with(Series::line("measured", times().map(|t| (t, law.tail(t).max(0.01 * floor)))))
    .with(
        Series::line("exponential, same mean", times().map(|t| (t, (-t / law.mean()).exp())))
            .style(0),
    )
}
