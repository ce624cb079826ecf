//! A search of the whole box. Jobs take turns in lanes, on one archive. Most are descents, which are local searches that
//! are raced against the best value, and only those that are level with it are finished at once.

mod agenda;
mod descent;
mod findings;
mod scan;
mod starts;

use agenda::{Agenda, SOURCES, Source};
use descent::{Descent, Field, Halt};
use findings::Findings;
use scan::Scan;
use starts::Starts;

use super::context::Context;
use super::searcher::{Leader, Plan};
use super::tuning::*;
use crate::strategy::{Certificate, Ending, Estimate, Obstacle, Proof, Task};

enum Job {
    /// Points, from the best of which a descent will start.
    Sample(Vec<Vec<f64>>),
    Descent(Box<Descent>),
    /// It goes on from where it was, for so many more evaluations.
    Scan(usize),
}

/// A job with some of the workers.
struct Lane {
    job: Job,
    /// Who pays. A descent that has the best value needs nobody.
    source: Option<Source>,
    out: Vec<Vec<f64>>,
    /// How many new points it has had.
    paid: usize,
    /// The least value when the job began.
    least: f64,
}

pub(super) struct GlobalSearch {
    lanes: Vec<Option<Lane>>,
    /// The workers of each.
    width: usize,
    agenda: Agenda,
    starts: Starts,
    scan: Scan,
    findings: Findings,
    /// Whether the last job to end has tried to beat the best value, and failed. Until then it is not worth refining.
    has_stood: bool,
    has_begun: bool,
    out: Vec<Vec<f64>>,
}

/// The root mean square, in widths of the box.
fn distance(task: &Task, a: &[f64], b: &[f64]) -> f64 {
    let share = |i: usize| (a[i] - b[i]) / task.width(i);
    ((0..a.len()).map(|i| share(i) * share(i)).sum::<f64>() / a.len() as f64).sqrt()
}

/// Among the feasible points.
fn least_value(Context { archive, .. }: &Context) -> f64 {
    archive
        .leading
        .as_ref()
        .filter(|best| archive.merit.rule.holds(&best.value))
        .map_or(f64::INFINITY, |best| best.value.f)
}

impl GlobalSearch {
    pub fn new(seen: &Context, seed: u64) -> Self {
        let count = (seen.task.workers as f64).sqrt().ceil() as usize;
        Self {
            lanes: (0..count).map(|_| None).collect(),
            width: seen.task.workers.div_ceil(count),
            agenda: Agenda::new(seen.n(), seen.task.residuals > 0),
            starts: Starts::new(seen, seed),
            scan: Scan::default(),
            findings: Findings::default(),
            has_stood: false,
            has_begun: false,
            out: Vec::new(),
        }
    }

    fn descents(&self) -> impl Iterator<Item = &Descent> {
        let running = self.lanes.iter().flatten().filter_map(|lane| match &lane.job {
            Job::Descent(descent) => Some(&**descent),
            _ => None,
        });
        self.findings.descents().chain(running)
    }

    fn is_running(&self, source: Source) -> bool {
        self.lanes.iter().flatten().any(|lane| lane.source == Some(source))
    }

    /// What the best point needs: a descent from it if none has it, or the rest of one.
    fn urgent_job(&mut self, seen: &Context) -> Option<Box<Descent>> {
        let best = seen.archive.leading.as_ref().map(|best| &best.x);
        if let Some(best) = &seen.archive.leading {
            self.findings.pass_on(seen, best);
        }
        let is_moving = self.is_running(Source::Scan);
        if !std::mem::replace(&mut self.has_begun, true) {
            Some(Descent::new(seen, best.unwrap_or(&seen.task.start).clone(), FIRST_STEPS, self.width))
        } else if let Some(best) = best.filter(|x| !is_moving && !self.descents().any(|descent| descent.has(x))) {
            Some(Descent::new(seen, best.clone(), POLISHING_STEPS, self.width))
        } else {
            let is_due =
                self.has_stood && self.findings.has_contender(least_value(seen), LEVEL_SHARE * self.starts.spread());
            self.has_stood &= !is_due;
            is_due.then(|| self.findings.resume())
        }
    }

    fn job_of(&mut self, seen: &Context, source: Source) -> Job {
        let (start, share) = match source {
            Source::Scan => return Job::Scan(SCAN_POINTS * seen.n()),
            Source::Dip => (self.scan.take_dip(&seen.task), DIP_STEPS),
            Source::Shelf => return Job::Descent(self.findings.resume()),
            Source::Emptiest => return Job::Sample(self.starts.emptiest(seen, SAMPLE_POINTS * seen.n() + 1)),
            Source::Trend => (self.starts.trend(seen), FRESH_STEPS),
            Source::Hop => self.starts.hop(seen, &self.findings.ends),
        };
        Job::Descent(Descent::new(seen, start, share, self.width))
    }

    fn next_lane(&mut self, seen: &Context) -> Lane {
        let lane = |job, source| Lane { job, source, out: Vec::new(), paid: 0, least: least_value(seen) };
        if let Some(descent) = self.urgent_job(seen) {
            return lane(Job::Descent(descent), None);
        }
        let is_open = |source| match source {
            Source::Scan | Source::Trend => !self.is_running(source) && least_value(seen).is_finite(),
            Source::Emptiest => true,
            Source::Hop => !self.findings.ends.is_empty(),
            Source::Dip => self.scan.has_dip(&seen.task),
            Source::Shelf => self.findings.has_unfinished(),
        };
        let source = self.agenda.next(&SOURCES.into_iter().filter(|&source| is_open(source)).collect::<Vec<_>>());
        lane(self.job_of(seen, source), Some(source))
    }

