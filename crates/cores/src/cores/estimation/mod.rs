//! Least-squares channel estimation for MIMO-OFDM.

mod ls_estimator;
mod vector_product;
