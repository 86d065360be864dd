//! Vectors and matrices, in formulas and from files.

use super::*;

fn text(constant: &str, flow: &str) -> String {
    format!(
        "variables = ['x[2]']\nflow = \"{flow}\"\ninitial = 'x = 0'\n[constants]\nB = [1, '1/2']\nA = {constant}"
    )
}

/// The derivatives at x = (10, 1000).
fn rates(loaded: Loaded) -> Vec<Rational> {
    convert::assert_survives(&loaded);
    let sides = loaded.model.compose(&[0]).equations().unwrap();
    sides.iter().map(|side| value(side.as_ref().unwrap(), &[10, 1000], &[])).collect()
}

#[test]
fn products_and_entries_have_their_usual_values() {
    for (flow, expected) in [
        ("x' = A*x", [2010, 4030]),
        ("x' = transpose(A)*x/2 - 1", [1504, 2009]),
        ("x' = -(A*A - 2A)*B*4", [-32, -64]),
        ("x' = [x[2], A[2, 1]] + transpose(B)*x", [1510, 513]),
        ("x' = x^2 + [[0, 1], [0, 0]]*x", [1100, 1_000_000]),
        ("x'[1] = max(B[1], 3)\\n x[2]' = x[3 - 2]", [3, 10]),
        ("x' = 7", [7, 7]),
    ] {
        assert_eq!(
            rates(parse_toml(&text("[[1, 2], [3, 4]]", flow)).unwrap()),
            expected.map(Rational::from),
            "{flow}"
        );
    }
}

#[test]
fn shapes_that_do_not_fit_are_both_named() {
    for (constant, flow, words) in [
        ("[[1, 2, 3], [4, 5, 6]]", "x' = A*x", "a 2×3 matrix times a 2×1 column"),
        ("[1, 2]", "x' = A*x", "write a row as `[[1, 2]]`"),
        ("[1, 2, 3]", "x' = A + x", "a 3×1 column and a 2×1 column"),
        ("[[1, 2]]", "x' = A", "a 2×1 column and a 1×2 row"),
        ("[[1, 2], [3]]", "x' = 0", "vectors of one length"),
        ("[]", "x' = 0", "empty"),
        ("[[1, 2], [3, 4]]", "x' = A^2*x", "write `A*A`"),
        ("[[1, 2], [3, 4]]", "x' = A'*x", "transpose(A)"),
        ("1", "x' = x[0]", "from 1 to 2"),
        ("1", "x' = x(1)", "write `x[1]`"),
        ("1", "x' = 1/x", "a number belongs here"),
        ("1", "x' = if(x > 0, x, 0)", "ambiguous"),
        ("1", "x[1]' = 0", "`x[2]` has no flow"),
    ] {
        assert!(assert_refused(parse_toml(&text(constant, flow)), words).line().is_some());
    }
}

fn from_file(name: &str, bytes: &[u8]) -> Result<Loaded, Error> {
    let model = text(&format!("{{ file = '{name}' }}"), "x' = A*x");
    load_files(&[("m.toml", model.as_bytes()), (name, bytes)], &[], None)
}

/// An element of a little-endian MAT-file.
fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let padding = vec![0; if kind == 15 { 0 } else { data.len().next_multiple_of(8) - data.len() }];
    [&kind.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data, &padding].concat()
}

/// A MAT-file with the 2×2 matrix `A`.
fn matlab(is_sparse: bool, is_packed: bool) -> Vec<u8> {
    let whole = |all: &[u32]| element(5, &Vec::from_iter(all.iter().flat_map(|own| own.to_le_bytes())));
    let real = |all: &[f64]| element(9, &Vec::from_iter(all.iter().flat_map(|own| own.to_le_bytes())));
    let values = match is_sparse {
        true => [whole(&[0, 1, 1]), whole(&[0, 2, 3]), real(&[0.1, -3.0, 4.0])].concat(),
        false => real(&[0.1, -3.0, 0.0, 4.0]),
    };
    let head = [whole(&[if is_sparse { 5 } else { 6 }, 3]), whole(&[2, 2]), b"\x01\0\x01\0A\0\0\0".into()];
    let array = element(14, &[head.concat(), values].concat());
    let array =
        if is_packed { element(15, &miniz_oxide::deflate::compress_to_vec_zlib(&array, 6)) } else { array };
    [&[b' '; 124][..], b"\0\x01IM", &array].concat()
}

const MARKET: &str = "%%MatrixMarket matrix coordinate real general\n% A\n2 2 3\n1 1 1e-1\n2 1 -3\n2 2 4\n";

