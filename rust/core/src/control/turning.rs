//! How the controls' turn is taken, and the error that this leaves.
//!
//! Turning and measuring, over and over, is a symmetric splitting if the run has half a turn at each
//! end. So a turn reaches from the middle of one step to the middle of the next, and is cut in two
//! wherever the state is looked at.

use super::Setting;
use crate::Result;
use crate::error::require;
use crate::filter::Rates;
use crate::model::{CallSchedule, Controller, Feedback, Law, Method, Sign, Signals};
use crate::step_error::{Conditions, STRANG, StepError};

/// Chatter turns the state by `λ dt` between measurements, which flips it at the rate `κλ²dt²`. In
/// the paper's case that was measured to bias the fidelity by `(3.7 λ dt)²`. Under weaker noise `γ`
/// the rate grows as `λ √(κ / 40γ)`, which keeps those flips below 2% of the true ones, up to four
/// times the steps.
const CHATTER: f64 = 3.35;

/// The implicit sign and the threshold law are at rest for most of the time. In the paper's case,
/// at steps of 10⁻³ and 2·10⁻³, their whole bias was measured as `(90 dt)²` and `(57 dt)²`. The
/// detectors state 74 of that, and this times `λ` another 32.
const MOSTLY_AT_REST: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turning {
    /// The amplitudes are decided as a step begins, and act for all of it first. This is what
    /// electronics do that decide once a sample, and is of first order.
    Clocked,
    /// A turn keeps the amplitudes of its start: the plain sign, and amplitudes that a caller holds.
    Plain,
    /// A turn takes the law's value at its middle, from the rate at which it changes the signals.
    Midpoint,
    /// A turn of a sign law stops where its signal reaches zero.
    Implicit,
}

impl Turning {
    /// `rates` are those of the model's true and assumed systems.
    pub fn choose(
        controller: &Controller<()>,
        setting: &Setting,
        rates: &[Rates],
        method: Method,
    ) -> Result<Self> {
        let Some(feedback) = controller.feedback() else {
            let is_tracking = matches!(controller, Controller::Tracking { .. });
            let closes_loop = is_tracking || !rates[0].late_feedback.is_empty();
            return Ok(if closes_loop && method == Method::Split {
                Self::Plain
            } else {
                Self::Clocked
            });
        };
        let is_pushed = rates.iter().any(|own| own.syndrome_mixing.nominal() > 0.0);
        if let Law::BangBang(sign @ (Sign::Automatic | Sign::Implicit)) = feedback.law {
            let Some(need) = implicit_obstacle(setting, feedback, rates, is_pushed, method) else {
                return Ok(Self::Implicit);
            };
            require!(
                sign == Sign::Automatic,
                "sign='implicit' has the limit of the plain sign only with {need}; use sign='plain'"
            );
        }
        Ok(match feedback.law {
            _ if method != Method::Split => Self::Clocked,
            Law::Held(CallSchedule::EveryStep) => Self::Clocked,
            Law::Held(CallSchedule::AtIntervals(_)) | Law::BangBang(_) => Self::Plain,
            // A law that is too steep to resolve may chatter instead, if that has the same limit.
            _ if STRANG * gain(&feedback.law) > CHATTER && !is_pushed => Self::Plain,
            _ => Self::Midpoint,
        })
    }

