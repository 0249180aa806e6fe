//! Compile a model, drive blocks of trajectories through it, and reduce what they report.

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
mod march;
mod match_records;
mod pilot;
mod plan;
mod program;
mod tally;
mod timeline;
mod window;
mod workers;

pub use crate::filter::{Load, Rates};
pub use block::Reading;
pub use decode::{Decoded, Decoder, Detection};
pub use ensemble::Ensemble;
pub use expect_flips::expect_flips;
pub use followed::{Followed, FollowedChannel};
pub use kept::{Keep, Kept};
pub use match_records::match_records;
pub use pilot::change_on_halving;
pub use plan::{Observable, Plan, Seeds};
pub use program::Program;
pub use tally::Tally;
pub use timeline::{Piece, Timeline};
pub use window::Evaluate;
pub use workers::Poll;
