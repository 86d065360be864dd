//! Conversions by cddlib, as a second opinion.
//!
//! cddlib is not thread-safe and cannot be interrupted. So one thread makes every call, and a caller
//! whose budget ends stops waiting for it.

use std::ffi::{CStr, CString, c_long};
use std::ptr::NonNull;
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use super::row::RowBuf;
use super::rows::Side;
use crate::math::integer::clear_denominators;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, RationalExt};

#[allow(dead_code, non_camel_case_types, non_snake_case, non_upper_case_globals, clippy::all)]
mod ffi {
    include!(concat!(env!("OUT_DIR"), "/cdd.rs"));
}

type Job = (Side, Budget, Sender<Result<Side, Stop>>);

static WORKER: LazyLock<Sender<Job>> = LazyLock::new(|| {
    let (sender, jobs) = mpsc::channel::<Job>();
    // If no thread can start, the queue closes and every caller is told.
    let _ = std::thread::Builder::new().name("cddlib".into()).spawn(move || {
        // SAFETY: the one call that cddlib needs before any other.
        unsafe { ffi::dd_set_global_constants() };
        for (rows, budget, answer) in jobs {
            let _ = answer.send(budget.check().and_then(|()| convert(&rows)));
        }
    });
    sender
});

fn failure(what: &str) -> Stop {
    Stop::Unsupported(format!("cddlib {what}"))
}

/// The minimal, reduced generators of the cone with these constraints, or by duality the reverse.
pub(super) fn opposite(rows: &Side, budget: &Budget) -> Result<Side, Stop> {
    budget.step(format_args!("cddlib converts {} rows", rows.len()));
    let (sender, answer) = mpsc::channel();
    WORKER.send((rows.clone(), budget.clone(), sender)).map_err(|_| failure("is not running"))?;
    loop {
        match answer.recv_timeout(Duration::from_millis(10)) {
            Err(RecvTimeoutError::Timeout) => budget.check()?,
            outcome => return outcome.map_err(|_| failure("is not running"))?,
        }
    }
}

/// The cone goes to cddlib as a polyhedron whose constants, in column 0, are all zero. Its one
/// vertex is the origin, which cddlib lists only if there is nothing else.
fn convert(rows: &Side) -> Result<Side, Stop> {
    let width = rows.conic.width();
    let mut generators = Side::new(width);
    let output = Matrix::of_constraints(rows)?.generators()?;
    let mut order: Vec<_> = (0..output.rows()).collect();
    order.sort_by_key(|row| !output.is_linear(*row));
    for row in order {
        let entries = (0..=width).map(|column| output.get(row, column)).collect::<Result<Vec<_>, _>>()?;
        if entries[0].is_zero() {
            let direction = RowBuf::from_ints(&clear_denominators(&entries[1..]).0);
            generators.push_reduced(direction.as_row(), output.is_linear(row));
        }
    }
    Ok(generators)
}

/// A matrix that cddlib allocated and we own. Entries count from 0, the set of linear rows from 1.
struct Matrix(NonNull<ffi::dd_matrixdata>);

impl Matrix {
    fn own(pointer: ffi::dd_MatrixPtr) -> Result<Self, Stop> {
        NonNull::new(pointer).map(Self).ok_or_else(|| failure("gave no matrix"))
    }

    fn data(&self) -> &ffi::dd_matrixdata {
        // SAFETY: the matrix lives until we drop it.
        unsafe { self.0.as_ref() }
    }

    fn of_constraints(rows: &Side) -> Result<Self, Stop> {
        // cddlib needs a row, and an extra `0 >= 0` says nothing.
        let (height, width) = (rows.len().max(1) as c_long, rows.conic.width() as c_long + 1);
        // SAFETY: both sizes are positive. The entries start as zero.
        let mut matrix = Self::own(unsafe { ffi::dd_CreateMatrix(height, width) })?;
        // SAFETY: nothing else refers to the new matrix.
        let data = unsafe { matrix.0.as_mut() };
        (data.representation, data.numbtype) =
            (ffi::dd_RepresentationType_dd_Inequality, ffi::dd_NumberType_dd_Rational);
        for (index, (row, linear)) in rows.iter().enumerate() {
            for (column, entry) in row.to_ints().iter().enumerate() {
                let digits = CString::new(entry.to_string()).map_err(|_| failure("was given no number"))?;
                // SAFETY: the entry is initialised and the text ends in NUL. An integer is in lowest terms.
                if unsafe { ffi::__gmpq_set_str(matrix.entry(index, column + 1), digits.as_ptr(), 10) } != 0 {
                    return Err(failure("refused a number"));
                }
            }
            if linear {
                // SAFETY: the set was made for the members 1 to `height`.
                unsafe { ffi::set_addelem(matrix.data().linset, index as c_long + 1) };
            }
        }
        Ok(matrix)
    }

    fn generators(&self) -> Result<Self, Stop> {
        let mut error = ffi::dd_ErrorType_dd_NoError;
        // SAFETY: cddlib copies the matrix into the polyhedron, and the generators out of it. The
        // polyhedron is read only after a success, and freed once.
        let generators = unsafe {
            let polyhedron = ffi::dd_DDMatrix2Poly(self.0.as_ptr(), &raw mut error);
            let done = !polyhedron.is_null() && error == ffi::dd_ErrorType_dd_NoError;
            let generators = done.then(|| ffi::dd_CopyGenerators(polyhedron));
            if !polyhedron.is_null() {
                ffi::dd_FreePolyhedra(polyhedron);
            }
            generators
        };
        Self::own(generators.ok_or_else(|| failure(&format!("failed with error {error}")))?)
    }

    fn rows(&self) -> usize {
        self.data().rowsize as usize
    }

    fn is_linear(&self, row: usize) -> bool {
        assert!(row < self.rows());
        // SAFETY: the set was made for the members 1 to `rowsize`.
        unsafe { ffi::set_member(row as c_long + 1, self.data().linset) != 0 }
    }

    fn entry(&self, row: usize, column: usize) -> *mut ffi::__mpq_struct {
        assert!(row < self.rows() && column < self.data().colsize as usize);
        // SAFETY: the matrix is `rowsize` pointers, each to `colsize` numbers.
        unsafe { (*self.data().matrix.add(row)).add(column).cast() }
    }

    fn get(&self, row: usize, column: usize) -> Result<Rational, Stop> {
        let entry = self.entry(row, column);
        // SAFETY: GMP asks for room for the digits of both parts, a sign, a slash and a NUL.
        let text = unsafe {
            let digits = |part| ffi::__gmpz_sizeinbase(part, 10);
            let mut text =
                vec![0u8; digits(&raw const (*entry)._mp_num) + digits(&raw const (*entry)._mp_den) + 3];
            ffi::__gmpq_get_str(text.as_mut_ptr().cast(), 10, entry);
            text
        };
        let number = CStr::from_bytes_until_nul(&text).ok().and_then(|text| text.to_str().ok()?.parse().ok());
        number.ok_or_else(|| failure("gave a malformed number"))
    }
}

impl Drop for Matrix {
    fn drop(&mut self) {
        // SAFETY: we own the matrix, and this is its last use.
        unsafe { ffi::dd_FreeMatrix(self.0.as_ptr()) };
    }
}