    /// The errors under `feedback`. `corrects_from_codeword` says that it applies a code's
    /// corrections to a codeword, and so mostly has no net effect.
    pub fn step_errors(
        self,
        feedback: &Feedback<()>,
        corrects_from_codeword: bool,
        rates: &Rates<f64>,
        conditions: &Conditions,
    ) -> [StepError; 3] {
        let rate = conditions.strength.unwrap_or(feedback.strength) * rates.feedback;
        let (law, source) = (&feedback.law, "the feedback");
        let smooth = STRANG * gain(law);
        // The detectors' own request counts toward the steps that weak noise needs.
        let measuring = if rates.is_monitored { rates.information } else { rates.parities };
        let for_weak_noise =
            (measuring / (40.0 * rates.strongest_noise())).sqrt() - STRANG * rates.parities / rate;
        let chatter = if rates.strongest_noise() * rate > 0.0 { for_weak_noise } else { 0.0 };
        let chatter = chatter.clamp(CHATTER, 4.0 * CHATTER);
        let [second, first] = match (self, law) {
            (Self::Implicit, _) => [MOSTLY_AT_REST * rate, 0.0],
            (Self::Midpoint, Law::Threshold { .. }) => {
                [MOSTLY_AT_REST * gain(law) * rate, overshoot(law) * rate]
            }
            (Self::Midpoint, _) => [smooth * rate, 0.0],
            (Self::Plain, Law::Held(_)) => [STRANG * rate, 0.0],
            // Against a drift, the state stays half a step of that drift off. On one qubit held
            // against H = 20 Y, that was measured as 0.8 ‖H‖ dt. However weak the drift, it also
            // makes the chatter lopsided, by 0.56 λ dt at H = λ / 30, which may take all the tolerance.
            (Self::Plain, _) if rates.syndrome_mixing > 0.0 => {
                [chatter * rate, (0.8 * rate.min(rates.syndrome_mixing)).max(0.3 * rate)]
            }
            (Self::Plain, _) => [chatter * rate, 0.0],
            (Self::Clocked, _) => {
                let is_linear = matches!(law, Law::Threshold { .. }) && smooth < CHATTER;
                let second = if is_linear { smooth } else { chatter };
                [second * rate, clocked_lag(law, rate, corrects_from_codeword, is_linear, rates)]
            }
        };
        [
            StepError::second(source, second),
            StepError::first(source, first),
            StepError::second(source, phase_drift(law, rate, rates, conditions.duration)),
        ]
    }
}

/// What keeps the implicit sign from having the limit of the plain one, if anything.
///
/// A sign law leaves open which way the state leaves an unstable point, and each scheme settles that
/// differently. It does not matter if both ways are alike, and each correction is on its own.
fn implicit_obstacle(
    setting: &Setting,
    feedback: &Feedback<()>,
    rates: &[Rates],
    is_pushed: bool,
    method: Method,
) -> Option<&'static str> {
    let mut syndromes = setting.corrected_syndromes.clone().unwrap_or_default();
    syndromes.push(0);
    syndromes.sort_unstable();
    let needs = [
        (!rates[0].is_monitored, "qubits alone"),
        (method == Method::Split, "method='split'"),
        (matches!(feedback.signals, Signals::Exact(_)), "estimator='exact'"),
        (rates[0].controls_commute, "corrections that commute"),
        (syndromes.windows(2).all(|pair| pair[0] != pair[1]), "a syndrome for each correction"),
        (!is_pushed, "no term that makes coherence between syndromes"),
    ];
    needs.into_iter().find(|need| !need.0).map(|need| need.1)
}

/// How much faster than by its strength a law's amplitude changes: its slope, over the two by which
/// a turn changes a signal.
fn gain(law: &Law) -> f64 {
    match law {
        Law::Sigmoid { width, .. } | Law::Threshold { width, .. } => (0.5 / width).max(1.0),
        _ => 1.0,
    }
}

/// Where the threshold law jumps as a correction ends, it runs on at full strength to the end of the
/// step. On the bit-flip code that was measured to cost a fifth of the jump, times `λ dt`.
fn overshoot(law: &Law) -> f64 {
    let Law::Threshold { threshold, width } = law else { return 0.0 };
    0.2 * (1.0 - (1.0 - threshold * threshold).max(0.0).sqrt() / width).max(0.0)
}

/// A clocked controller is half a step late, wherever its turns have a net effect on the mean state.
fn clocked_lag(
    law: &Law,
    rate: f64,
    corrects_from_codeword: bool,
    is_linear: bool,
    rates: &Rates<f64>,
) -> f64 {
    let opposed = rate.min(rates.motion());
    let net = if corrects_from_codeword { opposed } else { rate };
    // One that can switch changes its amplitude by twice its strength, and chatters about a drift.
    let lag = if law.can_switch() { net + 1.5 * opposed } else { net / 2.0 };
    // Its measurement also sees the errors half a step early, which only chatter's steps hide.
    let early = if is_linear { rates.noise.min(rate) / 2.0 } else { 0.0 };
    lag.max(early) + overshoot(law) * rate
}

/// Controls that take turns with terms that they do not commute with drift in phase, by
/// `λh(λ + h) dt² / 3` per unit time, until that phase decays. This is what that adds to their rates.
fn phase_drift(law: &Law, rate: f64, rates: &Rates<f64>, duration: f64) -> f64 {
    let clashes = !rates.controls_commute && !law.ignores_order();
    let other = rates.against_controls + if clashes { rate } else { 0.0 };
    let coherence_time = duration / (rates.dissipation() * duration).max(1.0);
    ((rate * other * (rate + other) * coherence_time / 3.0).sqrt() - STRANG * (rate + other))
        .max(0.0)
}
