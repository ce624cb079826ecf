//! The picture of a journal: the objective, and under it each variable, against the number of the evaluation.

use crate::report::brief;

const LEFT: f64 = 130.0;
const WIDTH: f64 = 640.0;
const MOST_VARIABLES: usize = 12;
/// In one panel. Of more, an even share is drawn.
const MOST_POINTS: usize = 2000;

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    let words: String =
        words.chars().filter(|letter| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}')).collect();
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\">{words}</text>\n")
}

struct Panel {
    top: f64,
    height: f64,
    count: usize,
    low: f64,
    high: f64,
}

impl Panel {
    fn new(top: f64, height: f64, values: &[f64]) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let (low, high) = (finite().reduce(f64::min).unwrap_or(0.0), finite().reduce(f64::max).unwrap_or(0.0));
        Self { top, height, count: values.len(), low, high }
    }

    /// A failure lies on the upper edge.
    fn place(&self, k: usize, value: f64) -> (f64, f64) {
        let share = if self.high > self.low {
            (0.5 * value - 0.5 * self.low) / (0.5 * self.high - 0.5 * self.low)
        } else {
            0.5
        };
        let share = if value == f64::INFINITY { 1.0 } else { 0.04 + 0.9 * share.clamp(0.0, 1.0) };
        (LEFT + WIDTH * (k as f64 + 0.5) / self.count as f64, self.top + self.height * (1.0 - share))
    }

    fn draw(&self, title: &str, values: &[f64], has_failed: &[bool], label: impl Fn(f64) -> String) -> String {
        let Self { top, height, .. } = *self;
        let mut out = format!(
            "<rect x=\"{LEFT}\" y=\"{top}\" width=\"{WIDTH}\" height=\"{height}\" fill=\"none\" stroke=\"#999\"/>\n"
        );
        out += &text(LEFT, top - 6.0, "start", title);
        for value in [self.low, self.high] {
            out += &text(LEFT - 6.0, self.place(0, value).1 + 4.0, "end", &label(value));
        }
        for k in (0..self.count).step_by(self.count.div_ceil(MOST_POINTS).max(1)) {
            let ((x, y), colour) = (self.place(k, values[k]), if has_failed[k] { "#d55e00" } else { "#0072b2" });
            out += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2\" fill=\"{colour}\"/>\n");
        }
        out
    }
}

pub fn draw(title: &str, values: &[f64], variables: &[(String, Vec<f64>)]) -> String {
    let has_failed: Vec<bool> = values.iter().map(|&f| f == f64::INFINITY).collect();
    let least = Panel::new(0.0, 0.0, values).low;
    let nearest =
        values.iter().map(|f| f - least).filter(|&gap| gap > 0.0 && gap.is_finite()).reduce(f64::min).unwrap_or(1.0);
    let logs: Vec<f64> = values.iter().map(|f| (f - least).max(0.5 * nearest).log10()).collect();
    let panel = Panel::new(60.0, 240.0, &logs);
    let heading = format!("f above its least, {}, on a log scale; failures are orange", brief(least));
    let mut body = text(LEFT, 24.0, "start", title)
        + &panel.draw(&heading, &logs, &has_failed, |log| format!("{:.1e}", 10_f64.powf(log)));
    let (mut path, mut so_far) = (String::new(), f64::INFINITY);
    for (k, &log) in logs.iter().enumerate() {
        if log < so_far {
            let (x, y) = panel.place(k, log);
            (path, so_far) =
                (if path.is_empty() { format!("M{x:.1} {y:.1}") } else { format!("{path}H{x:.1}V{y:.1}") }, log);
        }
    }
    if !path.is_empty() {
        body += &format!("<path d=\"{path}H{}\" fill=\"none\" stroke=\"black\"/>\n", LEFT + WIDTH);
    }
    let mut bottom = 300.0;
    for (name, values) in variables.iter().take(MOST_VARIABLES) {
        body += &Panel::new(bottom + 30.0, 70.0, values).draw(name, values, &has_failed, |x| format!("{x:.4e}"));
        bottom += 100.0;
    }
    body += &text(LEFT + 0.5 * WIDTH, bottom + 20.0, "middle", &format!("evaluations 1 to {}", values.len()));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"800\" height=\"{}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n",
        bottom + 35.0
    )
}
