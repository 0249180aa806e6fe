//! How a bias grows with the step, and the one rule that turns such statements into a step.
//!
//! Each way of integrating a term has a function `step_errors` beside its code.

/// The share of the tolerance for the errors that are stated beforehand. The rest is for those that
/// build up over a run, which the planner measures.
pub const STATED_SHARE: f64 = 0.5;

/// Taking two terms in turn, symmetrically, errs by `(ω dt)² / 12` (Strang). A Hamiltonian of norm
/// `r` turns the state at `ω = 2r`, and `r D[P]` damps it at `2r`. So the rate is `r / √3`.
pub const STRANG: f64 = 0.577;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Half,
    First,
    Second,
    Fourth,
    /// The term asks for `rate` steps per unit time, whatever the tolerance.
    Fixed,
}

/// A bias of about `(rate · dt)^order`.
#[derive(Debug, Clone, Copy)]
pub struct StepError {
    /// The term that causes the error, in words for the user.
    pub source: &'static str,
    pub order: Order,
    pub rate: f64,
}

impl StepError {
    pub fn first(source: &'static str, rate: f64) -> Self {
        Self { source, order: Order::First, rate }
    }

    pub fn second(source: &'static str, rate: f64) -> Self {
        Self { source, order: Order::Second, rate }
    }

    pub fn fixed(source: &'static str, rate: f64) -> Self {
        Self { source, order: Order::Fixed, rate }
    }

    /// The steps per unit time at which this error alone would take all of [`STATED_SHARE`].
    pub fn steps(&self, tolerance: f64) -> f64 {
        let allowed = STATED_SHARE * tolerance;
        self.rate
            / match self.order {
                Order::Half => allowed * allowed,
                Order::First => allowed,
                Order::Second => allowed.sqrt(),
                Order::Fourth => allowed.sqrt().sqrt(),
                Order::Fixed => 1.0,
            }
    }
}

/// The steps per unit time that the `errors` need together: the sum of what each needs. That keeps
/// the sum of the errors within [`STATED_SHARE`] of the `tolerance`, with the cross terms between
/// those of second order.
pub fn steps_per_time(errors: &[StepError], tolerance: f64) -> f64 {
    errors.iter().map(|error| error.steps(tolerance)).sum()
}

/// What an error depends on, besides the model's rates.
#[derive(Debug, Clone, Copy)]
pub struct Conditions {
    /// How long errors have to build up.
    pub duration: f64,
    pub tolerance: f64,
    /// Whether the controller decides once for each sample of a record, which is one step.
    pub is_clocked: bool,
    pub has_rounds: bool,
    /// The largest control amplitude, where the caller sets them and it is not the declared one.
    pub strength: Option<f64>,
}
