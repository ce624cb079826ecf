//! `bobyqa run`: keeps the workers busy until the run ends, or a signal comes.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use bobyqa_solver::internal::{self, Journal};
use bobyqa_solver::{Error, Solver, Status};
use rustix::process::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::evaluation::{Evaluation, Failure};
use crate::file::Keep;
use crate::report::Report;
use crate::setup::Setup;
use crate::{Fallible, about, processes};

/// A scheduler signals the programs and us at about the same time. A crash counts only if we hear nothing for this long.
const SIGNAL_DELAY: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

struct Job {
    ticket: u64,
    x: Vec<f64>,
    retries: u32,
    evaluation: Evaluation,
}

struct Runner<'a> {
    setup: &'a Setup,
    solver: Solver,
    jobs: Vec<Job>,
    last_folder: u64,
    signal: Arc<AtomicUsize>,
    is_quiet: bool,
}

impl Runner<'_> {
    fn note(&self, line: &str) {
        let _ = (!self.is_quiet).then(|| writeln!(std::io::stderr(), "{line}"));
    }

    fn is_signalled(&self) -> bool {
        self.signal.load(Ordering::Relaxed) != 0
    }

    fn new_folder(&mut self) -> Fallible<PathBuf> {
        loop {
            self.last_folder += 1;
            let folder = self.setup.folders.join(format!("{:05}", self.last_folder));
            if !folder.exists() {
                return fs::create_dir_all(&folder).map_err(about(&folder)).map(|()| folder.clone());
            }
        }
    }

    fn start(&mut self, ticket: u64, x: Vec<f64>, retries: u32) -> Fallible<()> {
        let evaluation = self.setup.recipe.start(self.new_folder()?, &x)?;
        self.jobs.push(Job { ticket, x, retries, evaluation });
        Ok(())
    }

    fn finish(
        &mut self,
        Job { ticket, x, retries, evaluation }: Job,
        ending: Result<Vec<f64>, Failure>,
    ) -> Fallible<()> {
        let (folder, before) = (evaluation.folder.clone(), self.solver.progress().x.to_vec());
        drop(evaluation);
        let told = match ending {
            Ok(values) => self.solver.tell_values(ticket, &values).map(|()| {
                let _ = (self.setup.recipe.keep == Keep::Failed).then(|| fs::remove_dir_all(&folder));
                let best = self.solver.progress();
                let mark = if best.x == x && before != x { "  new" } else { "" };
                self.note(&format!("{:6}  least {:.10e}  {}{mark}", best.evaluations, best.f, folder.display()));
            }),
            Err(Failure { cause, is_crash }) => {
                sleep(if is_crash { SIGNAL_DELAY } else { Duration::ZERO });
                if self.is_signalled() {
                    return Ok(());
                }
                let _ = fs::write(folder.join("failure.log"), format!("{cause}\n"));
                self.note(&format!("        failed: {cause}; see {}", folder.display()));
                if is_crash && retries > 0 {
                    return self.start(ticket, x, retries - 1);
                }
                self.solver.tell(ticket, f64::NAN)
            }
        };
        told.map_err(|error| error.to_string())
    }

    fn work(&mut self) -> Fallible<()> {
        let (mut last_event, mut last_reaping) = (Instant::now(), Instant::now());
        while !self.is_signalled() {
            while !self.is_signalled()
                && let Ok(Some(request)) = self.solver.ask()
            {
                let (ticket, x) = (request.ticket, request.x.to_vec());
                self.start(ticket, x, self.setup.recipe.retries)?;
            }
            let recipe = &self.setup.recipe;
            if let Some((k, ending)) =
                self.jobs.iter_mut().enumerate().find_map(|(k, job)| Some((k, job.evaluation.poll(recipe)?)))
            {
                let job = self.jobs.remove(k);
                self.finish(job, ending)?;
                last_event = Instant::now();
            } else if self.jobs.is_empty() {
                break;
            } else {
                sleep((last_event.elapsed() / 10).clamp(LONGEST_PAUSE / 100, LONGEST_PAUSE));
            }
            if last_reaping.elapsed().as_secs() >= 5 {
                processes::reap(
                    &self.jobs.iter().map(|job| Pid::from_child(&job.evaluation.family.child)).collect::<Vec<_>>(),
                );
                last_reaping = Instant::now();
            }
        }
        Ok(())
    }

    /// The points that are out get no value, so the next run makes them again.
    fn call_off(&mut self) {
        self.solver.stop();
        while !self.jobs.is_empty() {
            self.jobs.iter_mut().for_each(|job| job.evaluation.family.end());
            sleep(LONGEST_PAUSE / 5);
            self.jobs.retain_mut(|job| matches!(job.evaluation.family.child.try_wait(), Ok(None)));
        }
        processes::kill_all();
    }
}

/// Under `nohup`, a hangup must stay ignored.
fn is_hangup_ignored() -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask & 1 != 0)
}

pub fn run(setup: &Setup, is_json: bool, is_quiet: bool) -> Fallible<u8> {
    let advice = |message: String| format!("{message}\nTo start anew, move the journal away.");
    let solver = match internal::solver_if_free(setup.problem.clone().journal(&setup.journal)) {
        Ok(Some(solver)) => solver,
        Ok(None) => return Err(Journal::in_use(&setup.journal).to_string()),
        Err(Error::Journal(message)) => return Err(advice(message)),
        Err(refusal) => return Err(refusal.to_string()),
    };
    let signal = Arc::new(AtomicUsize::new(0));
    for number in [SIGINT, SIGTERM, SIGQUIT].into_iter().chain((!is_hangup_ignored()).then_some(SIGHUP)) {
        signal_hook::flag::register_usize(number, signal.clone(), number as usize)
            .map_err(|error| error.to_string())?;
    }
    processes::adopt_orphans();
    let mut runner = Runner { setup, solver, jobs: Vec::new(), last_folder: 0, signal, is_quiet };
    let worked = runner.work();
    runner.call_off();
    let mut report = Report::of_run(setup, &runner.solver);
    let status = runner.solver.outcome().status;
    if status == Status::NoUsableValue {
        // Otherwise the mended program would be refused as another.
        let _ = fs::rename(&setup.journal, setup.folders.join("failed.journal.csv"));
        report.message += &format!(". The logs are in {}", setup.folders.display());
    }
    if report.evaluations > 0 {
        report.print(is_json);
    }
    worked?;
    match runner.signal.load(Ordering::Relaxed) {
        0 if status == Status::JournalError => Err(advice(report.message)),
        0 => Ok(u8::from(
            report.f.is_nan() || matches!(status, Status::Infeasible | Status::InternalError | Status::OutOfMemory),
        )),
        number => Ok(128 + number as u8),
    }
}
