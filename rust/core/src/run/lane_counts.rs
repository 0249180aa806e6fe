//! A trajectory is the same to the bit whichever lane of however many it runs in. This tests the
//! logic of the instruction sets that the machine lacks.

use std::sync::Arc;

use super::Program;
use super::block::{BlockBuilder, Reading};
use super::timeline::Steps;
use super::window::DriveWindow;
use crate::Complex64;
use crate::algebra::{LongOperator, LongPauli, Matrix, Operator, Signed};
use crate::code::Code;
use crate::model::{
    Detector, FilterKind, Fluctuation, Law, MatchingRule, Method, Mixture, Model, Probe, Process,
    Protocol, QuditModel, QuditProbe, Rule, RuleKind, Sign, State, StateFactor, Subsystems, System,
    WindowRule,
};
use crate::plant::{PlantRequest, Representation};
use crate::simd::{InitialStates, Lanes, SimdJob, Stream, on_every_lane_count};

const TRAJECTORIES: usize = 32;

#[derive(Clone)]
struct Run(Arc<Program>);

impl SimdJob for Run {
    type Output = Vec<Vec<f64>>;

    /// Each trajectory's probes and record, after short steps and after long ones.
    fn run<V: Lanes>(self) -> Self::Output {
        let mut trajectories = Vec::new();
        for first in (0..TRAJECTORIES as u64).step_by(V::COUNT) {
            let streams = (first..).map(|trajectory| Stream { seed: 1, trajectory, part: 0 });
            let start = BlockBuilder {
                program: &self.0,
                streams: &streams.take(V::COUNT).collect::<Vec<_>>(),
                initial: InitialStates(vec![0; V::COUNT]),
                is_clocked: false,
            };
            let (mut block, mut values) = (start.run::<V>(), Vec::new());
            block.read(Reading::Record, &mut Vec::new());
            for (length, count) in [(0.004, 20), (0.03, 6)] {
                let steps = Steps { start: 0.0, length, first: 0, count };
                block.advance(steps, &DriveWindow::default(), &|_| false);
                block.finish_turn(true);
                block.read(Reading::Probes, &mut values);
                block.read(Reading::Record, &mut values);
                if self.0.qubits > 0 {
                    block.recover();
                }
            }
            let own = |lane| values.iter().skip(lane).step_by(V::COUNT).copied().collect();
            trajectories.extend((0..V::COUNT).map(own));
        }
        trajectories
    }
}

fn sum(terms: &[(&str, Complex64)]) -> LongOperator {
    LongOperator(
        terms.iter().map(|&(letters, value)| (LongPauli::parse(letters).unwrap(), value)).collect(),
    )
}

fn check(model: &Model, protocol: Protocol, plant: Representation) {
    let initial = vec![State::mixed(model.code.short("").unwrap())];
    let probes = [Probe::CodespaceOverlap, Probe::CorrectableOverlap];
    let request = PlantRequest { wanted: Some(plant), exposes_trajectories: true, duration: 1.0 };
    let model = Model { protocol, ..model.clone() };
    let program = Program::new(&model, initial, &probes, Method::Split, request).unwrap();
    check_program(program);
}

fn check_program(program: Program) {
    let [first, others @ ..] = on_every_lane_count(Run(program.into()));
    assert_ne!(first[0], first[1]);
    for other in others {
        assert_eq!(other, first);
    }
}

fn standard_setup(generators: [&str; 2]) -> Model {
    let signed = generators.map(|generator| Signed::parse(generator).unwrap());
    let code = Code::new(generators[0].len(), &signed).unwrap();
    Model {
        has_rounds: true,
        ..Model::standard_setup(code.into(), &generators, 2.25, 20.0).unwrap()
    }
}

