//! Least-squares channel estimation for MIMO-OFDM.

pub mod ls_estimator;
pub mod vector_product;
