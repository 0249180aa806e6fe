//! Gaussian elimination over GF(2), for long and mostly sparse vectors.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

/// The span of the vectors inserted so far, with labels as in [`Span`](super::Span).
#[derive(Debug, Clone, Default)]
pub struct LongSpan {
    /// Each row and its label, by the row's lowest bit.
    rows: FxHashMap<usize, (FixedBitSet, FixedBitSet)>,
}

impl LongSpan {
    /// Eliminates the lowest bit of `vector` while a row has that pivot. Returns the lowest bit
    /// left.
    fn reduce(&self, vector: &mut FixedBitSet, label: &mut FixedBitSet) -> Option<usize> {
        loop {
            let lowest = vector.minimum()?;
            let Some((row, row_label)) = self.rows.get(&lowest) else { return Some(lowest) };
            *vector ^= row;
            *label ^= row_label;
        }
    }

    /// The label of `vector`, if it lies in the span.
    pub fn label(&self, mut vector: FixedBitSet) -> Option<FixedBitSet> {
        let mut label = FixedBitSet::new();
        self.reduce(&mut vector, &mut label).is_none().then_some(label)
    }

    /// Adds a vector. One already in the span is left out, and the label it has there is returned.
    pub fn insert(&mut self, mut vector: FixedBitSet, label: &FixedBitSet) -> Option<FixedBitSet> {
        let mut inside = FixedBitSet::new();
        let Some(lowest) = self.reduce(&mut vector, &mut inside) else { return Some(inside) };
        inside ^= label;
        self.rows.insert(lowest, (vector, inside));
        None
    }

    /// [`insert`](Self::insert), with the next unused bit as the label.
    pub fn push(&mut self, vector: FixedBitSet) -> Option<FixedBitSet> {
        self.insert(vector, &FixedBitSet::from_iter([self.rows.len()]))
    }
}
