//! Exact fixed-point arithmetic with formats chosen at run time.
