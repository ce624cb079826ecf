//! The opening: a step along each variable, which is made again until it has a telling length.

use bobyqa_powell::search;

use super::{Finding, Next, Stage, Wanted, gather, look_up};
use crate::dense::{median, moved};
use crate::methods::context::Context;
use crate::methods::model::smallness;
use crate::methods::tuning::*;
use crate::objective::Objective;
use crate::strategy::Value;

/// What makes a step's length telling.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    /// At the start only F's own size is known, so any change will do that is neither wild nor faint beside that.
    First,
    /// It changes F by about so much.
    Change(f64),
    /// It does not fail.
    Usable,
}

/// What the steps in one variable have shown.
#[derive(Clone, Copy)]
struct Gauge {
    length: f64,
    /// How much a step of that length changes the outputs, over what it should, and whether a step has shown it to matter.
    share: f64,
    matters: bool,
    /// The share at which they stop being nearly linear, or +∞ if no step has gone that far.
    linear_limit: f64,
}

/// Finds that limit from steps, each with its share.
#[derive(Default)]
struct Linearity {
    /// The first that has changed the outputs.
    first: Option<(f64, f64)>,
}

impl Linearity {
    /// The limit as far as this step shows it.
    fn limit(&mut self, step: f64, share: f64) -> f64 {
        let Some((first_step, first_share)) = self.first else {
            self.first = (share > 0.0 && share.is_finite()).then_some((step, share));
            return f64::INFINITY;
        };
        let by_slope = first_share * (step / first_step);
        // There a parabola through both steps has bent as much as it has sloped.
        if share > 2.0 * by_slope { (by_slope * (by_slope / share)).max(first_share) } else { f64::INFINITY }
    }
}

pub(crate) struct Opening {
    guesses: Vec<f64>,
    aim: Aim,
    /// For each variable, the place of the point that its steps start from.
    bases: Vec<Option<usize>>,
    results: Vec<Option<Gauge>>,
    /// How many points have been tried in search of a usable one.
    attempts: u64,
}

impl Opening {
    pub fn new(guesses: Vec<f64>, aim: Aim) -> Self {
        Self { bases: vec![None; guesses.len()], results: vec![None; guesses.len()], guesses, aim, attempts: 0 }
    }

    /// A small start may be small for a reason, so the first step does not dwarf it.
    fn first_step(&self, seen: &Context, base: &[f64], i: usize) -> f64 {
        let (Context { task, archive, .. }, guess, size) = (seen, self.guesses[i], base[i].abs());
        let is_blind = self.aim == Aim::First && task.has_guessed_units;
        let is_infeasible = archive.find(base).is_some_and(|k| !archive.merit.rule.holds(&archive[k].value));
        let share = match task.residuals {
            1.. if is_blind && !task.is_noisy => JACOBIAN_PROBE,
            0 if !is_infeasible || task.workers > 1 => 1.0,
            _ => RESIDUAL_PROBE,
        };
        share * if is_blind && size > CHANCE_START * guess { guess.min(size) } else { guess }
    }

    fn beside_start(&self, seen: &Context, i: usize, is_turned: bool) -> Vec<f64> {
        self.along(seen, &seen.task.start, i, self.first_step(seen, &seen.task.start, i), is_turned)
    }

    /// Until a value is usable: the start, both sides of it, and then ever farther points.
    fn look_for_a_foothold(&mut self, seen: &Context, slots: usize) -> Next {
        let (Context { task, archive, .. }, n) = (seen, seen.n());
        let near = [task.start.clone()].into_iter().chain((0..2 * n).map(|k| self.beside_start(seen, k % n, k >= n)));
        let mut points: Vec<_> = near.filter(|x| archive.is_new(x)).take(slots).collect();
        if archive.len() == 0 {
            return Next::Ask([points, vec![task.start.clone()]].concat());
        }
        while points.len() < slots && self.attempts < search::limit(n).max(4 * task.workers as u64) {
            let coordinate = |i| {
                search::coordinate(self.attempts, i, task.start[i], self.guesses[i], (task.lower[i], task.upper[i]))
            };
            let x = task.admit((0..n).map(coordinate).collect(), &|i| self.guesses[i]);
            points.extend(archive.is_new(&x).then_some(x));
            self.attempts += 1;
        }
        if points.is_empty() && !archive.is_waiting() { Next::Done(Finding::NothingUsable) } else { Next::Ask(points) }
    }

