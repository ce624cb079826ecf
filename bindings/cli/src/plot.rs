//! Panels one above another, as an SVG file.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::report::rounded;
use crate::text::excerpt;

const WIDTH: u32 = 860;
const TITLE_HEIGHT: u32 = 36;
/// Of one kind in one panel. Of more, an even share is drawn.
const MOST_POINTS: usize = 2000;
/// Beyond this, the arithmetic of ticks would overflow.
const VAST: f64 = 1e150;

const DOT: RGBColor = RGBColor(0x00, 0x72, 0xb2);
const FLAW: RGBColor = RGBColor(0xd5, 0x5e, 0x00);
const MARK: RGBColor = RGBColor(0x00, 0x9e, 0x73);

type Point = (f64, f64);

#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub height: u32,
    pub x_name: String,
    /// For each axis, whether its coordinates are logarithms to base 10.
    pub is_log: [bool; 2],
    /// Blue and orange dots. One at +∞ lies on the upper edge.
    pub dots: Vec<Point>,
    pub flawed: Vec<Point>,
    /// Black.
    pub line: Vec<Point>,
    /// Green: rings, and levels across the panel.
    pub rings: Vec<Point>,
    pub levels: Vec<f64>,
    /// Each with its place, and its lower and upper end.
    pub bars: Vec<(f64, f64, f64)>,
}

fn range(values: impl Iterator<Item = f64>) -> Range<f64> {
    let finite = values.filter(|value| value.is_finite()).map(|value| value.clamp(-VAST, VAST));
    let (low, high) =
        finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let margin = if high - low > 1.0 / VAST { 0.05 * (high - low) } else { 0.05 * high.abs().max(1.0) };
    let margin = margin.max(1e-9 * high.abs());
    low - margin..high + margin
}

fn tick(value: f64, is_log: bool) -> String {
    let text = if is_log { rounded(10_f64.powf(value), 2) } else { rounded(value, 11) };
    text.strip_suffix(".0").map_or(text.clone(), String::from)
}

fn thinned<T: Copy>(all: &[T]) -> impl Iterator<Item = T> {
    all.iter().copied().step_by(all.len().div_ceil(MOST_POINTS).max(1))
}

impl Panel {
    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let points = || self.dots.iter().chain(&self.flawed).chain(&self.line).chain(&self.rings);
        let ends = self.bars.iter().flat_map(|&(_, low, high)| [low, high]).chain(self.levels.iter().copied());
        let (across, up) = (range(points().map(|point| point.0)), range(points().map(|point| point.1).chain(ends)));
        let placed = |(x, y): Point| (x.clamp(across.start, across.end), y.clamp(up.start, up.end));
        let mut chart = ChartBuilder::on(area)
            .caption(excerpt(&self.title), ("sans-serif", 17))
            .margin(8)
            .x_label_area_size(38)
            .y_label_area_size(100)
            .build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .y_labels(self.height as usize / 30)
            .x_desc(excerpt(&self.x_name))
            .x_label_formatter(&|&x| tick(x, self.is_log[0]))
            .y_label_formatter(&|&y| tick(y, self.is_log[1]))
            .draw()?;
        chart.draw_series(
            self.levels.iter().map(|&y| PathElement::new([(across.start, y), (across.end, y)].map(placed), MARK)),
        )?;
        chart.draw_series(
            thinned(&self.bars).map(|(x, low, high)| PathElement::new([(x, low), (x, high)].map(placed), DOT)),
        )?;
        chart.draw_series(LineSeries::new(thinned(&self.line).chain(self.line.last().copied()).map(placed), BLACK))?;
        for (dots, radius, style) in
            [(&self.dots, 2, DOT.filled()), (&self.flawed, 2, FLAW.filled()), (&self.rings, 6, MARK.stroke_width(2))]
        {
            chart.draw_series(thinned(dots).map(|dot| Circle::new(placed(dot), radius, style)))?;
        }
        Ok(())
    }
}

pub fn draw(title: &str, panels: &[Panel]) -> Result<String, DrawingAreaErrorKind<std::io::Error>> {
    let (mut svg, height) = (String::new(), TITLE_HEIGHT + panels.iter().map(|panel| panel.height).sum::<u32>());
    {
        let whole = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        whole.fill(&WHITE)?;
        whole.draw_text(&excerpt(title), &("sans-serif", 19).into_text_style(&whole), (16, 10))?;
        let mut rest = whole.split_vertically(TITLE_HEIGHT).1;
        for panel in panels {
            let own;
            (own, rest) = rest.split_vertically(panel.height);
            panel.draw(&own)?;
        }
        whole.present()?;
    }
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_values_and_any_text_can_be_drawn() {
        let lists = [
            vec![],
            vec![0.0],
            vec![f64::MAX, f64::MIN],
            vec![1.0, 1.0 + f64::EPSILON],
            vec![5e-324, 0.0],
            vec![f64::INFINITY],
        ];
        for values in lists {
            let dots = values.iter().map(|&value| (value, value)).collect();
            let svg = draw("<a>&\x1b", &[Panel { height: 150, dots, ..Panel::default() }]).unwrap();
            assert!(
                svg.contains("&lt;a&gt;&amp;")
                    && !svg.contains('\x1b')
                    && svg.matches("<circle").count() == values.len()
            );
        }
    }
}
