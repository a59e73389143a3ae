//! The C functions, and all of the project's `unsafe`.
//!
//! What an audit must find:
//!
//! - Each function's body runs within [`guard`], so no panic crosses into C.
//! - Pointers are read only by the helpers at the end, which refuse NULL, misalignment and counts that no array can have.
//! - No reference outlives its call, and C's output arrays are only written, since they may be uninitialised.
//!
//! # Safety
//!
//! The rest is the caller's promise, the same for every function: a string ends in a zero, an array has as many elements
//! as its count says, and a model is from `ofdmgen_open`, is not closed, and is in no other call.
#![allow(clippy::missing_safety_doc, reason = "the module states it once for all")]

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::ptr::{null, null_mut};

use ofdmgen_model::Error;

use crate::guard::{guard, last_error};
use crate::model::{OfdmgenModel, Received};

/// Why this thread's latest failed call failed. The text lasts until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn ofdmgen_error() -> *const c_char {
    last_error()
}

/// The model of a design file, a generated folder or a preset, just after reset.
/// `settings` is NULL, or has an assignment such as `params.size=128` on each line.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_open(design: *const c_char, settings: *const c_char) -> *mut OfdmgenModel {
    guard(null_mut(), || {
        // SAFETY: both are NULL or strings.
        let (design, settings) = unsafe { (text(design, "design")?, optional_text(settings, "settings")?) };
        Ok(Box::into_raw(Box::new(OfdmgenModel::open(design, settings.unwrap_or_default())?)))
    })
}

/// Frees a model. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_close(model: *mut OfdmgenModel) {
    guard((), || {
        // SAFETY: it is from `Box::into_raw` in `ofdmgen_open`, and is closed once.
        drop((!model.is_null()).then(|| unsafe { Box::from_raw(model) }));
        Ok(())
    });
}

/// What the user should know of the design, a line each. The text lasts as long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_warnings(model: *mut OfdmgenModel) -> *const c_char {
    // SAFETY: it is NULL or an open model.
    guard(null(), || Ok(unsafe { borrow(model) }?.warnings().as_ptr()))
}

/// Forgets every frame, load and count, as `aresetn` does. Gives 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_reset(model: *mut OfdmgenModel) -> i64 {
    // SAFETY: it is NULL or an open model.
    guard(-1, || unsafe { borrow(model) }.map(OfdmgenModel::reset).map(|()| 0))
}

/// The numbers in a beat of a port such as `s_axis`. A complex value is two, the real part first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_fields(model: *mut OfdmgenModel, port: *const c_char) -> i64 {
    // SAFETY: each is NULL, or an open model and a string.
    guard(-1, || Ok(unsafe { borrow(model)?.fields(text(port, "port")?) }? as i64))
}

/// Gives an input port its next `count` numbers, which are rounded half-even and saturated. Gives how many were clipped.
/// They may be part of a frame, or several. A frame takes the `tag` of the call that starts it.
/// `last` is `tlast`: it ends a frame of any length, and any other must end there by itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_send(
    model: *mut OfdmgenModel,
    port: *const c_char,
    values: *const f64,
    count: i64,
    tag: u32,
    last: i32,
) -> i64 {
    guard(-1, || {
        // SAFETY: each is NULL, or an open model, a string and an array of `count`.
        let (model, port, values) = unsafe { (borrow(model)?, text(port, "port")?, array(values, count)?) };
        Ok(model.send(port, values, tag, last != 0)? as i64)
    })
}

/// The same for raw codes, which must fit their formats. Gives 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_send_codes(
    model: *mut OfdmgenModel,
    port: *const c_char,
    codes: *const i64,
    count: i64,
    tag: u32,
    last: i32,
) -> i64 {
    guard(-1, || {
        // SAFETY: each is NULL, or an open model, a string and an array of `count`.
        let (model, port, codes) = unsafe { (borrow(model)?, text(port, "port")?, array(codes, count)?) };
        model.send_codes(port, codes, tag, last != 0).map(|()| 0)
    })
}

