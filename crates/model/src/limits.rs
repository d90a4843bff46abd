//! Limits that turn a hostile or mistaken input into a quick refusal.

use crate::memory::Headroom;
use crate::{Result, ensure, error};

/// The most variables, rows, nodes or constants that a model can have.
pub const MAX_COUNT: usize = (1 << 30) - 1;
/// The most entries that a matrix can have: a C `int` counts them.
const MAX_ENTRIES: usize = i32::MAX as usize;

/// A smaller input may expand as far as one of this size.
const LEAST_SIZE: usize = 1 << 18;

/// The limit on a matrix that no option lifts.
#[inline]
pub fn check_countable(entries: usize) -> Result<()> {
    ensure!(
        entries <= MAX_ENTRIES,
        Limit,
        "the matrix has more than {MAX_ENTRIES} entries"
    );
    Ok(())
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    size: usize,
    entries: usize,
    expansion: usize,
    file_mib: usize,
    scenarios: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            size: 100_000_000,
            entries: 500_000_000,
            expansion: 200,
            file_mib: 8192,
            scenarios: 100_000,
        }
    }
}

impl Limits {
    pub const NAMES: [&str; 5] = [
        "max_size",
        "max_entries",
        "max_expansion",
        "max_file_mib",
        "max_scenarios",
    ];

    /// With the highest value that it can take.
    fn named(&mut self, name: &str) -> Result<(&mut usize, usize)> {
        let places = [
            &mut self.size,
            &mut self.entries,
            &mut self.expansion,
            &mut self.file_mib,
            &mut self.scenarios,
        ];
        let mut all = Self::NAMES.into_iter().zip(places.into_iter().zip([
            MAX_COUNT,
            MAX_ENTRIES,
            MAX_ENTRIES,
            MAX_ENTRIES,
            MAX_COUNT,
        ]));
        let unknown = || {
            error!(
                Argument,
                "there is no limit {name:?}; the limits are {}",
                Self::NAMES.join(", ")
            )
        };
        all.find(|limit| limit.0 == name)
            .map(|limit| limit.1)
            .ok_or_else(unknown)
    }

    pub fn get(mut self, name: &str) -> Result<usize> {
        self.named(name).map(|limit| *limit.0)
    }

    pub fn set(&mut self, name: &str, value: usize) -> Result<()> {
        let (place, highest) = self.named(name)?;
        ensure!(
            (1..=highest).contains(&value),
            Argument,
            "{name} must be from 1 to {highest}"
        );
        *place = value;
        Ok(())
    }

    pub fn check_size(&self, variables: usize, constraints: usize) -> Result<()> {
        let (count, things) = (variables, "variables").max((constraints, "constraints"));
        ensure!(
            count <= self.size,
            Limit,
            "there are {count} {things}, and max_size is {}",
            self.size
        );
        Ok(())
    }

    /// The count is a double, as a few lines of a file can make more scenarios than an integer holds.
    pub fn check_scenarios(&self, least: f64) -> Result<()> {
        /// A larger count is not worth its digits.
        const MOST_SHOWN: f64 = 1e15;
        ensure!(
            least <= self.scenarios as f64,
            Limit,
            "the tree has {} scenarios or more, and max_scenarios is {}",
            least.min(MOST_SHOWN),
            self.scenarios
        );
        Ok(())
    }

    pub fn lower_entries_to(&mut self, entries: usize) {
        self.entries = self.entries.min(entries);
    }

    pub fn check_entries(&self, least: usize) -> Result<()> {
        ensure!(
            least <= self.entries,
            Limit,
            "a matrix has {least} entries or more, and max_entries is {}",
            self.entries
        );
        Ok(())
    }

    pub fn check_file(&self, bytes: u64) -> Result<()> {
        ensure!(
            bytes <= (self.file_mib as u64) << 20,
            Limit,
            "the content is larger than max_file_mib, {}",
            self.file_mib
        );
        Ok(())
    }

    pub fn check_unpacked(&self, packed: usize, unpacked: usize) -> Result<()> {
        self.check_expansion(packed, unpacked)
            .and(self.check_file(unpacked as u64))
    }

    pub fn check_expansion(&self, packed: usize, unpacked: usize) -> Result<()> {
        ensure!(
            unpacked <= self.expanded(packed),
            Limit,
            "the data unpacks to more than max_expansion, {}, times its size",
            self.expansion
        );
        Ok(())
    }

    fn expanded(&self, size: usize) -> usize {
        size.max(LEAST_SIZE).saturating_mul(self.expansion)
    }

    /// For what an input of this size stands for without spelling it out. An item counts as four bytes.
    pub fn budget(&self, size: usize, bytes_each: usize) -> Budget {
        Budget {
            most: MAX_COUNT.min(self.expanded(size) / 4),
            spent: 0,
            bytes_each,
            headroom: Headroom::default(),
        }
    }
}

/// Items are paid for before they are made.
#[derive(Clone, Copy)]
pub struct Budget {
    most: usize,
    spent: usize,
    bytes_each: usize,
    headroom: Headroom,
}

impl Budget {
    /// Takes the limit of a budget for a larger input. What has been spent stays spent.
    pub fn raise_to(&mut self, larger: Budget) {
        self.most = self.most.max(larger.most);
    }

    /// `cause` is the subject of the message.
    #[inline]
    pub fn spend(&mut self, items: usize, cause: &str) -> Result<()> {
        self.spent = self.spent.saturating_add(items);
        ensure!(
            self.spent <= self.most,
            Limit,
            "{cause} would make more than {} items; max_expansion sets that limit",
            self.most
        );
        self.headroom.check(self.spent, self.bytes_each)
    }
}
