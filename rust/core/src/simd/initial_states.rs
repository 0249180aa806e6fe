//! Which of a run's initial states each lane starts in.

use super::Lanes;

/// An index for each lane in use. Idle lanes follow the last.
///
/// What depends on the initial state is a list with an entry for each state, or one for all.
#[derive(Debug, Clone)]
pub struct InitialStates(pub Vec<usize>);

impl InitialStates {
    /// Every lane starts in the first state.
    pub fn first() -> Self {
        Self(vec![0])
    }

    /// The entry of `by_state` that belongs to a lane.
    pub fn of<'a, T>(&self, lane: usize, by_state: &'a [T]) -> &'a T {
        if let [shared] = by_state { shared } else { &by_state[self.0[lane.min(self.0.len() - 1)]] }
    }

    /// In each lane, the `value` of that lane's entry of `by_state`.
    #[inline(always)]
    pub fn select<T, V: Lanes>(&self, by_state: &[T], mut value: impl FnMut(&T) -> V) -> V {
        let mut selected = value(self.of(0, by_state));
        for lane in 1..if by_state.len() > 1 { V::COUNT } else { 0 } {
            *selected.lane_mut(lane) = value(self.of(lane, by_state)).lane(lane);
        }
        selected
    }
}