    /// How much a step has changed the outputs, over what it should: the objective, and the one that has changed most.
    fn shares(&self, seen: &Context, from: &Value, to: &Value) -> (f64, f64) {
        let (merit, squares) =
            (&seen.archive.merit, Objective::default().sum(from.residuals.as_deref().unwrap_or(&[])));
        let objective = match (self.aim, to.shift_from(from)) {
            (Aim::Change(goal), Some(shift)) => shift * shift / goal,
            (Aim::Change(goal), None) => (to.f - from.f).abs() / goal,
            (_, Some(shift)) => shift * (shift + squares.sqrt()) / squares,
            (_, None) => (to.f - from.f).abs() / from.f.abs(),
        };
        let of_constraint = |(k, (before, after)): (usize, (&f64, &f64))| match self.aim {
            Aim::Change(goal) if merit.sizes[k] > 0.0 => merit.penalty * (after - before).abs() / merit.sizes[k] / goal,
            _ => (after - before).abs() / before.abs().max(merit.excess(k, *before).abs()),
        };
        let constraints = from.constraints.iter().zip(&to.constraints).enumerate().map(of_constraint);
        (objective, constraints.fold(objective, f64::max))
    }

    /// Variable i's length lies between `short` and `long`.
    fn measure(&self, seen: &Context, base: usize, i: usize) -> Result<Gauge, Wanted> {
        let (task, from) = (&seen.task, &seen.archive[base]);
        let first = self.first_step(seen, &from.x, i);
        let ordinary = task.initial_radius * task.ones[i].max(from.x[i].abs());
        let (faint, wild, goal) = match self.aim {
            // Each of many variables has a small share in F, and some shares are tiny by chance.
            Aim::First => (FAINT_CHANGE * smallness(seen.n()), WILD_CHANGE, TAME_CHANGE),
            Aim::Change(_) => (1.0 / TAME_CHANGE, TAME_CHANGE, 1.0),
            Aim::Usable => (0.0, f64::INFINITY, 1.0),
        };
        let (mut short, mut long) = ((NEAREST_PROBE * from.x[i].abs()).max(first / VAST), f64::INFINITY);
        let (mut length, mut is_turned, mut has_edge, mut most, mut at_short) = (first, false, false, 0.0, 0.0);
        let (mut linearity, mut linear_limit) = (Linearity::default(), f64::INFINITY);
        let gauge = |length: f64, step: f64, share: f64| Gauge {
            length,
            share: share * (length / step),
            matters: share >= faint,
            linear_limit: f64::INFINITY,
        };
        for _ in 0..MOST_TRIES {
            let place = look_up(seen, self.along(seen, &from.x, i, length, is_turned))?;
            let (to, step) = (&seen.archive[place].value, (seen.archive[place].x[i] - from.x[i]).abs());
            if step == 0.0 {
                break;
            } else if !seen.archive.is_usable(place) {
                linear_limit = linear_limit.min(linearity.limit(step, f64::INFINITY));
                // The other side comes first, and then both ever nearer.
                if is_turned {
                    long = if length > first || !to.has_failed() { length } else { long };
                    length *= if to.has_failed() { FAILED_PROBE_SHRINK } else { TINY_SHARE };
                }
                (has_edge, is_turned) = (!is_turned, !is_turned);
                continue;
            }
            let objective;
            (objective, most) = self.shares(seen, &from.value, to);
            linear_limit = linear_limit.min(linearity.limit(step, most));
            let is_wild = objective > wild && objective.is_finite() && to.f > from.value.f && step > WELL_OVER * short;
            let has_levelled_off = most < 2.0 * at_short && long.is_infinite();
            let may_grow =
                step > 0.5 * length && WELL_OVER * length < if most > 0.0 { long } else { long.min(ordinary) };
            if is_wild {
                let least = (step / MOST_SHORTENING).min((short * step).sqrt()).max(short);
                (long, length, is_turned) =
                    (step, (step * (goal / objective).sqrt()).max(least), is_turned == has_edge);
            } else if has_levelled_off {
                // Only the other side can show the length.
                (length, at_short, is_turned) = (first, 0.0, !is_turned);
                if !is_turned {
                    break;
                }
            } else if most < faint && may_grow {
                // Within an ordinary step F is taken to be linear, and beyond it to be a parabola.
                let stretch = SMALL_SHARE / most;
                let by_parabola = if most > 0.0 { length * stretch.sqrt().min(VASTLY_OVER) } else { 0.0 };
                (short, at_short) = (length, most);
                length = (length * stretch).min(ordinary).max(by_parabola).min((short * long).sqrt());
            } else if self.aim == Aim::First && most == 0.0 && long.is_infinite() {
                return Ok(gauge(self.guesses[i], length, most));
            } else if self.aim == Aim::First && length == first && objective.is_finite() {
                // A cautious step shows by its slope whether a full one would be wild.
                let by_residuals = RESIDUAL_REACH / ((objective + 0.25).sqrt() - 0.5);
                let stretch = if task.residuals > 0 { by_residuals } else { (goal / objective).max(1.0) };
                return Ok(gauge(self.guesses[i].min(first * stretch), first, most));
            } else {
                break;
            }
        }
        let last = gauge(if length == first { self.guesses[i] } else { length }, length, most);
        Ok(Gauge { linear_limit, ..last })
    }

