//! `bobyqa check`: one evaluation at the start, and each value with the line that it was read from.

use std::path::Path;

use serde_json::{Value, json};

use crate::evaluation::{Failure, Printouts};
use crate::reading::Output;
use crate::report::brief;
use crate::setup::Setup;
use crate::text::excerpt;
use crate::workers::Workers;
use crate::{Fallible, say};

/// Of one output.
const MOST_SHOWN: usize = 200;

fn describe(output: &Output, printouts: &Printouts, observed: &[f64]) -> Result<Vec<Value>, Failure> {
    let (reading, printout) = printouts.read(output)?;
    let entry = |(k, (value, &at)): (usize, (&f64, &usize))| {
        let line = printout.is_whole.then(|| 1 + printout.text[..at].matches('\n').count());
        json!({
            "output": output.name, "value": value, "observed": observed.get(k),
            "file": output.file.to_string_lossy(), "line": line, "text": printout.quote(at),
        })
    };
    Ok(reading.values.iter().zip(&reading.places).take(MOST_SHOWN).enumerate().map(entry).collect())
}

fn print(output: &Output, entries: &[Value]) {
    let more = if output.count > entries.len() {
        format!(", the first {MOST_SHOWN} of {}", output.count)
    } else {
        String::new()
    };
    say(&format!("\n{}{more}", excerpt(&output.name)));
    for entry in entries {
        let observed =
            entry["observed"].as_f64().map_or(String::new(), |datum| format!("  observed {:<12}", brief(datum)));
        let line = entry["line"].as_u64().map_or(String::new(), |line| format!(", line {line}"));
        let (value, text) =
            (brief(entry["value"].as_f64().unwrap_or(f64::INFINITY)), entry["text"].as_str().unwrap_or(""));
        say(&format!("  {value:>17}{observed}  {}{line}: {text}", output.file.display()));
    }
}

fn print_inputs(setup: &Setup, folder: &Path, x: &[f64]) {
    let words: Vec<String> = setup.inputs.words(x).iter().map(|word| excerpt(&word.to_string_lossy())).collect();
    let values: Vec<String> = setup.names.iter().zip(x).map(|(name, &x)| format!("{name} = {}", brief(x))).collect();
    say(&format!("At {}\nin {}\nruns {words:?}", values.join(", "), folder.display()));
    for (name, template, _) in setup.inputs.templates.iter().filter(|(_, template, _)| !template.strangers.is_empty()) {
        let strangers = excerpt(&template.strangers.join(", "));
        say(&format!(
            "In {} these names in braces are no variables, and stay as they are: {strangers}",
            name.display()
        ));
    }
}

pub fn check(setup: &Setup, is_json: bool) -> Fallible<u8> {
    let x = setup
        .problem
        .clone()
        .solver()
        .map_err(|refusal| refusal.to_string())
        .map(|solver| solver.progress().x.to_vec())?;
    let (mut workers, folder) = (Workers::new(&setup.inputs, &setup.folders.root)?, setup.folders.create(&mut 0)?);
    if !is_json {
        print_inputs(setup, &folder, &x);
    }
    workers.start((), folder.clone(), &x)?;
    let ended = std::iter::from_fn(|| workers.signal().is_none().then(|| workers.poll())).flatten().next();
    workers.call_off();
    let Some(ended) = ended else { return Ok(128 + workers.signal().unwrap_or(0)) };
    let (mut values, mut failures) = (Vec::new(), Vec::new());
    match ended.result.and_then(|()| setup.outputs.collect(&folder)) {
        Ok(printouts) => {
            for (k, output) in setup.outputs.all.iter().enumerate() {
                let observed = setup.data.as_ref().filter(|_| k == 0).map_or(&[][..], |data| &data.values);
                match describe(output, &printouts, observed) {
                    Ok(entries) => {
                        (!is_json).then(|| print(output, &entries));
                        values.extend(entries);
                    }
                    Err(failure) => failures.push(failure.cause),
                }
            }
        }
        Err(failure) => failures.push(failure.cause),
    }
    if is_json {
        say(&format!("{:#}", json!({ "folder": folder.to_string_lossy(), "values": values, "failures": failures })));
    } else {
        failures.iter().for_each(|cause| say(&format!("\nfailed: {cause}")));
    }
    Ok(u8::from(!failures.is_empty()))
}
