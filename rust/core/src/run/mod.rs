//! Compile a model, drive blocks of trajectories through it, and reduce what they report.

mod block;
mod closed_loop;
mod cohort;
mod decode;
mod drives;
mod ensemble;
mod kept;
mod plan;
mod program;
mod tally;
mod timeline;
mod workers;

pub use crate::filter::Method;
pub use block::Reading;
pub use decode::{Decoded, Decoder, Detection};
pub use drives::Drives;
pub use ensemble::Ensemble;
pub use kept::{Keep, Kept};
pub use plan::{Observable, Plan};
pub use program::Program;
pub use tally::Tally;
pub use timeline::Timeline;
pub use workers::Poll;
