//! Keeps errors and panics on this side of the boundary.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ofdmgen_model::Error;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// The result of `call`. If that fails or panics, it keeps the message and gives `failed`.
pub(crate) fn guard<T>(failed: T, call: impl FnOnce() -> Result<T, Error>) -> T {
    let message = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => return value,
        Ok(Err(error)) => error.to_string(),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            format!("a fault within ofdmgen: {}", cause.unwrap_or("no message"))
        }
    };
    // A thread that is ending may have lost its storage, and `with` would then panic.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    failed
}

/// The message lasts until this thread's next failure.
pub(crate) fn last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(guard(-1, || panic!("index {}", 7)), -1);
        assert_eq!(LAST_ERROR.take().to_str(), Ok("a fault within ofdmgen: index 7"));
    }
}
