//! The functions of `include/myria.h`, which describes them. They only translate for the engine's `Simulation`.

#![allow(unsafe_code, reason = "the caller's pointers are all that there is to go by")]

mod arguments;
mod arrays;
mod guard;
mod ranks;
mod session;

use std::ffi::{c_char, c_int, c_void};

use myria_engine::spec::Direction;

use self::arguments::{count, out, text, triple};
use self::arrays::{Lent, Type};
use self::guard::{Failure, guarded};
use self::session::{Handle, Session};

/// Makes a handle.
///
/// # Safety
/// `handle` is null or can be written, and `spec` is null or ends in a zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn myria_create(
    handle: *mut Handle,
    spec: *const c_char,
    comm: c_int,
    threads: c_int,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller answers for both pointers.
        let (handle, spec) = unsafe { (out("handle", handle), text("spec", spec)) };
        let checked = handle.and_then(|handle| {
            handle.write(Handle::NULL);
            let threads = usize::try_from(threads).ok().filter(|threads| (1..=1024).contains(threads));
            Ok((handle, spec?, threads.ok_or_else(|| Failure::argument("threads must be from 1 to 1024"))?))
        });
        // The other ranks are waiting, so they are told of a wrong argument too.
        let ranks = ranks::of(comm)?;
        let (handle, spec, threads) = ranks::agree(&ranks, checked)?;
        handle.write(Session::new(ranks::context(&ranks, threads)?, &ranks, &spec)?.register());
        Ok(())
    })
}

/// Gives the coordinates along an axis.
///
/// # Safety
/// The texts are null or end in a zero, and `places` is null or has `len` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn myria_set_axis(
    handle: Handle,
    axis: c_int,
    name: *const c_char,
    unit: *const c_char,
    places: *const f64,
    len: i64,
) -> c_int {
    guarded(|| {
        let axis = match axis {
            1 => Direction::X,
            2 => Direction::Y,
            3 => Direction::Z,
            _ => return Err(Failure::argument("axis must be MYRIA_X, MYRIA_Y or MYRIA_Z")),
        };
        // SAFETY: the caller answers for the texts.
        let (name, unit) =
            unsafe { (text("name", name)?, (!unit.is_null()).then(|| text("unit", unit)).transpose()?) };
        let len = count("count", len)?;
        if len >= 1 << 28 {
            return Err(Failure::argument("an axis has fewer than 2^28 points"));
        }
        // SAFETY: the caller answers for the numbers, which are copied at once.
        let lent = unsafe { Lent::new(places.cast(), Type::F64, [1, 1, len], [0, 0, 1]) }?;
        let places: Vec<f64> = lent.view().into_iter().copied().collect();
        let unit = unit.as_deref().filter(|unit| !unit.is_empty());
        let refusal = |error: myria_engine::Error| Failure::argument(error.to_string());
        handle.with(|session| session.simulation.set_axis(axis, &name, unit, &places).map_err(refusal))
    })
}

/// Lends a part of a field.
///
/// # Safety
/// `name` is null or ends in a zero, and each triple is null or has three numbers. Every point that they describe can
/// be read, and is not written, until the next step returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn myria_set_field(
    handle: Handle,
    name: *const c_char,
    first: *const c_void,
    kind: c_int,
    shape: *const i64,
    strides: *const i64,
    offset: *const i64,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller answers for the text and the triples.
        let (name, shape, strides, offset) =
            unsafe { (text("name", name)?, triple(shape), triple(strides), triple(offset)) };
        let counts = |what: &str, [z, y, x]: [i64; 3]| {
            Ok::<_, Failure>([count(what, z)?, count(what, y)?, count(what, x)?])
        };
        let given @ [_, rows, columns] = shape.ok_or_else(|| Failure::argument("shape is NULL"))?;
        let shape = counts("shape", given)?;
        let origin = counts("offset", offset.unwrap_or_default())?;
        let kind = Type::of(kind)?;
        if !matches!(kind, Type::F32 | Type::F64) {
            return Err(Failure::argument("a field's type must be MYRIA_FLOAT32 or MYRIA_FLOAT64"));
        }
        // SAFETY: the caller answers for the points until the step, which forgets them.
        let lent = unsafe {
            Lent::new(first, kind, shape, strides.unwrap_or([rows.saturating_mul(columns), columns, 1]))
        }?;
        handle.with(|session| {
            session.lend_field(name, lent, origin);
            Ok(())
        })
    })
}

/// Lends a column of particles.
///
/// # Safety
/// `column` is null or ends in a zero. Every value can be read, and is not written, until the next step returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn myria_set_particles(
    handle: Handle,
    column: *const c_char,
    first: *const c_void,
    kind: c_int,
    len: i64,
    stride: i64,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller answers for the text, and for the values until the step, which forgets them.
        let (name, lent) = unsafe {
            (
                text("column", column)?,
                Lent::new(first, Type::of(kind)?, [1, 1, count("count", len)?], [0, 0, stride])?,
            )
        };
        handle.with(|session| session.particles.lend(&name, lent))
    })
}

/// Makes and saves what is due.
#[unsafe(no_mangle)]
pub extern "C" fn myria_step(handle: Handle, step: i64, time: f64) -> c_int {
    guarded(|| handle.with(|session| session.step(step, time)))
}

/// Reads a number of the last step.
///
/// # Safety
/// `key` is null or ends in a zero, and `value` is null or can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn myria_figure(handle: Handle, key: *const c_char, value: *mut f64) -> c_int {
    guarded(|| {
        // SAFETY: the caller answers for both pointers.
        let (key, value) = unsafe { (text("key", key)?, out("value", value)?) };
        value.write(handle.with(|session| session.figure(&key))?);
        Ok(())
    })
}

/// Gives the figures of the last step as JSON.
///
/// # Safety
/// `json` is null or can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn myria_report(handle: Handle, json: *mut *const c_char) -> c_int {
    guarded(|| {
        // SAFETY: the caller answers for the pointer.
        let json = unsafe { out("json", json) }?;
        json.write(handle.with(|session| Ok(session.report_text.as_ptr()))?);
        Ok(())
    })
}

/// Why this thread's last call failed.
#[unsafe(no_mangle)]
pub extern "C" fn myria_message() -> *const c_char {
    guard::message()
}

/// Frees a handle.
#[unsafe(no_mangle)]
pub extern "C" fn myria_destroy(handle: Handle) -> c_int {
    guarded(|| if handle == Handle::NULL { Ok(()) } else { handle.release() })
}
