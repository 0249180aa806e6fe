//! Controllers and trackers cross the border as dicts with a `kind`.

use std::sync::Arc;

use cqec_core::code::Code;
use cqec_core::model::{
    Controller, ExponentialRule, Feedback, FilterKind, Law, MatchingRule, Readout, Rule,
    SignalScale, Signals, System, WindowRule,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::algebra::{Terms, to_sums};
use crate::calls::guarded;

fn get<'py, T: FromPyObjectOwned<'py>>(dict: &Bound<'py, PyAny>, key: &str) -> PyResult<T> {
    dict.get_item(key)?.extract().map_err(Into::into)
}

fn unknown(kind: &str) -> PyErr {
    PyValueError::new_err(format!("unknown kind {kind:?}"))
}

pub fn kind_of(dict: &Bound<PyAny>) -> PyResult<String> {
    get(dict, "kind")
}

pub fn to_matching(dict: &Bound<PyAny>) -> PyResult<MatchingRule> {
    let scales: Option<Vec<_>> = get(dict, "scales")?;
    let scale = |(gain, offset, measurement_rate)| SignalScale { gain, offset, measurement_rate };
    Ok(MatchingRule {
        window: get(dict, "window")?,
        sample_time: get(dict, "sample_time")?,
        scales: scales.map(|each| each.into_iter().map(scale).collect()),
        settling: get(dict, "settling")?,
    })
}

pub fn to_rule(dict: &Bound<PyAny>) -> PyResult<Rule> {
    Ok(match kind_of(dict)?.as_str() {
        "white" => Rule::Bayesian(None),
        "calibrated" => Rule::Bayesian(Some(Readout {
            levels: get(dict, "levels")?,
            memory: get(dict, "memory")?,
            precision: get(dict, "precision")?,
            settling: get(dict, "settling")?,
        })),
        "windows" => Rule::Windows(WindowRule {
            window: get(dict, "window")?,
            threshold: get(dict, "threshold")?,
            straddles: get(dict, "straddles")?,
        }),
        "exponential" => Rule::Exponential(ExponentialRule {
            time_constant: get(dict, "time_constant")?,
            low: get(dict, "low")?,
            high: get(dict, "high")?,
            both: get(dict, "both")?,
        }),
        kind => return Err(unknown(kind)),
    })
}

/// `blocks` are the copies that make up `code`, each on all of its qubits.
pub fn to_controller(
    dict: &Bound<PyAny>,
    code: &Code,
    blocks: &[Arc<Code>],
    believed: &System,
) -> PyResult<Controller> {
    let operators =
        || get::<Vec<Terms>>(dict, "operators").and_then(|all| guarded(|| to_sums(&all)));
    let filter = || match get::<String>(dict, "estimator")?.as_str() {
        "exact" => Ok(FilterKind::Exact),
        "pairwise" => Ok(FilterKind::Pairwise),
        kind => Err(unknown(kind)),
    };
    let steered = |law| {
        let (strength, filter) = (get(dict, "strength")?, filter()?);
        guarded(|| Feedback::toward_codespace(law, strength, blocks, filter))
    };
    let feedback = match kind_of(dict)?.as_str() {
        "none" => return Ok(Controller::None),
        "current" => return Ok(Controller::Current(operators()?)),
        "matching" => return to_matching(dict).map(Controller::Matching),
        "tracking" => {
            let rule = to_rule(&dict.get_item("rule")?)?;
            return Ok(Controller::Tracking { rule, pulses: get(dict, "pulses")? });
        }
        "bang_bang" => steered(Law::BangBang)?,
        "sigmoid" => {
            steered(Law::Sigmoid { width: get(dict, "width")?, bias: get(dict, "bias")? })?
        }
        "threshold" => steered(Law::Threshold {
            threshold: get(dict, "threshold")?,
            width: get(dict, "width")?,
        })?,
        "heuristic" => {
            let (strength, filter) = (get(dict, "strength")?, filter()?);
            guarded(|| Feedback::heuristic(strength, blocks, believed, filter))?
        }
        "estimate" => Feedback::estimate(operators()?, believed),
        "held" => {
            let (operators, signals) = (operators()?, get::<Option<Vec<Terms>>>(dict, "signals")?);
            let signals = guarded(|| match signals {
                Some(signals) => to_sums(&signals),
                None => Feedback::gradients(code, &operators),
            })?;
            let signals = Signals::Exact(signals);
            Feedback {
                law: Law::Held,
                strength: get(dict, "strength")?,
                operators,
                signals,
                leads: Vec::new(),
            }
        }
        kind => return Err(unknown(kind)),
    };
    Ok(Controller::Feedback(feedback))
}
