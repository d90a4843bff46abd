//! Values of the operators that the standard library lacks. None of them hides a NaN.

use std::io::{Cursor, Write};

/// Decimal digits that identify any double.
const ALL_DIGITS: i32 = 17;

pub fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

pub fn acosh(value: f64) -> f64 {
    // `libm::acosh` looks only at the magnitude, and gives numbers for some negative arguments.
    if value >= 1.0 {
        libm::acosh(value)
    } else {
        f64::NAN
    }
}

/// The exponential never overflows here, so a far tail is a harmless underflow on either side.
pub fn logistic(value: f64) -> f64 {
    /// From here on, 1 + eˣ is 1.
    const TAIL: f64 = -40.0;
    if value < TAIL {
        value.exp()
    } else {
        1.0 / (1.0 + (-value).exp())
    }
}

pub fn erfc(value: f64) -> f64 {
    /// From here on the result is 0, which `libm::erfc` returns without raising the processor's underflow flag.
    const VANISHES: f64 = 28.0;
    if value >= VANISHES {
        (-value * value).exp()
    } else {
        libm::erfc(value)
    }
}

pub fn x_log_x(value: f64) -> f64 {
    if value == 0.0 {
        0.0
    } else {
        value * value.ln()
    }
}

pub fn truth(holds: bool, left: f64, right: f64) -> f64 {
    if left.is_nan() || right.is_nan() {
        f64::NAN
    } else {
        f64::from(holds)
    }
}

pub fn gate(open: bool, condition: f64, value: f64) -> f64 {
    match (condition.is_nan(), open) {
        (true, _) => f64::NAN,
        (false, true) => value,
        (false, false) => 0.0,
    }
}

pub fn precision(value: f64, digits: f64) -> f64 {
    if digits.is_nan() {
        f64::NAN
    } else if !value.is_finite() || digits < 1.0 || digits >= f64::from(ALL_DIGITS) {
        value
    } else {
        reparse(format_args!("{value:.*e}", digits as usize - 1), |text| {
            text.parse().ok()
        })
        .unwrap_or(f64::NAN)
    }
}

pub fn round_to(value: f64, places: f64) -> f64 {
    let Some(exponent) = reparse(format_args!("{value:e}"), |text| {
        text.split_once('e')?.1.parse::<f64>().ok()
    }) else {
        return value;
    };
    let digits = exponent + 1.0 + places.trunc();
    if digits >= 1.0 || digits.is_nan() {
        return precision(value, digits);
    }
    let unit = libm::exp10(-places.trunc());
    if value.abs() > unit / 2.0 {
        precision(unit, 1.0).copysign(value)
    } else {
        0.0
    }
}

pub fn trunc_to(value: f64, places: f64) -> f64 {
    let rounded = round_to(value, places);
    if rounded.abs() > value.abs() {
        round_to(
            rounded - libm::exp10(-places.trunc()).copysign(value),
            places,
        )
    } else {
        rounded
    }
}

/// Goes through decimal text, which rounds exactly, without allocating.
fn reparse(number: std::fmt::Arguments, parse: impl FnOnce(&str) -> Option<f64>) -> Option<f64> {
    let mut text = Cursor::new([0; 32]);
    text.write_fmt(number).ok()?;
    parse(str::from_utf8(&text.get_ref()[..text.position() as usize]).ok()?)
}
