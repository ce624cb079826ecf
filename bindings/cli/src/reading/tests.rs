use super::*;

fn output(label: Option<&str>, place: Place, count: usize) -> Output {
    Output {
        name: "f".into(),
        file: "out".into(),
        label: label.map(String::from),
        place,
        count,
        take: None,
        best_infinity: None,
    }
}

fn after(label: &str) -> Output {
    output(Some(label), Place::Next, 1)
}

fn last(count: usize) -> Output {
    output(None, Place::Last { skipped: 0 }, count)
}

fn pattern(regex: &str, count: usize) -> Output {
    output(None, Place::Pattern { regex: Regex::new(regex).unwrap(), takes_all: count > 1 }, count)
}

fn rows(lines: usize, column: usize) -> Output {
    output(Some("nodes"), Place::Table { line: Some(1), lines, column }, lines)
}

fn read(output: &Output, text: &str) -> Result<Reading, String> {
    output.read(&Printout::of(text.as_bytes())).map_err(|failure| failure.cause)
}

#[test]
fn values_are_read_whatever_their_padding() {
    let cases = [
        (after("s1"), "s1 2.5\ns10 7\n", "xs1 3\ns1   -1e3\n", vec![2.5]),
        (
            after("Energy"),
            "Energy (Ha) ..... = \x1b[1m−2.5\x1b[0m\r\n",
            "Energy (Ha) .. = 12.5 converged\n",
            vec![-2.5],
        ),
        (after("Results"), "Results:\n\n drag\t2.5\n", "Results:\n drag 3\n", vec![2.5]),
        (after("Cd"), "Cd : 2.5\nCd(f) : 1\n", "Cd : 3\n", vec![2.5]),
        (after("mass"), "mass =\n total 2.5\n", "mass =\n total 3\n", vec![2.5]),
        (last(1), "0 failed, misfit: 2.5\n", "1 failed, misfit: 3\n", vec![2.5]),
        (pattern(r",(\d+)", 1), "1,25\n", "1,2\n", vec![25.0]),
        (after("dra"), "drag 2.5\n", "drag 3\n", vec![2.5]),
        (output(Some("r"), Place::Next, 3), "r [1 2\n 3]\n", "r [ 1.5 -2\n3]\n", vec![1.0, 2.0, 3.0]),
        (last(1), "step 7 converged, f: 2.5\n", "step 19 stopped, f: 3\n", vec![2.5]),
        (last(2), "7,1.5,2\n", "8,1e-05,-3.5\n", vec![1.5, 2.0]),
        (pattern(r"v = (\S+)", 1), "v = 1\nv = 2.5 at 3\n", "v = 4\n", vec![2.5]),
        (rows(2, 2), "nodes at 1 s\n\n1 2.5 0\n\n2 -3 0\n", "nodes\n1 1E-3 1.5e2\n2 7 0\n", vec![2.5, -3.0]),
        (rows(1, 2), "nodes\n1,25\n", "nodes\n1,2.5\n", vec![25.0]),
    ];
    for (output, first, later, right) in cases {
        let [one, other] = [first, later].map(|text| read(&output, text).unwrap());
        assert!(one.values == right && one.layout == other.layout, "{first:?}: {:?} {}", one.values, other.layout.text);
    }
}

#[test]
fn another_number_in_the_values_place_changes_the_layout() {
    let cases = [
        (after("area"), "area 2\n", "area\n0.02\n"),
        (after("area"), "area: 2\n", "area:\nelapsed: 0.02\n"),
        (after("area"), "area,2.5,0.1\n", "area,,0.1\n"),
        (after("drag"), "drag 2\n", "total_drag 3\n"),
        (after("t ="), "t = 1 (s)\n", "t = 490 (ms)\n"),
        (after("drag:"), "drag: 9\n", "failed to compute drag: 3 cells\n"),
        (output(Some("r"), Place::Next, 2), "r 1 2\n42\n", "r 1\n42\n"),
        (last(1), "12 iterations\n100.5\n", "12 iterations\n"),
        (after("gain"), "gain 950\n", "gain 1.2k\n"),
        (after("time"), "time 950 ms\n", "time 1.2 s\n"),
        (output(Some("r"), Place::Next, 2), "r 1 2\ntook 3\n", "r 1\ntook 3\n"),
        (last(1), "iteration 9\ndrag 2.5e-3\n", "iteration 9\ndr"),
        (last(1), "drag 2.5e-3\n", "drag 2.5"),
        (rows(1, 2), "nodes\n1 2 3\n", "nodes\n1 3\n"),
        (rows(1, 1), "nodes\n2\n", "nodes\n\nstresses at 1.0\n"),
    ];
    for (output, first, later) in cases {
        assert!(read(&output, first).unwrap().layout != read(&output, later).unwrap().layout, "{later:?}");
    }
}

#[test]
fn what_is_not_plainly_there_fails_with_its_reason() {
    let cases = [
        (after("area"), "area =\nelapsed = 0.02\n", "its number is missing"),
        (after("flow"), "meas flow when v(out)=0.1 failed!\n", "an error message"),
        (after("s1"), "s10 7\n", "\"s1\" is not in it"),
        (after("cost"), "cost 1,234.5\n", "comma"),
        (after("cost"), "cost 1.234,5\n", "comma"),
        (after("E"), "E = 3,25eV\n", "comma"),
        (rows(1, 1), "nodes\n3,25\n", "comma"),
        (after("E"), "E = - 2.5\n", "minus sign"),
        (after("E"), "E = inf\n", "infinite"),
        (after("cost"), "cost ********\n", "stars"),
        (last(1), "1,500000\n", "comma"),
        (last(2), "1,5e-3 2,5e-3\n", "comma"),
        (last(1), "cannot open unit 12\n", "an error message"),
        (pattern(r"v = ([\d.]+)", 1), "v = 1.5e-3\n", "one whole number"),
        (pattern(r"(\d\.\d+)", 1), "v = -1.5\n", "one whole number"),
        (pattern(r"v = (\S+)", 3), "v = 1\nv = 2\n", "2 matches, and not 3"),
        (rows(3, 1), "nodes\n1\n2\n", "2 of the 3 lines"),
        (Output { take: Some(Take::Max), ..rows(2, 1) }, "nodes\n1\nNaN\n", "NaN"),
    ];
    for (output, text, reason) in cases {
        let cause = read(&output, text).err().unwrap_or_default();
        assert!(cause.contains(reason), "{text:?}: {cause}");
    }
}

#[test]
fn several_lines_are_reduced() {
    let taken = |take| read(&Output { take: Some(take), ..rows(3, 1) }, "nodes\n2\n-9\n4\n8\n").unwrap().values[0];
    assert_eq!([Take::Max, Take::Min, Take::MaxAbs, Take::Sum, Take::Mean].map(taken), [4.0, -9.0, 9.0, -3.0, -1.0]);
}
