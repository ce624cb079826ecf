//! Turns any bytes into hostile arguments and a hostile objective, and checks the contract on them. The property test
//! and the fuzzer share it.

use arbitrary::{Result, Unstructured};
use bobyqa_solver::internal::{self, Event, Setup, VectorWidth};
use bobyqa_solver::{Error, Mark, Method, Problem, Progress, Search, Solver, Status};

const ODD: [f64; 16] = [
    0.0,
    -0.0,
    5e-324,
    1e-300,
    1e-150,
    1e-30,
    1e-16,
    1e10,
    1e20,
    1e30,
    1e150,
    1e300,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
    1.0,
];

/// A number of size `usual`, or one time in `rarity` something else.
fn number(bytes: &mut Unstructured, usual: f64, rarity: u8) -> Result<f64> {
    Ok(match bytes.int_in_range(0..=2 * rarity)? {
        1 => bytes.choose(&ODD)? * if bytes.ratio(1, 4)? { -1.0 } else { 1.0 },
        2 if bytes.ratio(1, 4)? => bytes.arbitrary()?,
        _ => usual * (1.0 + f64::from(bytes.arbitrary::<u8>()?)) / 128.0,
    })
}

struct Objective {
    shape: u8,
    length: f64,
    size: f64,
    /// What takes the place of the value: by turns, or beyond a wall.
    intruders: Vec<Option<f64>>,
    wall: Option<(f64, f64)>,
    seen: Vec<(Vec<f64>, f64)>,
}

impl Objective {
    fn new(bytes: &mut Unstructured, length: f64) -> Result<Self> {
        let (shape, size) = (bytes.int_in_range(0..=7)?, number(bytes, 1.0, 1)?);
        let wall =
            bytes.ratio(1, 3)?.then(|| Ok((number(bytes, length, 9)?, number(bytes, f64::NAN, 1)?))).transpose()?;
        let (count, rarity) = (bytes.int_in_range(1..=23)?, bytes.int_in_range(1..=20)?);
        let intruder = |_| bytes.ratio(1, rarity)?.then(|| number(bytes, f64::NAN, 1)).transpose();
        Ok(Self {
            shape,
            length,
            size,
            intruders: (0..count).map(intruder).collect::<Result<_>>()?,
            wall,
            seen: Vec::new(),
        })
    }

    fn evaluate(&mut self, x: &[f64], (lower, upper): (&[f64], &[f64])) -> f64 {
        assert!(
            (0..x.len()).all(|i| x[i].is_finite() && lower[i] <= x[i] && x[i] <= upper[i]),
            "{x:?} is not within the bounds"
        );
        let (count, u) = (self.seen.len(), |i: usize| x[i % x.len()] / self.length);
        let term = |i: usize| match self.shape {
            0 => (u(i) - 1.0) * (u(i) - 1.0),
            1 => 100.0 * (u(i + 1) - u(i) * u(i)).powi(2) + (1.0 - u(i)).powi(2),
            2 => -u(i),
            3 => (u(i) - 0.3).abs(),
            4 => (4.0 * u(i)).floor(),
            5 => (50.0 * u(i)).exp() - u(i + 1) * u(i + 1),
            6 => u(i) * u(i) + 1e-3 * (count * count % 17) as f64,
            _ => 1.0,
        };
        let walled = self.wall.filter(|(place, _)| x[0] > *place).map(|(_, value)| value);
        let f = self.intruders[count % self.intruders.len()]
            .or(walled)
            .unwrap_or(self.size * (0..x.len()).map(term).sum::<f64>());
        self.seen.push((x.to_vec(), f));
        f
    }

    /// The first point with the least value, or the first point if no value is usable.
    fn check_answer(&self, x: &[f64]) {
        let best = self
            .seen
            .iter()
            .fold(&self.seen[0], |best, next| if next.1 < best.1.min(f64::INFINITY) { next } else { best });
        assert_eq!(x, best.0, "the best point is lost");
    }
}

/// Whether the arguments were accepted.
pub fn check(bytes: &[u8]) -> bool {
    run(&mut Unstructured::new(bytes)).unwrap_or(false)
}

