//! Least-squares channel estimation for MIMO-OFDM.

pub mod comb_estimator;
pub mod ls_estimator;
pub mod vector_product;
