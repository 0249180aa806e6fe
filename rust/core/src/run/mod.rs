//! Compile a model, drive blocks of trajectories through it, and reduce what they report.

mod batch_runner;
mod block;
mod closed_loop;
mod cohort;
mod decode;
mod ensemble;
mod expect_flips;
mod followed;
mod kept;
#[cfg(test)]
mod lane_counts;
mod match_records;
mod plan;
mod planner;
mod program;
mod tally;
mod timeline;
mod window;
mod workers;

pub use crate::filter::Workload;
pub use block::Reading;
pub use decode::{Decoded, Decoder, Detection};
pub use ensemble::Ensemble;
pub use expect_flips::expect_flips;
pub use followed::{Followed, FollowedChannel};
pub use kept::{Keep, Kept};
pub use match_records::match_records;
pub use plan::{Observable, Plan, Seeds};
pub use planner::{Planner, Schedule, StepRequest};
pub use program::Program;
pub use tally::Tally;
pub use timeline::{Piece, Timeline};
pub use window::{Drives, Evaluate};
pub use workers::Poll;
