//! Least-squares channel estimation for MIMO-OFDM.

mod comb_estimator;
mod ls_estimator;
mod vector_product;
