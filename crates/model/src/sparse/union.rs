//! The union of several rows of a pattern.
//!
//! In: lists of columns. Out: each of those columns once, in order. The time depends on the lists and not on the width
//! of the matrix, so one union can serve every row of a large one.

/// Collects the columns of several rows into one.
pub struct Union {
    /// For each column, whether it is among the members.
    is_member: Vec<bool>,
    /// In the order that they came.
    members: Vec<u32>,
    /// The last result of [`Union::take`].
    taken: Vec<u32>,
}

impl Union {
    /// For a matrix with so many columns.
    pub fn new(columns: usize) -> Self {
        Self {
            is_member: vec![false; columns],
            members: Vec::new(),
            taken: Vec::new(),
        }
    }

    pub fn add(&mut self, columns: &[u32]) {
        for &column in columns {
            let was_member = std::mem::replace(&mut self.is_member[column as usize], true);
            if !was_member {
                self.members.push(column);
            }
        }
    }

    /// The columns in order. The union starts afresh.
    pub fn take(&mut self) -> &[u32] {
        for &column in &self.members {
            self.is_member[column as usize] = false;
        }
        // The members are a few increasing runs, which a stable sort only has to merge.
        self.members.sort();
        std::mem::swap(&mut self.members, &mut self.taken);
        self.members.clear();
        &self.taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_union_has_each_column_once_and_starts_afresh() {
        let mut union = Union::new(6);
        union.add(&[5, 1]);
        union.add(&[1, 3, 5]);
        assert_eq!(union.take(), [1, 3, 5]);
        union.add(&[3, 0]);
        assert_eq!(union.take(), [0, 3]);
        assert!(union.take().is_empty());
    }
}
