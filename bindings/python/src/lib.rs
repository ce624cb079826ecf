//! `libbobyqa._core`: a run, by ask and tell. The loops, and everything that knows NumPy, are in Python.

#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::sync::Mutex;

use bobyqa_solver::internal::options::{self, Kind, Setting};
use bobyqa_solver::internal::{self, Name, STATUSES};
use bobyqa_solver::{Error, Problem, Solver};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyByteArray, PyDict};

pyo3::create_exception!(libbobyqa, JournalError, PyOSError, "A journal is damaged, in use, or of another problem.");

fn raised(error: Error) -> PyErr {
    match error {
        Error::Journal(message) => JournalError::new_err(message),
        Error::OutOfMemory => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

type Numbers = Vec<f64>;
/// Doubles as NumPy holds them, in a quarter of a list's room. `None` if they are not known, or there is no room.
type Packed = Option<Py<PyByteArray>>;

fn packed(py: Python, numbers: &[f64]) -> Packed {
    let bytes = PyByteArray::new_with(py, size_of_val(numbers), |bytes| {
        bytes.chunks_exact_mut(8).zip(numbers).for_each(|(slot, number)| slot.copy_from_slice(&number.to_ne_bytes()));
        Ok(())
    });
    bytes.ok().map(Bound::unbind)
}

fn setting(kind: Kind, value: &Bound<PyAny>) -> PyResult<Setting> {
    Ok(match kind {
        Kind::Flag(_) => Setting::Flag(value.is_truthy()?),
        Kind::Count(_) | Kind::Number(_) | Kind::Seconds(_) => Setting::Number(value.extract()?),
        Kind::PerVariable(_) | Kind::PerResidual(_) => Setting::Numbers(value.extract()?),
        Kind::Word(..) => Setting::Word(value.str()?.to_string()),
        Kind::Path(_) => Setting::Path(value.extract()?),
    })
}

/// Sets a part of the problem. `None` if there is none of that name.
fn with_part(problem: Problem, name: &str, value: &Bound<PyAny>) -> PyResult<Option<Problem>> {
    if ["sides", "rows"].contains(&name) {
        internal::check_room_for(value.get_item(0)?.len()?).map_err(raised)?;
    }
    Ok(Some(match name {
        "lower" => problem.lower(&value.extract::<Numbers>()?),
        "upper" => problem.upper(&value.extract::<Numbers>()?),
        "residuals" => problem.residuals(value.extract()?),
        "sides" => value.extract().map(|(lower, upper): (Numbers, Numbers)| problem.constraints(&lower, &upper))?,
        "rows" => {
            let (matrix, lower, upper): (Numbers, Numbers, Numbers) = value.extract()?;
            problem.linear_constraints(&matrix, &lower, &upper)
        }
        "values" => {
            let lists: Vec<(usize, Numbers)> = value.extract()?;
            lists.iter().fold(problem, |problem, (variable, values)| problem.values(*variable, values))
        }
        "known" => {
            let points: Vec<(Numbers, Numbers)> = value.extract()?;
            points.iter().fold(problem, |problem, (x, values)| problem.known_values(x, values))
        }
        _ => return Ok(None),
    }))
}

fn problem_of(start: &[f64], options: &Bound<PyDict>) -> PyResult<Problem> {
    let mut problem = Problem::new(start);
    for (name, value) in options.iter().filter(|(_, value)| !value.is_none()) {
        let refusal = |cause: PyErr| match cause {
            cause if cause.is_instance_of::<PyMemoryError>(value.py()) => cause,
            cause => PyValueError::new_err(format!("{name} = {value:?} is refused: {}", cause.value(value.py()))),
        };
        let word = name.str()?.to_string();
        problem = match Kind::of(&word) {
            Some(kind) => options::set(problem, &word, setting(kind, &value).map_err(refusal)?).map_err(raised)?,
            None => with_part(problem, &word, &value)
                .map_err(refusal)?
                .ok_or_else(|| PyTypeError::new_err(format!("there is no option {name:?}")))?,
        };
    }
    Ok(problem)
}

#[pyclass(frozen)]
struct Run(Mutex<Solver>);

impl Run {
    /// Other threads run meanwhile.
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut Solver) -> T + Send) -> T {
        py.detach(|| work(&mut self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())))
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(py: Python, start: Numbers, options: &Bound<PyDict>) -> PyResult<Self> {
        let problem = internal::pausing_replay(problem_of(&start, options)?);
        Ok(Self(Mutex::new(py.detach(|| problem.solver()).map_err(raised)?)))
    }

    /// Takes a replay to its end, unless a signal's handler raises an exception first.
    fn catch_up(&self, py: Python) -> PyResult<()> {
        while self.with(py, internal::replay_further) {
            py.check_signals()?;
        }
        Ok(())
    }

    fn ask(&self, py: Python) -> Option<(u64, Numbers)> {
        self.with(py, |solver| solver.ask().ok()?.map(|request| (request.ticket, request.x.to_vec())))
    }

    /// Gives F, and whether it has completed a round. Without values, the evaluation has failed.
    fn tell(&self, py: Python, ticket: u64, values: Option<Numbers>) -> PyResult<(f64, bool)> {
        self.with(py, |solver| {
            let told = match values {
                Some(values) => solver.tell_values(ticket, &values).map(|()| internal::objective_of(solver, &values)),
                None => solver.tell(ticket, f64::NAN).map(|()| f64::NAN),
            };
            told.map(|f| (f, internal::is_between_rounds(solver))).map_err(raised)
        })
    }

    fn lose(&self, py: Python, ticket: u64) -> PyResult<()> {
        self.with(py, |solver| solver.lose(ticket)).map_err(raised)
    }

    fn lose_all(&self, py: Python) {
        self.with(py, internal::lose_all);
    }

    fn stop(&self, py: Python) {
        self.with(py, Solver::stop);
    }

    fn progress(&self, py: Python) -> (u64, Numbers, f64, f64) {
        self.with(py, |solver| {
            let progress = solver.progress();
            (progress.evaluations, progress.x.to_vec(), progress.f, progress.radius)
        })
    }

    fn outcome(&self, py: Python) -> (i32, String, Numbers, f64, u64, u64, [f64; 3]) {
        let end = self.with(py, |solver| solver.outcome());
        (
            Name::of_status(end.status).code,
            end.message,
            end.x,
            end.f,
            end.evaluations,
            end.failures,
            [end.noise, end.tolerance, end.precision],
        )
    }

    fn gradient(&self, py: Python) -> Packed {
        packed(py, &self.with(py, internal::gradient)?)
    }

    fn hessian(&self, py: Python) -> Packed {
        packed(py, &self.with(py, Solver::model)?.hessian)
    }

    fn fit(&self, py: Python) -> Option<(Packed, Packed)> {
        self.with(py, |solver| solver.fit()).map(|fit| (packed(py, &fit.residuals), packed(py, &fit.jacobian)))
    }

    fn error_bars(&self, py: Python) -> Option<(Packed, Numbers, Packed, usize, Vec<&'static str>)> {
        let bars = self.with(py, |solver| solver.error_bars())?;
        let marks = bars.marks.iter().map(|&mark| Name::of_mark(mark).word).collect();
        let (covariance, correlation) = (packed(py, &bars.covariance), packed(py, &bars.correlation));
        Some((covariance, bars.standard_errors, correlation, bars.degrees_of_freedom, marks))
    }

    fn minima(&self, py: Python) -> Vec<(Numbers, f64)> {
        self.with(py, |solver| solver.minima()).into_iter().map(|minimum| (minimum.x, minimum.f)).collect()
    }

    fn constraints(&self, py: Python) -> (f64, Numbers, Numbers) {
        let constraints = self.with(py, |solver| solver.constraints());
        (constraints.violation, constraints.values, constraints.multipliers)
    }
}