    /// A step in variable i: upwards unless it `is_turned`, and as far as there is room.
    fn along(&self, seen: &Context, base: &[f64], i: usize, length: f64, is_turned: bool) -> Vec<f64> {
        let (task, mut way) = (&seen.task, vec![0.0; base.len()]);
        way[i] = length.max(ROUNDING * base[i].abs()).max(task.spacing(i, base));
        let [above, below] = [1.0, -1.0].map(|sign| task.room(base, &way, sign, &way).min(1.0));
        let (ahead, behind) = if above >= below { (above, -below) } else { (-below, above) };
        let share = match is_turned {
            false => ahead,
            true if behind.abs() >= SOME_ROOM => behind,
            true => 0.5 * ahead,
        };
        let lengths = |j: usize| if j == i { length } else { self.guesses[j] };
        let admitted = |share: f64| task.admit(moved(base, share, &way), &lengths);
        if ahead.abs() >= SOME_ROOM || task.polytope.rows.is_empty() {
            return admitted(share);
        }
        // Linear constraints hem the variable in, so others must move with it.
        let [up, down] = [1.0, -1.0].map(|sign| admitted(if is_turned { -0.5 * sign } else { sign }));
        if (down[i] - base[i]).abs() > MUCH_MORE_ROOM * (up[i] - base[i]).abs() { down } else { up }
    }
}

impl Stage for Opening {
    fn name(&self) -> &'static str {
        "opening"
    }

    fn shares_workers(&self) -> bool {
        self.aim == Aim::First
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        let (archive, is_first) = (&seen.archive, self.aim == Aim::First);
        if !archive.has_incumbent() {
            return self.look_for_a_foothold(seen, slots);
        } else if is_first && archive.is_new(&seen.task.start) {
            return Next::Ask(vec![seen.task.start.clone()]);
        }
        let (mut results, mut bases) = (std::mem::take(&mut self.results), std::mem::take(&mut self.bases));
        let wanted = gather(seen, slots, &mut results, |i| {
            // The first round has gone out from the start, before any value was known.
            let has_gone = || is_first && !archive.is_new(&self.beside_start(seen, i, false));
            let base = bases[i].or(archive.find(&seen.task.start).filter(|_| has_gone()));
            let base = base.filter(|&k| archive.is_usable(k)).unwrap_or(archive.incumbent());
            self.measure(seen, *bases[i].insert(base), i)
        });
        (self.results, self.bases) = (results, bases);
        if !wanted.is_empty() {
            return Next::Ask(wanted);
        }
        let gauges: Vec<Gauge> = self.results.iter().flatten().copied().collect();
        // A first step may have been faint by chance. So one that has grown is to change no more than the others do.
        // Beside a large constant in F all of them grow, so what they have added by climbing a bowl does not count.
        let linear_share = |gauge: &Gauge| gauge.share.min(gauge.linear_limit);
        let usual = median(gauges.iter().filter(|gauge| gauge.matters).map(linear_share).collect::<Vec<_>>());
        let tamed = |(gauge, &guess): (&Gauge, &f64)| match usual {
            Some(usual) if is_first && gauge.length > guess => {
                (gauge.length * (usual / gauge.share).sqrt().min(1.0)).max(guess)
            }
            _ => gauge.length,
        };
        let lengths: Vec<f64> = gauges.iter().zip(&self.guesses).map(tamed).collect();
        if is_first {
            seen.unmeasured = (0..lengths.len()).filter(|&i| !gauges[i].matters).collect();
            seen.lengths.clone_from(&lengths);
        }
        // A search that has had the spare workers goes on, unless the guesses were far off.
        let is_near = |(length, guess): (&f64, &f64)| (guess / WELL_OVER..guess * WELL_OVER).contains(length);
        let goes_on = is_first && seen.task.is_asynchronous && lengths.iter().zip(&self.guesses).all(is_near);
        Next::Done(if goes_on { Finding::Clear } else { Finding::Scaled(lengths) })
    }
}
