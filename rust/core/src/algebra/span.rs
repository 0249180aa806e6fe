//! Gaussian elimination over GF(2).

/// The span of the vectors inserted so far.
///
/// Each vector comes with a label, and labels add as their vectors do. With one bit as each label,
/// reducing a vector tells which of the inserted ones sum to it.
#[derive(Debug, Clone, Default)]
pub struct Span {
    rows: Vec<(u128, u128)>,
}

impl Span {
    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// The part of `vector` outside the span, equal across a coset, and the label of the rest.
    pub fn reduce(&self, vector: u128) -> (u128, u128) {
        self.rows.iter().fold((vector, 0), |(rest, label), &(row, row_label)| {
            let pivot = row & row.wrapping_neg();
            if rest & pivot == 0 { (rest, label) } else { (rest ^ row, label ^ row_label) }
        })
    }

    /// The label of `vector`, if it lies in the span.
    pub fn label(&self, vector: u128) -> Option<u128> {
        let (rest, label) = self.reduce(vector);
        (rest == 0).then_some(label)
    }

    /// Adds a vector. One already in the span is left out, and the label it has there is returned.
    pub fn insert(&mut self, vector: u128, label: u128) -> Option<u128> {
        let (rest, inside) = self.reduce(vector);
        if rest == 0 {
            return Some(inside);
        }
        self.rows.push((rest, label ^ inside));
        None
    }

    /// [`insert`](Self::insert), with the next unused bit as the label.
    pub fn push(&mut self, vector: u128) -> Option<u128> {
        self.insert(vector, 1_u128.checked_shl(self.rank() as u32).unwrap_or(0))
    }
}
