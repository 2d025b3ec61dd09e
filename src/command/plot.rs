//! Plots, as SVG.

use std::io;
use std::path::Path;

use plotters::prelude::*;

use crate::Result;
use crate::error::fail;
use crate::formats::Destination;

const SIZE: (u32, u32) = (720, 450);

/// Colours that the colour-blind can tell apart (Okabe and Ito).
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub(super) struct Plot(Destination);

/// An axis: its title, its ends, and how a value is written, if it is to have a label.
struct Axis<'a> {
    title: &'a str,
    ends: [f64; 2],
    label: fn(f64) -> Option<String>,
}

fn integer_label(value: f64) -> Option<String> {
    ((value - value.round()).abs() < 1e-6).then(|| format!("{}", value.round() as i64))
}

impl Plot {
    pub(super) fn new(path: &Path, inputs: &[&Path]) -> Result<Self> {
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
            fail!(Usage, "{}: plots are SVG, so the name must end in .svg", path.display());
        }
        Destination::new(path, inputs).map(Self)
    }

    /// A curve of (iteration, error) for each load.
    pub(super) fn histories(&self, quantity: &str, histories: &[Vec<(usize, f64)>]) -> Result<()> {
        let point = |&(iteration, error): &(usize, f64)| (iteration as f64, error.log10().clamp(-17.0, 99.0));
        let curve =
            |history: &Vec<_>| history.iter().map(point).filter(|point| point.1.is_finite()).collect();
        let curves: Vec<Vec<(f64, f64)>> = histories.iter().map(curve).collect();
        let extent =
            |(last, low, high): (f64, f64, f64), &(x, y): &(f64, f64)| (last.max(x), low.min(y), high.max(y));
        let (last, low, high) = curves.iter().flatten().fold((1.0, -1.0, 0.0), extent);
        let x = Axis { title: "iteration", ends: [0.0, last], label: integer_label };
        let y = Axis {
            title: quantity,
            ends: [low.floor(), high.ceil()],
            label: |power| Some(format!("1e{}", integer_label(power)?)),
        };
        self.draw([x, y], &curves)
    }

    /// The number of modes below each frequency, as a step curve. `skipped` modes lie below the first frequency.
    pub(super) fn modes(&self, skipped: usize, frequencies: &[f64]) -> Result<()> {
        let step = |(below, &frequency): (usize, &f64)| {
            [below, below + 1].map(|count| (frequency.max(0.0), count as f64))
        };
        let origin = (skipped == 0).then_some((0.0, 0.0));
        let steps = origin.into_iter().chain((skipped..).zip(frequencies).flat_map(step)).collect();
        let top = frequencies.last().copied().filter(|&top| top > 1e-9).unwrap_or(1.0);
        let x = Axis {
            title: "frequency (Hz)",
            ends: [0.0, 1.02 * top],
            label: |value| Some(format!("{}", value as f32)),
        };
        let y = Axis {
            title: "modes",
            ends: [skipped as f64, skipped as f64 + 1.02 * frequencies.len().max(1) as f64],
            label: integer_label,
        };
        self.draw([x, y], &[steps])
    }

    fn draw(&self, axes: [Axis; 2], curves: &[Vec<(f64, f64)>]) -> Result<()> {
        self.0.write(|out| {
            let mut svg = String::new();
            render(&mut svg, axes, curves).map_err(io::Error::other)?;
            out.write_all(svg.as_bytes())
        })
    }
}

fn render(
    svg: &mut String,
    [x, y]: [Axis; 2],
    curves: &[Vec<(f64, f64)>],
) -> std::result::Result<(), DrawingAreaErrorKind<io::Error>> {
    let page = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .margin(24)
        .x_label_area_size(48)
        .y_label_area_size(72)
        .build_cartesian_2d(x.ends[0]..x.ends[1], y.ends[0]..y.ends[1])?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 16))
        .x_labels(8)
        .x_desc(x.title)
        .y_desc(y.title)
        .x_label_formatter(&|&value| (x.label)(value).unwrap_or_default())
        .y_label_formatter(&|&value| (y.label)(value).unwrap_or_default())
        .draw()?;
    for (number, (curve, colour)) in (1..).zip(curves.iter().zip(COLOURS.iter().cycle())) {
        let style = colour.stroke_width(2);
        let line =
            LineSeries::new(curve.iter().copied(), style).point_size(if curve.len() < 3 { 3 } else { 0 });
        let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style);
        chart.draw_series(line)?.label(format!("load {number}")).legend(key);
    }
    if (2..=COLOURS.len()).contains(&curves.len()) {
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 16))
            .background_style(WHITE)
            .draw()?;
    }
    page.present()
}
