//! The modern half of the C library, and the core's tables for `door.c`.

#[expect(dead_code, reason = "what only the legacy door reads")]
#[path = "interface/environment.rs"]
mod environment;
#[path = "interface/guard.rs"]
mod guard;
#[path = "interface/modern/mod.rs"]
mod modern;

use std::ffi::{CStr, c_char, c_int};
use std::{ptr, slice};

use bobyqa_solver::Problem;
use bobyqa_solver::internal::options::{self, Kind, OPTIONS, Setting};
use bobyqa_solver::internal::{self, MARKS, STATUSES};
use modern::handle::bobyqa_solver as Solver;
use modern::types::bobyqa_problem;

/// A row of a table, or past its end one without a word.
#[repr(C)]
struct Row {
    word: *const u8,
    length: c_int,
    number: c_int,
}

impl Row {
    fn of(entry: Option<(&'static str, c_int)>) -> Self {
        let (word, number) = entry.unwrap_or_default();
        Self { word: word.as_ptr(), length: word.len() as c_int, number }
    }
}

#[unsafe(no_mangle)]
extern "C" fn status_row(k: usize) -> Row {
    Row::of(STATUSES.get(k).map(|(_, name)| (name.word, name.code)))
}

#[unsafe(no_mangle)]
extern "C" fn mark_row(k: usize) -> Row {
    Row::of(MARKS.get(k).map(|(_, name)| (name.word, name.code)))
}

/// The number is the place of the option's form in `forms` of `arguments.R`.
#[unsafe(no_mangle)]
extern "C" fn option_row(k: usize) -> Row {
    let form = |kind| match kind {
        Kind::Flag(_) | Kind::Count(_) | Kind::Number(_) | Kind::Seconds(_) => 1,
        Kind::PerVariable(_) => 2,
        Kind::Word(..) => 3,
        Kind::Path(_) => 4,
        Kind::PerResidual(_) => 5,
    };
    Row::of(OPTIONS.get(k).map(|&(name, kind)| (name, form(kind))))
}

/// An option with its numbers, or else its text.
#[repr(C)]
struct Given {
    name: *const c_char,
    text: *const c_char,
    numbers: *const f64,
    count: usize,
}

/// `bobyqa_create_problem`, with options by name. While a long replay lasts, `bobyqa_ask` gives `BOBYQA_PENDING`.
///
/// If `first` is not null, it gets the point that the run would ask for first, and the result only says whether that was refused.
///
/// # Safety
/// As for that. There are `count` options, whose pointers are all valid, and `first` is null or has room for n numbers.
#[unsafe(no_mangle)]
unsafe extern "C" fn create_with_names(
    problem: *const bobyqa_problem,
    x: *const f64,
    given: *const Given,
    count: usize,
    first: *mut f64,
) -> *mut Solver {
    let set = |problem: Problem, k: usize| {
        // SAFETY: the caller's promise.
        let (name, text, numbers) = unsafe {
            let Given { name, text, numbers, count } = given.add(k).read();
            (CStr::from_ptr(name).to_string_lossy(), CStr::from_ptr(text), slice::from_raw_parts(numbers, count))
        };
        let setting = match (Kind::of(&name), numbers) {
            (Some(Kind::Path(_)), _) => Setting::Path(environment::path(text.to_bytes())),
            (Some(Kind::Word(words, _)), _) => {
                // As with R's `match.arg`, the start of a word will do.
                let given = text.to_string_lossy();
                let whole = words.iter().find(|word| !given.is_empty() && word.starts_with(&*given));
                Setting::Word(whole.map_or(given.to_string(), |word| word.to_string()))
            }
            (Some(Kind::Count(_)), &[number]) => Setting::Number(number.max(0.0)),
            (_, [variable, list @ ..]) if name == "values" => return Ok(problem.values(*variable as usize, list)),
            (_, [0.0]) if name == "constraint_tolerance" => return Ok(problem),
            (Some(Kind::Flag(_)), &[number]) => Setting::Flag(number != 0.0),
            (Some(Kind::Number(_) | Kind::Seconds(_)), &[number]) => Setting::Number(number),
            _ => Setting::Numbers(numbers.to_vec()),
        };
        options::set(problem, &name, setting)
    };
    let amend = |bare: Problem| {
        let problem = (0..count).try_fold(bare, set)?;
        if first.is_null() {
            return Ok(internal::pausing_replay(problem));
        }
        let point = internal::first_point(problem)?;
        // SAFETY: the caller's promise.
        unsafe { first.copy_from(point.as_ptr(), point.len()) };
        Ok(Problem::new(&point))
    };
    // SAFETY: the caller's promise.
    Box::into_raw(Box::new(unsafe { Solver::amended(problem, x, ptr::null(), amend) }))
}
