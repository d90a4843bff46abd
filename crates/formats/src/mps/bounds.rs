//! The bounds of variables and rows, as MPS gives them.

use moi_model::{Result, VarType, error};

use super::records::{Field, is, show};

#[derive(Clone, Copy, Default)]
pub struct Column {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub kind: VarType,
    pub start: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    Up,
    Lo,
    Fx,
    Fr,
    Mi,
    Pl,
    Bv,
    Li,
    Ui,
    Sc,
    Si,
}

impl Bound {
    pub fn from_keyword(field: Field) -> Result<Self> {
        use Bound::*;
        let mut all = "UP LO FX FR MI PL BV LI UI SC SI"
            .split(' ')
            .zip([Up, Lo, Fx, Fr, Mi, Pl, Bv, Li, Ui, Sc, Si]);
        all.find(|known| is(field, known.0))
            .map(|known| known.1)
            .ok_or_else(|| error!(File, "{} is no type of bound", show(field)))
    }

    pub fn needs_value(self) -> bool {
        matches!(
            self,
            Bound::Up | Bound::Lo | Bound::Fx | Bound::Li | Bound::Ui
        )
    }
}

/// Whether a record of BOUNDS fits the earlier ones of its column. Where it does not, programs disagree on the result.
#[derive(PartialEq)]
pub enum Agreement {
    Fits,
    Conflict,
}

impl Column {
    /// A later record replaces an earlier one, except that `BV` never widens the range.
    pub fn apply(&mut self, bound: Bound, value: Option<f64>) -> Agreement {
        let (minus_infinity, infinity) = (Some(f64::NEG_INFINITY), Some(f64::INFINITY));
        let (lower, upper) = match bound {
            Bound::Up | Bound::Ui => (self.lower, value),
            Bound::Lo | Bound::Li => (value, self.upper),
            Bound::Fx => (value, value),
            Bound::Fr => (minus_infinity, infinity),
            Bound::Mi => (minus_infinity, self.upper),
            Bound::Pl => (self.lower, infinity),
            Bound::Bv => (Some(0.0), Some(1.0)),
            Bound::Sc | Bound::Si => (self.lower, value.or(infinity)),
        };
        let changes = |old: Option<f64>, new: Option<f64>| old.is_some() && old != new;
        let has_conflict = changes(self.lower, lower) || changes(self.upper, upper);
        (self.lower, self.upper) = if bound == Bound::Bv {
            self.within_unit_range()
        } else {
            (lower, upper)
        };
        self.kind = match (bound, self.kind) {
            (Bound::Bv, _) => VarType::Binary,
            (Bound::Si, _)
            | (Bound::Sc, VarType::Integer)
            | (Bound::Li | Bound::Ui, VarType::SemiContinuous) => VarType::SemiInteger,
            (Bound::Sc, VarType::Continuous) => VarType::SemiContinuous,
            (Bound::Li | Bound::Ui, VarType::Continuous) => VarType::Integer,
            (_, kind) => kind,
        };
        if has_conflict {
            Agreement::Conflict
        } else {
            Agreement::Fits
        }
    }

    /// The part of the range so far that is in [0, 1], or all of it if no part is.
    fn within_unit_range(&self) -> (Option<f64>, Option<f64>) {
        let lower = self.lower.map_or(0.0, |lower| lower.max(0.0));
        let upper = self.upper.map_or(1.0, |upper| upper.min(1.0));
        if lower <= upper {
            (Some(lower), Some(upper))
        } else {
            (self.lower.or(Some(0.0)), self.upper.or(Some(f64::INFINITY)))
        }
    }

    /// The type and the bounds. A marked integer without bounds is binary.
    pub fn finish(self) -> (VarType, f64, f64) {
        match (self.kind, self.lower, self.upper) {
            (VarType::Integer, None, None) => (VarType::Binary, 0.0, 1.0),
            (VarType::Binary, Some(lower), Some(upper)) if lower < 0.0 || upper > 1.0 => {
                (VarType::Integer, lower, upper)
            }
            (kind, lower, upper) => (kind, lower.unwrap_or(0.0), upper.unwrap_or(f64::INFINITY)),
        }
    }
}

/// The bounds of a row of type `E`, `L`, `G` or `N`.
pub fn row_bounds(kind: u8, rhs: f64, range: Option<f64>) -> (f64, f64) {
    let width = range.map_or(f64::INFINITY, f64::abs);
    let beyond = |width: f64| {
        if width.is_infinite() {
            width
        } else {
            rhs + width
        }
    };
    match (kind, range) {
        (b'N', _) => (f64::NEG_INFINITY, f64::INFINITY),
        (b'E', None) => (rhs, rhs),
        (b'L', _) | (b'E', Some(..0.0)) => (beyond(-width), rhs),
        _ => (rhs, beyond(width)),
    }
}

/// The type, right-hand side and range that come closest to these bounds. Rounding may keep them from being exact.
pub fn row_record(lower: f64, upper: f64) -> (u8, f64, Option<f64>) {
    match (lower == f64::NEG_INFINITY, upper == f64::INFINITY) {
        (true, true) => (b'N', 0.0, None),
        _ if lower == upper => (b'E', lower, None),
        (true, false) => (b'L', upper, None),
        (false, true) => (b'G', lower, None),
        (false, false) => {
            let width = upper - lower;
            let mut records = [width, width.next_up(), width.next_down()]
                .into_iter()
                .flat_map(|width| [(b'G', lower, Some(width)), (b'L', upper, Some(width))]);
            records
                .find(|&(kind, rhs, range)| row_bounds(kind, rhs, range) == (lower, upper))
                .unwrap_or((b'G', lower, Some(width)))
        }
    }
}
