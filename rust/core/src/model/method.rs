//! How the equation is integrated.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Split,
    Euler,
    Milstein,
    /// The master equation of the mean over trajectories.
    Average,
}