/// Takes up to `capacity` numbers from an output port, and none beyond the end of a frame. Gives how many: 0 if none wait.
/// Unless NULL, `tag` gets the frame's, `last` whether it has ended, and `flags` then its status flags, the first lowest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_receive(
    model: *mut OfdmgenModel,
    port: *const c_char,
    values: *mut f64,
    capacity: i64,
    tag: *mut u32,
    last: *mut i32,
    flags: *mut u64,
) -> i64 {
    guard(-1, || {
        // SAFETY: each is NULL, or an open model, a string and room for `capacity`.
        let (model, port, values) = unsafe { (borrow(model)?, text(port, "port")?, room(values, capacity)?) };
        let received = model.receive(port, values.len(), |place, code, format| {
            values[place].write(format.value(code).to_f64());
        })?;
        // SAFETY: each is NULL or room for one.
        Ok(unsafe { report(received, tag, last, flags) })
    })
}

/// The same for raw codes, which are exact at any width.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_receive_codes(
    model: *mut OfdmgenModel,
    port: *const c_char,
    codes: *mut i64,
    capacity: i64,
    tag: *mut u32,
    last: *mut i32,
    flags: *mut u64,
) -> i64 {
    guard(-1, || {
        // SAFETY: each is NULL, or an open model, a string and room for `capacity`.
        let (model, port, codes) = unsafe { (borrow(model)?, text(port, "port")?, room(codes, capacity)?) };
        let received = model.receive(port, codes.len(), |place, code, _| {
            codes[place].write(code as i64);
        })?;
        // SAFETY: each is NULL or room for one.
        Ok(unsafe { report(received, tag, last, flags) })
    })
}

/// How often a signal has overflowed since reset, or with NULL all signals together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ofdmgen_overflows(model: *mut OfdmgenModel, signal: *const c_char) -> i64 {
    // SAFETY: each is NULL, or an open model and a string.
    guard(-1, || Ok(unsafe { borrow(model)?.overflows(optional_text(signal, "signal")?) }? as i64))
}

unsafe fn borrow<'a>(model: *mut OfdmgenModel) -> Result<&'a mut OfdmgenModel, Error> {
    // SAFETY: a model is in one call at a time, so nothing else refers to it.
    unsafe { model.as_mut() }.ok_or_else(|| Error::new("the model is NULL"))
}

unsafe fn optional_text<'a>(pointer: *const c_char, what: &str) -> Result<Option<&'a str>, Error> {
    // SAFETY: it is not NULL, so it is a string.
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_str());
    text.transpose().map_err(|_| Error::new(format!("`{what}` is not UTF-8")))
}

unsafe fn text<'a>(pointer: *const c_char, what: &str) -> Result<&'a str, Error> {
    // SAFETY: it is NULL or a string.
    unsafe { optional_text(pointer, what) }?.ok_or_else(|| Error::new(format!("`{what}` is NULL")))
}

/// The length of an array that a slice can stand for. An empty one needs no pointer.
fn checked_len<T>(pointer: *const T, count: i64) -> Result<usize, Error> {
    match usize::try_from(count).ok().filter(|len| *len <= isize::MAX as usize / size_of::<T>()) {
        None => Err(Error::new(format!("no array has {count} numbers"))),
        Some(1..) if pointer.is_null() || !pointer.is_aligned() => Err(Error::new("the array is NULL or misaligned")),
        Some(len) => Ok(len),
    }
}

unsafe fn array<'a, T>(pointer: *const T, count: i64) -> Result<&'a [T], Error> {
    let len = checked_len(pointer, count)?;
    // SAFETY: the pointer and the length are checked, and the caller has so many elements.
    Ok(if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer, len) } })
}

unsafe fn room<'a, T>(pointer: *mut T, capacity: i64) -> Result<&'a mut [MaybeUninit<T>], Error> {
    let len = checked_len(pointer, capacity)?;
    // SAFETY: as for `array`, and the elements need not be initialised.
    Ok(if len == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(pointer.cast(), len) } })
}

/// Writes what travels beside the numbers, and gives their count.
unsafe fn report(received: Received, tag: *mut u32, last: *mut i32, flags: *mut u64) -> i64 {
    // SAFETY: each is NULL or room for one.
    unsafe {
        put(tag, received.tag);
        put(last, received.is_last.into());
        put(flags, received.flags);
    }
    received.count as i64
}

unsafe fn put<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        // SAFETY: it is not NULL, so it is room for one.
        unsafe { pointer.write_unaligned(value) }
    }
}