fn run(bytes: &mut Unstructured) -> Result<bool> {
    let (door, n) = (bytes.int_in_range(0..=3)?, *bytes.choose(&[1, 2, 2, 3, 3, 4, 5, 7, 9])?);
    let (length, budget) = (number(bytes, 1.0, 2)?, bytes.int_in_range(0..=if door == 0 { 120 } else { 600 })?);
    let mut objective = Objective::new(bytes, length)?;
    let mut array = |sign: f64| (0..n).map(|_| Ok(sign * number(bytes, length, 12)?)).collect::<Result<Vec<_>>>();
    let (start, lower, upper, scales) = (array(1.0)?, array(-1.0)?, array(1.0)?, array(1.0)?);
    let (initial_radius, final_radius) = (number(bytes, 0.1 * length, 6)?, number(bytes, 1e-7 * length, 2)?);
    let (points, bounds) = (bytes.int_in_range(n + 2..=(n + 1) * (n + 2) / 2)?, (&lower[..], &upper[..]));

    if door >= 2 {
        // The machine behind bobyqa_, whose door refuses all else.
        let is_sound =
            |i: usize| upper[i] - lower[i] >= 2.0 * initial_radius && start[i].clamp(lower[i], upper[i]).is_finite();
        if !(initial_radius > 0.0 && initial_radius.is_finite() && final_radius >= 0.0 && (0..n).all(is_sound)) {
            return Ok(false);
        }
        let (start, vector_width) = (&start, *bytes.choose(&[VectorWidth::Bits128, VectorWidth::Bits512])?);
        let setup = Setup {
            start,
            lower: &lower,
            upper: &upper,
            points,
            initial_radius,
            final_radius,
            is_faithful: true,
            vector_width,
        };
        let mut method = internal::start(setup).unwrap();
        loop {
            match method.advance() {
                Event::Evaluate if objective.seen.len() <= budget => {
                    method.tell(objective.evaluate(method.point(), bounds))
                }
                Event::RhoReduced => {}
                _ => break,
            }
        }
        objective.check_answer(method.best().0);
        return Ok(true);
    }

    let mut problem = Problem::new(&start).lower(&lower).upper(&upper).max_evaluations(budget as u64);
    problem = problem
        .method([Method::Default, Method::Powell2009][door])
        .noisy(bytes.arbitrary()?)
        .workers(*bytes.choose(&[1, 1, 2, 5, 16])?);
    for _ in 0..bytes.int_in_range(0..=3)? {
        problem = match bytes.int_in_range(0..=4)? {
            0 => problem.initial_radius(initial_radius),
            1 => problem.final_radius(final_radius),
            2 => problem.scales(&scales),
            3 => problem.interpolation_points(points),
            _ => problem.lower(&lower).upper(&upper),
        };
    }
    let (target, residuals) =
        (bytes.ratio(1, 5)?.then(|| number(bytes, 1.0, 2)).transpose()?, usize::from(door == 0 && bytes.ratio(1, 4)?));
    problem = problem.target(target.unwrap_or(f64::NEG_INFINITY)).asynchronous(bytes.arbitrary()?).residuals(residuals);
    problem = if bytes.arbitrary()? { problem.covariance(true) } else { problem };
    if bytes.ratio(1, 4)? {
        problem = with_kinds(bytes, problem, &lower, length)?;
    }
    if residuals > 0 && bytes.arbitrary()? {
        return run_fit(bytes, problem, length, bounds);
    } else if door == 0 && bytes.ratio(1, 3)? {
        return run_constrained(bytes, problem, objective, bounds, budget, residuals > 0);
    }
    let mut known = Vec::new();
    for _ in 0..bytes.int_in_range(0..=12_usize)?.saturating_sub(8) {
        let x = (0..n).map(|_| number(bytes, length, 12)).collect::<Result<Vec<_>>>()?;
        let f = number(bytes, 1.0, 2)?;
        problem = problem.known_values(&x, &[f]);
        known.push((x, f));
    }
    let journal = bytes.ratio(1, 12)?.then(|| tempfile::NamedTempFile::new().unwrap());
    if let Some(file) = &journal {
        problem = problem.journal(file.path()).trust_journal(true);
    }
    let mut solver = match problem.clone().solver() {
        Ok(solver) => solver,
        Err(Error::InvalidArgument(_)) => return Ok(false),
        Err(error) => panic!("{error}"),
    };
    let go_on = |_: Progress| std::ops::ControlFlow::Continue(());
    let outcome = solver.solve(|x, values| values[0] = objective.evaluate(x, bounds), go_on);
    assert_ne!(outcome.status, Status::InternalError);
    assert!(objective.seen.len() <= budget.max(1) && outcome.evaluations == objective.seen.len() as u64);
    let objective_of = |value: f64| if residuals > 0 { value * value } else { value };
    objective.seen.iter_mut().for_each(|(_, f)| *f = objective_of(*f));
    let least = solver.progress();
    if known.is_empty() {
        objective.check_answer(least.x);
        assert_eq!(
            outcome.status == Status::NoUsableValue,
            objective.seen.iter().all(|(_, f)| f.is_nan() || *f == f64::INFINITY)
        );
    } else {
        assert!(
            objective.seen.iter().all(|(x, f)| (least.f <= *f || *f == f64::INFINITY || f.is_nan())
                && known.iter().all(|(other, _)| other != x))
        );
    }
    assert!(outcome.status == Status::NoiseLimit || outcome.x == least.x);
    assert!(outcome.status != Status::TargetReached || target.is_some_and(|target| outcome.f <= target));
    assert!((0..n).all(|i| outcome.x[i].is_finite() && lower[i] <= outcome.x[i] && outcome.x[i] <= upper[i]));
    solver.model();
    solver.fit();
    check_error_bars(&solver);
    if journal.is_some() {
        let again = problem.solver().unwrap().solve(|_, _| panic!("a recorded point is paid for again"), go_on);
        assert_eq!((again.status, again.x, again.evaluations), (outcome.status, outcome.x, outcome.evaluations));
    }
    Ok(true)
}