    /// The points that a job wants. The error says that it is over, and why if it is a descent.
    fn work(&mut self, job: &mut Job, seen: &mut Context, slots: usize) -> Result<Vec<Vec<f64>>, Option<Halt>> {
        match job {
            Job::Sample(points) => {
                let standing = |x: &Vec<f64>| seen.archive.standing(x);
                if points.iter().any(|x| standing(x).is_none()) {
                    return Ok(points.clone());
                }
                let best = points.iter().reduce(|best, x| if standing(x) < standing(best) { x } else { best });
                let start = best.filter(|x| standing(x).is_some_and(|(_, f)| f.is_finite())).ok_or(None)?.clone();
                *job = Job::Descent(Descent::new(seen, start, FRESH_STEPS, self.width));
                Ok(Vec::new())
            }
            Job::Descent(descent) => {
                let field = Field { least: least_value(seen), ends: &self.findings.ends, starts: &self.starts };
                descent.step(seen, slots, &field).map_err(Some)
            }
            Job::Scan(left) => {
                if self.scan.take_arrivals(seen) {
                    *left = SCAN_POINTS * seen.n();
                }
                let points = self.scan.points(seen, slots.min(*left));
                *left -= points.len();
                if points.is_empty() { Err(None) } else { Ok(points) }
            }
        }
    }

    fn close(&mut self, seen: &Context, Lane { job, source, paid, least, .. }: Lane, halt: Option<Halt>) {
        let has_gained = least_value(seen) < least - WORTHY_GAIN * self.starts.spread();
        self.has_stood = source.is_some() && !has_gained;
        match source {
            Some(source) if has_gained => self.agenda.reward(source),
            // Known points cost no evaluations, but they do cost time.
            Some(source) if paid <= seen.n() => self.agenda.charge(source, IDLE_TURN * seen.n()),
            _ => {}
        }
        if let (Job::Descent(descent), Some(halt)) = (job, halt) {
            self.findings.take(seen, descent, halt);
        }
    }

    /// With every legal point known, each minimum can be seen.
    fn list_all_minima(&mut self, seen: &Context) {
        let archive = &seen.archive;
        for point in archive.since(0).filter(|point| archive.merit.rule.holds(&point.value)) {
            let own = archive.standing(&point.x);
            if seen.task.neighbours(&point.x).filter_map(|x| archive.standing(&x)).all(|other| Some(other) >= own) {
                self.findings.certify(seen, &Estimate { x: point.x.clone(), value: point.value.clone() });
            }
        }
    }

    /// Gives a lane's job its turn, and new jobs theirs, until one has points out. `taken` are other lanes' new points.
    fn run_lane(&mut self, place: usize, seen: &mut Context, slots: usize, taken: &mut Vec<Vec<f64>>) {
        for _ in 0..MOST_IDLE_STEPS {
            if self.starts.listing.is_exhausted {
                return;
            }
            let mut lane = self.lanes[place].take().unwrap_or_else(|| self.next_lane(seen));
            lane.out.retain(|x| seen.archive.is_out(x));
            let room = self.width.saturating_sub(lane.out.len()).min(slots - taken.len());
            let points = match if room == 0 { Ok(Vec::new()) } else { self.work(&mut lane.job, seen, room) } {
                Ok(points) => points,
                Err(halt) => {
                    self.close(seen, lane, halt);
                    continue;
                }
            };
            let is_busy = room == 0 || points.iter().any(|x| seen.archive.find(x).is_none());
            let most = taken.len() + room;
            for x in points {
                if taken.len() < most && seen.archive.is_new(&x) && !taken.contains(&x) {
                    lane.source.into_iter().for_each(|source| self.agenda.charge(source, 1));
                    lane.paid += 1;
                    lane.out.push(x.clone());
                    taken.push(x);
                }
            }
            self.lanes[place] = Some(lane);
            if is_busy {
                return;
            }
        }
    }
}

impl Plan for GlobalSearch {
    fn step(&mut self, seen: &mut Context, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        self.starts.take_news(seen);
        // No model is fitted to this archive.
        seen.archive.narrow(|_| false);
        let mut points = Vec::new();
        (0..self.lanes.len()).for_each(|place| self.run_lane(place, seen, slots, &mut points));
        // Workers that no job can use look at the emptiest places.
        points.extend(self.starts.emptiest(seen, slots - points.len()));
        if !points.is_empty() || seen.archive.is_waiting() {
            self.out.retain(|x| seen.archive.is_out(x));
            self.out.extend(points);
            Ok(self.out.clone())
        } else if self.starts.listing.is_exhausted && seen.task.is_noisy {
            Err(Ending::Stalled(Obstacle::Roughness))
        } else if self.starts.listing.is_exhausted {
            self.list_all_minima(seen);
            Err(Ending::Converged(Certificate { proof: Proof::Exhaustion, left: 0.0 }))
        } else {
            Err(Ending::Rounding)
        }
    }

    /// Points that were out have been called off.
    fn take_bearings(&mut self, _: &mut Context) {
        self.starts.listing = Default::default();
    }

    fn stage(&self) -> &'static str {
        "global search"
    }

    fn leader<'a>(&'a self, seen: &'a Context) -> Option<Leader<'a>> {
        self.descents().find_map(|descent| descent.nested.leader(seen))
    }

    fn minima(&self) -> Option<Vec<Estimate>> {
        Some(self.findings.minima.clone())
    }
}