/// The point that such a run will ask for first, whatever the number of its outputs.
#[pyfunction]
fn first_point(py: Python, start: Numbers, options: &Bound<PyDict>) -> PyResult<Numbers> {
    let problem = problem_of(&start, options)?;
    py.detach(|| internal::first_point(problem)).map_err(raised)
}

/// The number of residuals, and each evaluation's point and objective.
#[pyfunction]
fn read_journal(path: PathBuf) -> PyResult<(usize, Vec<Numbers>, Numbers)> {
    let contents = internal::read_journal(&path).map_err(raised)?;
    let (points, values) = contents.records.into_iter().map(|record| (record.x, record.value.f)).unzip();
    Ok((contents.header.outputs.residuals, points, values))
}

fn status_enum(py: Python) -> PyResult<Bound<PyAny>> {
    let members: Vec<_> = STATUSES.iter().map(|(_, name)| (name.word.to_uppercase(), name.code)).collect();
    // Pickles name this module.
    let home = [("module", "libbobyqa._result")].into_py_dict(py)?;
    let status = py.import("enum")?.getattr("IntEnum")?.call(("Status", members), Some(&home))?;
    status.setattr("__doc__", "Why a run ended. The numbers are those of the C interface.")?;
    Ok(status)
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Run>()?;
    module.add_function(wrap_pyfunction!(read_journal, module)?)?;
    module.add_function(wrap_pyfunction!(first_point, module)?)?;
    module.add("OPTIONS", options::OPTIONS.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
    module.add("JournalError", module.py().get_type::<JournalError>())?;
    module.add("Status", status_enum(module.py())?)?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))
}
