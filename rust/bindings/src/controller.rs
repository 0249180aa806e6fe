//! Controllers and trackers come from Python as dicts with a `kind`.

use cqec_core::Result;
use cqec_core::model::{
    Calibration, CallSchedule, ChannelLevels, CorrelatorRule, ExponentialRule, FilterKind, Law,
    MatchingRule, Protocol, Readout, Rule, RuleKind, Sign, WindowRule,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::calls::catch_errors;
use crate::specs::{OperatorSpec, lookup_by_name};

pub const SIGNS: [(&str, Sign); 3] =
    [("automatic", Sign::Automatic), ("plain", Sign::Plain), ("implicit", Sign::Implicit)];

fn get<'py, T: FromPyObjectOwned<'py>>(dict: &Bound<'py, PyAny>, key: &str) -> PyResult<T> {
    dict.get_item(key)?.extract().map_err(Into::into)
}

fn unknown(kind: &str) -> PyErr {
    PyValueError::new_err(format!("unknown kind {kind:?}"))
}

pub fn kind_of(dict: &Bound<PyAny>) -> PyResult<String> {
    get(dict, "kind")
}

fn to_calibration(dict: &Bound<PyAny>) -> PyResult<Option<Calibration>> {
    let given: Option<(f64, usize, Vec<[f64; 3]>)> = get(dict, "calibration")?;
    let levels = |[middle, level, noise]: [f64; 3]| ChannelLevels { middle, level, noise };
    Ok(given.map(|(sample_time, settling, channels)| Calibration {
        sample_time,
        settling,
        channels: channels.into_iter().map(levels).collect(),
    }))
}

pub fn to_matching(dict: &Bound<PyAny>) -> PyResult<MatchingRule> {
    Ok(MatchingRule { window: get(dict, "window")?, calibration: to_calibration(dict)? })
}

pub fn to_rule(dict: &Bound<PyAny>) -> PyResult<Rule> {
    let kind = match kind_of(dict)?.as_str() {
        "white" => RuleKind::Bayesian(None),
        "calibrated" => RuleKind::Bayesian(Some(Readout {
            levels: get(dict, "levels")?,
            memory: get(dict, "memory")?,
            precision: get(dict, "precision")?,
            settling: get(dict, "settling")?,
        })),
        "windows" => RuleKind::Windows(WindowRule {
            window: get(dict, "window")?,
            threshold: get(dict, "threshold")?,
            straddles: get(dict, "straddles")?,
        }),
        "correlator" => RuleKind::Correlator(CorrelatorRule {
            inner: get(dict, "inner")?,
            outer: get(dict, "outer")?,
        }),
        "exponential" => RuleKind::Exponential(ExponentialRule {
            time_constant: get(dict, "time_constant")?,
            low: get(dict, "low")?,
            high: get(dict, "high")?,
            both: get(dict, "both")?,
        }),
        kind => return Err(unknown(kind)),
    };
    Ok(Rule { kind, calibration: to_calibration(dict)? })
}

pub fn to_protocol<'py, T: OperatorSpec + FromPyObjectOwned<'py>>(
    dict: &Bound<'py, PyAny>,
) -> PyResult<Protocol<T::Operator>> {
    let convert =
        |all: Vec<T>| catch_errors(|| all.iter().map(T::convert).collect::<Result<Vec<_>>>());
    let operators = || convert(get(dict, "operators")?);
    let filter = || {
        let name: String = get(dict, "estimator")?;
        catch_errors(|| {
            lookup_by_name(
                &name,
                &[("exact", FilterKind::Exact), ("pairwise", FilterKind::Pairwise)],
            )
        })
    };
    let toward_codespace = |law| {
        Ok(Protocol::TowardCodespace { law, strength: get(dict, "strength")?, filter: filter()? })
    };
    match kind_of(dict)?.as_str() {
        "none" => Ok(Protocol::None),
        "current" => operators().map(Protocol::Current),
        "estimate" => operators().map(Protocol::Estimate),
        "matching" => to_matching(dict).map(Protocol::Matching),
        "tracking" => Ok(Protocol::Tracking {
            rule: to_rule(&dict.get_item("rule")?)?,
            pulses: get(dict, "pulses")?,
        }),
        "bang_bang" => {
            let name: String = get(dict, "sign")?;
            toward_codespace(Law::BangBang(catch_errors(|| lookup_by_name(&name, &SIGNS))?))
        }
        "sigmoid" => {
            toward_codespace(Law::Sigmoid { width: get(dict, "width")?, bias: get(dict, "bias")? })
        }
        "threshold" => toward_codespace(Law::Threshold {
            threshold: get(dict, "threshold")?,
            width: get(dict, "width")?,
        }),
        "heuristic" => {
            Ok(Protocol::Heuristic { strength: get(dict, "strength")?, filter: filter()? })
        }
        "custom" => {
            let (name, apart): (String, _) =
                (get(dict, "calls")?, CallSchedule::AtIntervals(get(dict, "interval")?));
            let calls = [
                ("every step", CallSchedule::EveryStep),
                ("smooth", CallSchedule::Smooth),
                ("apart", apart),
            ];
            Ok(Protocol::Custom {
                calls: catch_errors(|| lookup_by_name(&name, &calls))?,
                strength: get(dict, "strength")?,
                operators: operators()?,
                signals: get::<Option<_>>(dict, "signals")?.map(convert).transpose()?,
            })
        }
        kind => Err(unknown(kind)),
    }
}