#[test]
fn feedback_on_codes() {
    for model in [["ZZI", "IZZ"], ["XX", "ZZ"]].map(standard_setup) {
        let feedback = |law, filter| Protocol::TowardCodespace { law, strength: 30.0, filter };
        for law in [
            Law::BangBang(Sign::Automatic),
            Law::BangBang(Sign::Plain),
            Law::Sigmoid { width: 0.5, bias: 0.1 },
        ] {
            check(&model, feedback(law, FilterKind::Exact), Representation::Density);
        }
        let threshold = Law::Threshold { threshold: 0.3, width: 0.5 };
        check(&model, feedback(threshold, FilterKind::Pairwise), Representation::Ket);
    }
}

#[test]
fn tracking() {
    let model = standard_setup(["ZZI", "IZZ"]);
    let windows = WindowRule { window: 0.03, threshold: 0.4, straddles: true };
    for rule in [RuleKind::Bayesian(None), RuleKind::Windows(windows)].map(Rule::from) {
        check(&model, Protocol::Tracking { rule, pulses: true }, Representation::Frame);
    }
    let rule = MatchingRule { window: Some(0.004), calibration: None };
    check(&model, Protocol::Matching(rule), Representation::Frame);
}

#[test]
fn noise_with_memory() {
    let mut model = standard_setup(["ZZI", "IZZ"]);
    let processes = [Process::telegraph(0.01), Process::one_over_f(0.1, 100.0)];
    for (letters, process) in ["XII", "YXI"].into_iter().zip(processes) {
        let operator = sum(&[(letters, 5.0.into())]);
        model.system.fluctuations.push(Fluctuation { operator, process });
    }
    check(&model, Protocol::None, Representation::Density);
    check(&model, Protocol::None, Representation::Ket);
}

#[test]
fn general_detectors_with_current_feedback() {
    let (one, lowering) = (Complex64::ONE, sum(&[("X", Complex64::ONE), ("Y", Complex64::I)]));
    let parity = Detector {
        bandwidth: Some(20.0),
        delay: 0.005,
        ..Detector::homodyne(sum(&[("X", one)]), 1.0)
    };
    let homodyne = Detector { efficiency: 0.5, ..Detector::homodyne(lowering.clone(), 1.0) };
    let counter = Detector { dark_rate: Some(1.0), delay: 0.01, ..homodyne.clone() };
    let system = System {
        hamiltonian: sum(&[("X", one), ("Z", one)]).into(),
        jumps: vec![lowering.into()],
        detectors: vec![parity, homodyne, counter],
        ..System::default()
    };
    let bare = Model::standard_setup(Code::new(1, &[]).unwrap().into(), &[], 0.0, 0.0).unwrap();
    let model = Model { system, has_rounds: true, ..bare };
    for plant in [Representation::Density, Representation::Ket] {
        check(&model, Protocol::Current(vec![sum(&[("Y", one)]); 3]), plant);
    }
}

#[test]
fn an_oscillator() {
    let lowering = Matrix::new(7, (1..7).map(|n| (n - 1, n, (n as f64).sqrt().into())));
    let quadrature = lowering.hermitian_part();
    let homodyne = Detector { efficiency: 0.5, delay: 0.01, ..Detector::homodyne(lowering, 4.0) };
    let counter = Detector { dark_rate: Some(1.0), delay: 0.0, ..homodyne.clone() };
    let system = System {
        hamiltonian: quadrature.scaled(9.0.into()).into(),
        detectors: vec![homodyne, counter],
        ..System::default()
    };
    let model = QuditModel {
        subsystems: Subsystems { dims: vec![7], qubits: 0 },
        system,
        assumed: None,
        qubits: None,
        codewords: None,
        assumes_qubits: false,
        matching: None,
        protocol: Some(Protocol::Current(vec![quadrature.clone(); 2])),
    };
    let three_photons = Mixture(vec![(0..7).map(|n| f64::from(n == 3).into()).collect()]);
    let (initial, probes) =
        ([vec![StateFactor::Levels(three_photons)]], [QuditProbe::Peak(quadrature)]);
    for plant in [Representation::Density, Representation::Ket] {
        let request =
            PlantRequest { wanted: Some(plant), exposes_trajectories: true, duration: 1.0 };
        check_program(
            Program::for_qudits(&model, &initial, &probes, Method::Split, request).unwrap(),
        );
    }
}
