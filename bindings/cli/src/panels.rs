//! What the picture of a journal shows.

use bobyqa_solver::internal::Record;

use crate::plot::Panel;
use crate::report::{Report, brief};
use crate::setup::Setup;

/// Of the constraints, and of the variables.
const MOST_PANELS: usize = 12;
const TALL: u32 = 300;
const SHORT: u32 = 160;

pub struct Journal<'a> {
    pub records: &'a [Record],
    pub report: &'a Report,
    pub setup: Option<&'a Setup>,
}

/// Takes logarithms if the values are positive and span decades, and says whether it has.
fn spread_out(values: &mut [f64]) -> bool {
    let (least, most) =
        values.iter().fold((f64::MAX, 0.0_f64), |(least, most), &value| (least.min(value), most.max(value)));
    let is_log = least > 0.0 && most > 1e3 * least;
    values.iter_mut().filter(|_| is_log).for_each(|value| *value = value.log10());
    is_log
}

impl Journal<'_> {
    pub fn panels(&self) -> Vec<Panel> {
        let count = self.records.iter().map(|record| record.value.constraints.len()).max().unwrap_or(0);
        let constraints = (0..count.min(MOST_PANELS)).map(|k| self.constraint(k));
        let variables = (0..self.report.names.len().min(MOST_PANELS)).map(|i| self.variable(i));
        [self.objective()].into_iter().chain(self.fit()).chain(constraints).chain(variables).collect()
    }

    fn is_feasible(&self, record: &Record) -> bool {
        let sides = self.setup.iter().flat_map(|setup| &setup.sides);
        let slack = self.report.violation.max(1e-6);
        let holds = |(&value, [lower, upper]): (&f64, &[Option<f64>; 2])| {
            lower.is_none_or(|lower| value >= lower - slack) && upper.is_none_or(|upper| value <= upper + slack)
        };
        !record.value.has_failed() && record.value.constraints.iter().zip(sides).all(holds)
    }

    /// One value of each record, against its number.
    fn against_evaluations(&self, title: String, height: u32, values: &[f64]) -> Panel {
        let mut panel = Panel { title, height, x_name: "evaluation".into(), ..Panel::default() };
        for (k, (record, &value)) in self.records.iter().zip(values).enumerate() {
            let point = ((k + 1) as f64, value);
            if self.is_feasible(record) { &mut panel.dots } else { &mut panel.flawed }.push(point);
            panel.rings.extend(self.report.minima.iter().any(|minimum| minimum.x == record.x).then_some(point));
        }
        panel
    }

    fn objective(&self) -> Panel {
        let best = self.setup.map_or(1.0, |setup| setup.sign) * self.report.f;
        let gaps = || {
            self.records
                .iter()
                .map(|record| if best.is_finite() { (record.value.f - best).abs() } else { f64::INFINITY })
        };
        let nearest = gaps().filter(|&gap| gap > 0.0 && gap.is_finite()).reduce(f64::min).unwrap_or(1.0);
        let logs: Vec<f64> = gaps().map(|gap| gap.max(0.5 * nearest).log10()).collect();
        let rings = if self.report.minima.is_empty() { "" } else { "; rings: local optima" };
        let title =
            format!("distance of f from its best, {} (orange: failed or infeasible{rings})", brief(self.report.f));
        let mut panel = Panel { is_log: [false, true], ..self.against_evaluations(title, TALL, &logs) };
        let mut so_far = f64::INFINITY;
        for &(k, log) in &panel.dots {
            if log < so_far {
                panel.line.extend(so_far.is_finite().then_some((k, so_far)).into_iter().chain([(k, log)]));
                so_far = log;
            }
        }
        panel.line.extend(so_far.is_finite().then_some((logs.len() as f64, so_far)));
        panel
    }

    fn constraint(&self, k: usize) -> Panel {
        let name = self.setup.map_or(format!("c{}", k + 1), |setup| setup.constraints[k].clone());
        let value = |record: &Record| record.value.constraints.get(k).copied().unwrap_or(f64::INFINITY);
        let values: Vec<f64> = self.records.iter().map(value).collect();
        let levels =
            self.setup.iter().flat_map(|setup| setup.sides[k]).flatten().filter(|side| side.is_finite()).collect();
        Panel { levels, ..self.against_evaluations(format!("constraint {name} (green: its limits)"), SHORT, &values) }
    }

    fn variable(&self, i: usize) -> Panel {
        let mut values: Vec<f64> = self.records.iter().map(|record| record.x[i]).collect();
        Panel {
            is_log: [false, spread_out(&mut values)],
            ..self.against_evaluations(self.report.names[i].clone(), SHORT, &values)
        }
    }

    /// The data with the model, and the residuals, at the answer.
    fn fit(&self) -> Vec<Panel> {
        let at_answer = self.records.iter().filter(|record| record.x == self.report.x);
        let Some(residuals) = at_answer.filter_map(|record| record.value.residuals.as_deref()).next() else {
            return Vec::new();
        };
        let data = self.setup.and_then(|setup| setup.data.as_ref());
        let numbers = || ("number".into(), (1..=residuals.len()).map(|j| j as f64).collect());
        let (x_name, mut places) = data.and_then(|data| data.abscissa.clone()).unwrap_or_else(numbers);
        let is_log = [spread_out(&mut places), false];
        let points = |values: &[f64]| places.iter().copied().zip(values.iter().copied()).collect::<Vec<_>>();
        let panel = |title: String, height: u32, dots| Panel {
            title,
            height,
            x_name: x_name.clone(),
            is_log,
            dots,
            ..Panel::default()
        };
        let with_data = data.map(|data| {
            let mut line = points(
                &residuals
                    .iter()
                    .zip(data.pairs())
                    .map(|(r, (datum, deviation))| datum + r * deviation)
                    .collect::<Vec<_>>(),
            );
            line.sort_by(|a, b| a.0.total_cmp(&b.0));
            let bars = points(&data.values).into_iter().zip(data.deviations.iter().flatten());
            let bars = bars.map(|((x, y), deviation)| (x, y - deviation, y + deviation)).collect();
            Panel {
                line,
                bars,
                ..panel(format!("{}: the data (dots) and the model (line)", data.name), TALL, points(&data.values))
            }
        });
        with_data
            .into_iter()
            .chain([Panel { levels: vec![0.0], ..panel("residuals".into(), SHORT, points(residuals)) }])
            .collect()
    }
}
