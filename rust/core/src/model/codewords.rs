//! A code that is given by its codewords, such as a bosonic one.

use num_complex::Complex64;

use super::{Feedback, Law, Mixture, Signals};
use crate::Result;
use crate::algebra::{Matrix, Operator};

/// Its vectors and matrices are on the code's own subsystems.
#[derive(Debug, Clone)]
pub struct CodewordCode {
    /// Orthonormal, so that as a state they are the projector.
    pub codewords: Mixture,
    /// Hermitian.
    pub corrections: Vec<Matrix>,
}

impl CodewordCode {
    /// The state that knows nothing of what is encoded.
    pub fn mixed(&self) -> Mixture {
        let scale = (self.codewords.0.len() as f64).sqrt().recip();
        Mixture(
            self.codewords.0.iter().map(|ket| ket.iter().map(|x| x * scale).collect()).collect(),
        )
    }

    /// The identity and the corrections, each scaled so that it keeps a codeword's mean norm.
    pub fn recoveries(&self, projector: &Matrix) -> Vec<Matrix> {
        let each = self.corrections.iter().map(|f| {
            let norm: f64 = f.times(projector).entries().map(|entry| entry.2.norm_sqr()).sum();
            f.scaled((self.codewords.0.len() as f64 / norm.max(1e-300)).sqrt().into())
        });
        each.chain([Matrix::identity(projector.size())]).collect()
    }

    /// The corrections, steered by a law that reads the gradients `-i[Π, F]`.
    pub fn toward_codespace(
        &self,
        law: Law,
        strength: f64,
        projector: &Matrix,
    ) -> Result<Feedback<Matrix>> {
        let signals = self.corrections.iter().map(|f| projector.gradient(f));
        let signals = Signals::Exact(signals.collect::<Result<_>>()?);
        Ok(Feedback { law, strength, operators: self.corrections.clone(), signals })
    }

    /// Each correction in proportion to the probability `⟨FΠF⟩` of the error that it undoes. The
    /// law reads that as a stabilizer, `2FΠF - 1`.
    pub fn heuristic(&self, strength: f64, projector: &Matrix) -> Feedback<Matrix> {
        let (count, recoveries) = (self.corrections.len(), self.recoveries(projector));
        let signals = recoveries[..count].iter().map(|f| {
            let minus_one = Matrix::identity(f.size()).scaled(-Complex64::ONE);
            [f.times(projector).times(f).scaled(2.0.into()), minus_one].into_iter().sum()
        });
        Feedback {
            law: Law::Heuristic { syndromes: (0..count).map(|at| vec![(at, 1.0)]).collect() },
            strength,
            operators: self.corrections.clone(),
            signals: Signals::Exact(signals.collect()),
        }
    }
}
