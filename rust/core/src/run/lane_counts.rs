//! A trajectory is the same to the bit whichever lane of however many it runs in. This tests the
//! logic of the instruction sets that the machine lacks.

use std::sync::Arc;

use super::Program;
use super::block::{Reading, Start};
use super::timeline::Steps;
use super::window::Window;
use crate::Complex64;
use crate::algebra::{Driven, Pauli, PauliSum, Signed};
use crate::code::Code;
use crate::model::{
    Controller, Detector, Feedback, FilterKind, Law, MatchingRule, Method, Model, Probe, Rule,
    State, System, WindowRule,
};
use crate::plant::Representation;
use crate::simd::{InitialStates, Job, Lanes, Stream, on_every_lane_count};

const TRAJECTORIES: usize = 32;

#[derive(Clone)]
struct Run(Arc<Program>);

impl Job for Run {
    type Output = Vec<Vec<f64>>;

    /// Each trajectory's probes and record, after short steps and after long ones.
    fn run<V: Lanes>(self) -> Self::Output {
        let mut trajectories = Vec::new();
        for first in (0..TRAJECTORIES as u64).step_by(V::COUNT) {
            let streams = (first..).map(|trajectory| Stream { seed: 1, trajectory, part: 0 });
            let start = Start {
                program: &self.0,
                streams: &streams.take(V::COUNT).collect::<Vec<_>>(),
                initial: InitialStates(vec![0; V::COUNT]),
                is_replayable: false,
                longest_sign_step: 0.01,
            };
            let (mut block, mut values) = (start.run::<V>(), Vec::new());
            block.read(Reading::Record, &mut Vec::new());
            for (length, count) in [(0.004, 20), (0.03, 6)] {
                let steps = Steps { start: 0.0, length, first: 0, count };
                block.advance(steps, &Window::default(), &|_| false);
                block.read(Reading::Probes, &mut values);
                block.read(Reading::Record, &mut values);
                block.recover();
            }
            let own = |lane| values.iter().skip(lane).step_by(V::COUNT).copied().collect();
            trajectories.extend((0..V::COUNT).map(own));
        }
        trajectories
    }
}

fn sum(terms: &[(&str, Complex64)]) -> Driven {
    let terms = terms.iter().map(|&(letters, value)| (Pauli::parse(letters).unwrap(), value));
    terms.collect::<PauliSum>().into()
}

fn check(code: &Arc<Code>, system: &System, controller: Controller, plant: Representation) {
    let (code, system) = (code.clone(), system.clone());
    let initial = vec![State::mixed(&code)];
    let model = Model { code, system, assumed: None, controller, has_rounds: true };
    let probes = [Probe::CodespaceOverlap, Probe::CorrectableOverlap];
    let program = Program::new(model, initial, &probes, Method::Split, plant).unwrap();
    let [first, others @ ..] = on_every_lane_count(Run(program.into()));
    assert_ne!(first[0], first[1]);
    for other in others {
        assert_eq!(other, first);
    }
}

/// Each generator is measured, and each correction is also an error.
fn protected(generators: [&str; 2]) -> (Arc<Code>, System) {
    let signed = generators.map(|generator| Signed::parse(generator).unwrap());
    let code = Arc::new(Code::new(generators[0].len(), &signed).unwrap());
    let jumps = code.corrections().iter().map(|&error| PauliSum::from(error).scaled(1.5).into());
    let detectors = signed.map(|generator| Detector::parity(generator, 20.0)).into();
    let system = System { jumps: jumps.collect(), detectors, ..System::default() };
    (code, system)
}

#[test]
fn feedback_on_codes() {
    for generators in [["ZZI", "IZZ"], ["XX", "ZZ"]] {
        let (code, system) = protected(generators);
        let feedback = |law, filter| {
            let blocks = std::slice::from_ref(&code);
            Controller::Feedback(Feedback::toward_codespace(law, 30.0, blocks, filter).unwrap())
        };
        let threshold = Law::Threshold { threshold: 0.3, width: 0.5 };
        check(&code, &system, feedback(Law::BangBang, FilterKind::Exact), Representation::Density);
        check(&code, &system, feedback(threshold, FilterKind::Pairwise), Representation::Ket);
    }
}

#[test]
fn tracking() {
    let (code, system) = protected(["ZZI", "IZZ"]);
    let windows = WindowRule { window: 0.03, threshold: 0.4, straddles: true };
    for rule in [Rule::Bayesian(None), Rule::Windows(windows)] {
        check(&code, &system, Controller::Tracking { rule, pulses: true }, Representation::Frame);
    }
    let rule = MatchingRule { window: Some(0.004), sample_time: 0.0, scales: None, settling: 0 };
    check(&code, &system, Controller::Matching(rule), Representation::Frame);
}

#[test]
fn general_detectors_with_current_feedback() {
    let code = Arc::new(Code::new(1, &[]).unwrap());
    let lowering = sum(&[("X", Complex64::ONE), ("Y", Complex64::I)]);
    let parity = Detector::parity(Signed::parse("X").unwrap(), 1.0);
    let homodyne = Detector { operator: lowering.clone(), efficiency: 0.5, ..parity.clone() };
    let counter = Detector { dark_rate: Some(1.0), delay: 0.01, ..homodyne.clone() };
    let system = System {
        hamiltonian: sum(&[("X", Complex64::ONE), ("Z", Complex64::ONE)]),
        jumps: vec![lowering],
        detectors: vec![Detector { bandwidth: Some(20.0), ..parity }, homodyne, counter],
    };
    let kicks = vec![PauliSum::from(Pauli::parse("Y").unwrap()); 3];
    for plant in [Representation::Density, Representation::Ket] {
        check(&code, &system, Controller::Current(kicks.clone()), plant);
    }
}
