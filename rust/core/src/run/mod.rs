//! Compile a model, drive blocks of trajectories through it, and reduce what they report.

mod batch_runner;
mod block;
mod closed_loop;
mod decode;
mod ensemble;
mod expect_flips;
mod kept;
#[cfg(test)]
mod lane_counts;
mod lane_group;
mod match_records;
mod plan;
mod planner;
mod program;
mod qudit_program;
mod replayed_record;
mod tally;
mod timeline;
mod window;
mod workers;

pub use crate::filter::Workload;
pub use block::Reading;
pub use decode::{Decoded, Decoder, Detection};
pub use ensemble::Ensemble;
pub use expect_flips::expect_flips;
pub use kept::{Keep, TrajectoryArrays};
pub use match_records::match_records;
pub use plan::{Observable, Plan, ProbeProduct, Seeds};
pub use planner::{Planner, Schedule, StepRequest};
pub use program::Program;
pub use replayed_record::{ReplayedChannel, ReplayedRecord};
pub use tally::Tally;
pub use timeline::{Piece, Timeline};
pub use window::{Drives, DrivesRef};
pub use workers::Poll;
