//! The memory and the work that a plant or an estimator needs.

use std::ops::Add;

#[derive(Debug, Clone, Copy, Default)]
pub struct Workload {
    /// The numbers that describe one trajectory.
    pub size: usize,
    /// The numbers held for one trajectory, including scratch space.
    pub memory: usize,
    /// Roughly the operations in one step.
    pub cost: usize,
    /// A long step repeats those operations this many times per unit of its length.
    pub stiffness: f64,
}

impl Workload {
    /// The workload of a state of `size` numbers, which a step goes over at this `cost` whatever
    /// its length.
    pub fn plain(size: usize, cost: usize) -> Self {
        Self { size, memory: 2 * size, cost, stiffness: 0.0 }
    }
}

impl Add for Workload {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            size: self.size + other.size,
            memory: self.memory + other.memory,
            cost: self.cost + other.cost,
            stiffness: self.stiffness.max(other.stiffness),
        }
    }
}
