//! What lies between ofdmgen's libraries and a front end such as the command line: the user's samples as frames, runs of
//! a design on them, output folders, results and reports.
//!
//! It parses no arguments and prints nothing. Warnings come back as data, or through a [`Warn`]. None of it is promised
//! yet, so it may change in any release.

#[doc(hidden)]
pub mod designs;
#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod failure;
#[doc(hidden)]
pub mod feed;
#[doc(hidden)]
pub mod findings;
#[doc(hidden)]
pub mod generate;
#[doc(hidden)]
pub mod info;
#[doc(hidden)]
pub mod input;
#[doc(hidden)]
pub mod json_list;
#[doc(hidden)]
pub mod out_folder;
#[doc(hidden)]
pub mod pcap;
#[doc(hidden)]
pub mod plot;
mod report;
#[doc(hidden)]
pub mod results;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod search;
#[doc(hidden)]
pub mod table;
#[doc(hidden)]
pub mod whole_receiver;

/// Takes a warning that must reach the user even if the work then fails.
#[doc(hidden)]
pub type Warn<'a> = &'a dyn Fn(String);