fn with_kinds(bytes: &mut Unstructured, mut problem: Problem, lower: &[f64], length: f64) -> Result<Problem> {
    let logs: Vec<bool> = lower.iter().map(|&lower| lower > 0.0).collect();
    let wholes = lower.iter().map(|_| bytes.ratio(1, 3)).collect::<Result<Vec<_>>>()?;
    for i in (0..lower.len()).filter(|&i| !wholes[i]) {
        if bytes.ratio(1, 3)? {
            problem = problem.values(
                i,
                &(0..4).map(|k| Ok(0.2 * f64::from(k - 1) * number(bytes, length, 12)?)).collect::<Result<Vec<_>>>()?,
            );
        }
    }
    Ok(problem.log_scale(&logs).integrality(&wholes).search(*bytes.choose(&[Search::Local, Search::Global])?))
}

fn check_error_bars(solver: &Solver) {
    let Some(bars) = solver.error_bars() else { return };
    let mut errors = bars.marks.iter().zip(&bars.standard_errors);
    assert!(
        errors.all(|(&mark, &error)| mark != Mark::Determined || (0.0..f64::INFINITY).contains(&error)),
        "{bars:?}"
    );
}

/// With residuals to spare, and any loss.
fn run_fit(bytes: &mut Unstructured, mut problem: Problem, length: f64, bounds: (&[f64], &[f64])) -> Result<bool> {
    let m = bounds.0.len() + 2;
    let mut residuals = (0..m).map(|_| Objective::new(bytes, length)).collect::<Result<Vec<_>>>()?;
    residuals.iter_mut().skip(1).for_each(|residual| (residual.intruders, residual.wall) = (vec![None], None));
    problem = problem
        .residuals(m)
        .covariance(true)
        .loss(*bytes.choose(&internal::options::LOSSES)?)
        .f_scale(number(bytes, 1.0, 4)?);
    problem = if bytes.arbitrary()? { problem.deviations(&[number(bytes, 1.0, 4)?]) } else { problem };
    let Ok(mut solver) = problem.solver() else { return Ok(false) };
    let function = |x: &[f64], values: &mut [f64]| {
        values.iter_mut().zip(&mut residuals).for_each(|(value, residual)| *value = residual.evaluate(x, bounds));
    };
    assert_ne!(solver.solve(function, |_| std::ops::ControlFlow::Continue(())).status, Status::InternalError);
    check_error_bars(&solver);
    Ok(true)
}

/// With up to two constraints of each kind. Their values are as hostile as the objective's.
fn run_constrained(
    bytes: &mut Unstructured,
    problem: Problem,
    mut objective: Objective,
    bounds: (&[f64], &[f64]),
    budget: usize,
    has_residuals: bool,
) -> Result<bool> {
    let (n, length, count, rows) =
        (bounds.0.len(), objective.length, bytes.int_in_range(0..=2)?, bytes.int_in_range(0..=2)?);
    let mut functions = (0..count).map(|_| Objective::new(bytes, length)).collect::<Result<Vec<_>>>()?;
    let mut array = |size: usize, usual: f64| (0..size).map(|_| number(bytes, usual, 12)).collect::<Result<Vec<_>>>();
    let (matrix, row_lower, row_upper) = (array(rows * n, 1.0)?, array(rows, -length)?, array(rows, length)?);
    let upper = array(count, 1.0)?;
    let lower = if bytes.ratio(1, 4)? { upper.clone() } else { vec![f64::NEG_INFINITY; count] };
    let mut solver =
        match problem.constraints(&lower, &upper).linear_constraints(&matrix, &row_lower, &row_upper).solver() {
            Ok(solver) => solver,
            Err(Error::InvalidArgument(_)) => return Ok(false),
            Err(error) => panic!("{error}"),
        };
    let function = |x: &[f64], values: &mut [f64]| {
        let all = [&mut objective].into_iter().chain(&mut functions);
        values.iter_mut().zip(all).for_each(|(value, function)| *value = function.evaluate(x, bounds));
    };
    let outcome = solver.solve(function, |_| std::ops::ControlFlow::Continue(()));
    assert!(outcome.status != Status::InternalError && objective.seen.len() <= budget.max(1), "{outcome:?}");
    let is_feasible = |&k: &usize| {
        let holds =
            |j: usize| functions[j].seen[k].1.is_finite() && (lower[j]..=upper[j]).contains(&functions[j].seen[k].1);
        (0..count).all(holds)
    };
    for k in (0..objective.seen.len()).filter(is_feasible).filter(|&k| objective.seen[k].1.abs() < 1e150) {
        let f = objective.seen[k].1;
        assert!(solver.progress().f <= if has_residuals { f * f } else { f }, "the best point is lost");
    }
    solver.fit();
    check_error_bars(&solver);
    solver.constraints();
    Ok(true)
}
