//! Frames on other machines: shards as files, and Slurm job arrays that make them.

mod job;
mod slurm;

pub(crate) use job::{Job, Shard, ShardName};
pub(crate) use slurm::SlurmArgs;
