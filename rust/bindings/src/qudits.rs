//! A model whose subsystems have any dimensions, and its matrices.

use std::sync::Arc;

use cqec_core::algebra::{self, Operator};
use cqec_core::model::{self, CodewordCode, Mixture, Probe, QuditProbe, StateFactor, Subsystems};
use cqec_core::{Complex64, Result, run};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::calls::{catch_errors, run_in_background};
use crate::controller::to_protocol;
use crate::model::Model;
use crate::program::{PlantSpec, Program};
use crate::specs::{OperatorSpec, StateSpec, SystemSpec, to_fidelity, to_method};

#[pyclass(frozen, from_py_object, module = "cqec._core")]
#[derive(Clone)]
pub struct Matrix(algebra::Matrix);

#[pymethods]
impl Matrix {
    /// From the arrays of SciPy's compressed rows.
    #[new]
    fn new(
        indptr: PyReadonlyArray1<i64>,
        indices: PyReadonlyArray1<i64>,
        data: PyReadonlyArray1<Complex64>,
    ) -> PyResult<Self> {
        let (starts, columns, values) = (indptr.as_slice()?, indices.as_slice()?, data.as_slice()?);
        let entries = starts.windows(2).enumerate().flat_map(|(row, span)| {
            (span[0] as usize..span[1] as usize)
                .map(move |at| (row, columns[at] as usize, values[at]))
        });
        catch_errors(|| Ok(Self(algebra::Matrix::new(starts.len() - 1, entries))))
    }
}

impl OperatorSpec for Matrix {
    type Operator = algebra::Matrix;

    fn convert(&self) -> Result<algebra::Matrix> {
        Ok(self.0.clone())
    }

    fn is_zero(operator: &algebra::Matrix) -> bool {
        operator.is_zero()
    }
}

fn to_mixture(kets: &PyReadonlyArray2<Complex64>) -> Mixture {
    Mixture(kets.as_array().outer_iter().map(|ket| ket.to_vec()).collect())
}

/// The number of the code's subsystems, its codewords and its corrections.
#[derive(FromPyObject)]
struct CodewordSpec<'py>(usize, PyReadonlyArray2<'py, Complex64>, Vec<Matrix>);

#[derive(FromPyObject)]
enum FactorSpec<'py> {
    Kets(PyReadonlyArray2<'py, Complex64>),
    Code(StateSpec),
}

impl FactorSpec<'_> {
    fn convert(&self) -> Result<StateFactor> {
        Ok(match self {
            Self::Code(state) => StateFactor::Code(state.convert()?),
            Self::Kets(kets) => StateFactor::Levels(to_mixture(kets)),
        })
    }
}

#[derive(FromPyObject)]
enum ProbeSpec {
    Name(String),
    Operator(Matrix),
    Peak((Matrix,)),
}

impl ProbeSpec {
    fn convert(self) -> Result<QuditProbe> {
        Ok(match self {
            Self::Name(name) if name == "step_bias" => QuditProbe::StepBias,
            Self::Name(name) => QuditProbe::Now(to_fidelity(&name)?),
            Self::Operator(operator) => QuditProbe::Now(Probe::Operator(operator.0)),
            Self::Peak((operator,)) => QuditProbe::Peak(operator.0),
        })
    }
}

#[pyclass(frozen, module = "cqec._core")]
pub struct QuditModel(Arc<model::QuditModel>);

#[pymethods]
impl QuditModel {
    #[new]
    fn new(
        dims: Vec<usize>,
        qubits: Option<PyRef<Model>>,
        codewords: Option<CodewordSpec>,
        is_assumed: bool,
        system: SystemSpec<Matrix>,
        assumed: Option<SystemSpec<Matrix>>,
        law: Option<&Bound<PyAny>>,
    ) -> PyResult<Self> {
        let (protocol, qubits) =
            (law.map(to_protocol::<Matrix>).transpose()?, qubits.map(|own| own.0.clone()));
        catch_errors(|| {
            let matching = qubits.as_ref().map_or(Ok(None), |own| own.matching())?;
            let qubits =
                qubits.map(|own| own.short("a model with further subsystems")).transpose()?;
            let model = model::QuditModel {
                subsystems: Subsystems {
                    dims,
                    qubits: match (&codewords, &qubits) {
                        (Some(code), _) => code.0,
                        (None, qubits) => qubits.as_ref().map_or(0, |own| own.code.qubits()),
                    },
                },
                codewords: codewords.map(|CodewordSpec(_, kets, corrections)| CodewordCode {
                    codewords: to_mixture(&kets),
                    corrections: corrections.into_iter().map(|own| own.0).collect(),
                }),
                system: system.convert()?,
                assumed: assumed.as_ref().map(SystemSpec::convert).transpose()?,
                qubits,
                assumes_qubits: is_assumed,
                matching,
                protocol,
            };
            Ok(Self(model.into()))
        })
    }

    fn compile(
        &self,
        py: Python,
        initial: Vec<Vec<FactorSpec>>,
        probes: Vec<ProbeSpec>,
        method: String,
        plant: PlantSpec,
    ) -> PyResult<Program> {
        let product = |factors: &Vec<FactorSpec>| factors.iter().map(FactorSpec::convert).collect();
        let initial: Vec<Vec<_>> = catch_errors(|| initial.iter().map(product).collect())?;
        let model = self.0.clone();
        run_in_background(py, move || {
            let probes: Vec<_> =
                probes.into_iter().map(ProbeSpec::convert).collect::<Result<_>>()?;
            let program = run::Program::for_qudits(
                &model,
                &initial,
                &probes,
                to_method(&method)?,
                plant.convert()?,
            )?;
            Ok(Program(program.into()))
        })
    }
}