#[test]
fn every_kind_of_file_gives_the_same_matrix() {
    let utf16 = "\u{feff}0,1\t0\r\n−3\t4\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    for (name, bytes) in [
        ("a.csv", "0.1,0\n-3,4".into()),
        ("a.CSV", "Plant\nx 1, x 2\n\n0.1, 0,\n-3, 4,\n,,\n".into()),
        ("a.csv", "sep=;\n0,1;0\n-3;4,0\n".into()),
        ("a.csv", "\"0,1\",0\n-3,4".into()),
        ("a.txt", "# saved\n  1.0e-01   0.0e+00\n -3.0e+00   4.0e+00\n".into()),
        ("a.tsv", utf16.collect()),
        ("a.mtx", MARKET.into()),
        ("a.mtx", "%%MatrixMarket matrix array real general\n2 2\n0.1\n-3\n0\n4\n".into()),
        ("a.mat", matlab(false, false)),
        ("a.mat", matlab(true, true)),
    ] {
        assert_eq!(rates(from_file(name, &bytes).unwrap()), [1, 3970].map(Rational::from), "{name}");
    }
    let skew = "%%MatrixMarket matrix array integer skew-symmetric\n2 2\n3\n";
    assert_eq!(rates(from_file("a.mtx", skew.as_bytes()).unwrap()), [-3000, 30].map(Rational::from));
}

#[test]
fn a_faulty_file_is_refused_at_its_line() {
    for (name, text, line, words) in [
        ("a.csv", "1,2\n\n3\n".into(), 3, "has 1 entries, but the first has 2"),
        ("a.csv", "NaN,NaN\n1,2\n3,4".into(), 1, "`NaN` is not a number"),
        ("a.csv", "1,2\n,4".into(), 2, "this cell is empty"),
        ("a.csv", "1.000;2\n3,5;4".into(), 2, "both points and commas"),
        ("a.tsv", "1\t2\n3,500\t4".into(), 2, "decimals or thousands"),
        ("a.mtx", edited(MARKET, "2 1 -3", "0 1 -3"), 5, "a row from 1 to 2"),
        ("a.mtx", edited(MARKET, "2 2 3", "2 2 4"), 3, "has only 3"),
        ("a.mtx", edited(MARKET, "2 2 3", "2 2 2"), 6, "announces only 2"),
        ("a.mtx", edited(MARKET, "2 2 3", "2 99999999999 3"), 3, "limit of 20000"),
        ("a.mtx", edited(MARKET, "real", "complex"), 1, "a real matrix"),
    ] {
        let error = assert_refused(from_file(name, text.as_bytes()), words);
        assert!(error.line() == Some(line) && error.file().unwrap().ends_with(name), "{error}");
    }
}

#[test]
fn a_damaged_matlab_file_never_panics() {
    let mut rng = fastrand::Rng::with_seed(0);
    for whole in [matlab(false, false), matlab(true, false), matlab(true, true)] {
        for at in 124..whole.len() {
            assert!(from_file("a.mat", &whole[..at]).is_err());
            let mut bytes = whole.clone();
            bytes[at] = rng.u8(..);
            assert!(from_file("a.mat", &bytes).err().is_none_or(|error| error.file().is_some()));
        }
    }
}

#[test]
fn a_sparse_matrix_stays_sparse() {
    let entries = String::from_iter((1..=8000).map(|at| format!("{at} {} -0.5\n", at % 8000 + 1)));
    let file = format!("%%MatrixMarket matrix coordinate real general\n8000 8000 8000\n{entries}");
    let load = |flow: &str| {
        let model = text("{ file = 'a.mtx' }", flow).replace("x[2]", "x[8000]");
        load_files(&[("m.toml", model.as_bytes()), ("a.mtx", file.as_bytes())], &[], None)
    };
    let model = load("x' = (A*A - 2transpose(A))*x").unwrap().model;
    assert!(model.flows().count() == 8000 && model.flows().all(|own| own.expr.support().len() == 3));
    assert_refused(load("x' = cos(A)*x"), "matrix entries");
}

#[test]
fn no_row_of_numbers_is_taken_for_a_header() {
    let read = |layout: &str, table: &str| {
        let model = text(&format!("{{ file = 'a.csv'{layout} }}"), "x' = A");
        load_files(&[("m.toml", model.as_bytes()), ("a.csv", table.as_bytes())], &[], None)
    };
    assert_eq!(rates(read(", header = true", "7\n1\n2").unwrap()), [1, 2].map(Rational::from));
    assert_refused(read(", header = true", "# gain\n1\n2"), "this row of numbers");
    assert_refused(read("", "-pi/2\n2"), "in column 1");
}
