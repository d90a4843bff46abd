//! The lines of an MPS file, cut into fields.

use moi_model::{Result, decode, ensure, error};

use crate::numbers::parse_number;

/// A file stays bytes, and each name is decoded by itself. The fixed form's columns count bytes, and a comment in
/// another encoding must change no name.
pub type Field<'a> = &'a [u8];

/// Where each field of the fixed form begins and ends. Its names may have blanks, which end a field in the free form.
const FIXED_FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

/// Each line, whether it ends in LF, CRLF or CR.
pub fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let text = rest.filter(|rest| !rest.is_empty())?;
        let end = text
            .iter()
            .position(|&byte| byte == b'\n' || byte == b'\r')
            .unwrap_or(text.len());
        rest = text.get(
            end + if text[end..].starts_with(b"\r\n") {
                2
            } else {
                1
            }..,
        );
        Some(&text[..end])
    })
}

/// Blanks include the mark that ends a DOS file.
pub fn split_free<'a>(line: &'a [u8], fields: &mut Vec<Field<'a>>) {
    fields.clear();
    fields.extend(
        line.split(|&byte| byte <= b' ')
            .filter(|field| !field.is_empty()),
    );
}

/// Empty fields are left out, as in the free form.
pub fn split_fixed<'a>(
    line: &'a [u8],
    fields: &mut Vec<Field<'a>>,
    is_comment: impl Fn(Field) -> bool,
) -> Result<()> {
    fields.clear();
    let part =
        |begin: usize, end: usize| line[begin.min(line.len())..end.min(line.len())].trim_ascii();
    let mut previous = 0;
    for (number, (begin, end)) in FIXED_FIELDS.into_iter().enumerate() {
        ensure!(
            part(previous, begin).is_empty(),
            File,
            "there is text between the fixed fields, before column {}",
            begin + 1
        );
        if matches!(number, 2 | 4) && is_comment(part(begin, end)) {
            break;
        }
        // A long last number may run on.
        let runs_on = number == 5
            || (number == 3
                && !part(end, line.len()).contains(&b' ')
                && line.get(end).is_some_and(|&next| next > b' '));
        let end = if runs_on {
            line.iter()
                .skip(end)
                .position(|&byte| byte == b' ')
                .map_or(line.len(), |len| end + len)
        } else {
            end
        };
        fields.extend(Some(part(begin, end)).filter(|field| !field.is_empty()));
        if runs_on {
            break;
        }
        previous = end;
    }
    Ok(())
}

pub fn is(field: Field, keyword: &str) -> bool {
    field.eq_ignore_ascii_case(keyword.as_bytes())
}

/// A field for a message.
pub fn show(field: Field) -> String {
    format!("{:?}", decode(&field[..field.len().min(60)]))
}

pub fn number(field: Field) -> Result<f64> {
    let text = str::from_utf8(field).unwrap_or("?");
    parse_number(text).or_else(|error| hexadecimal(text).ok_or(error))
}

/// A number as C's `%a` prints it, such as `0x1.8p+1` for 3. As in C, the exponent may be left out.
fn hexadecimal(text: &str) -> Option<f64> {
    let mut text = text.to_ascii_lowercase();
    if !text.contains('p') {
        text.push_str("p0");
    }
    let allows_underscores = false;
    hexf_parse::parse_hexf64(&text, allows_underscores).ok()
}

pub fn finite(field: Field) -> Result<f64> {
    number(field).and_then(|value| {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(error!(File, "the value {} is not finite", show(field)))
        }
    })
}

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Name,
    ObjSense,
    ObjName,
    Rows,
    Columns,
    Nonlinear,
    Rhs,
    Ranges,
    Bounds,
    Initial,
    /// Half of xᵀQx, from one triangle of Q.
    Triangle,
    /// Half of xᵀQx, from all of Q.
    QMatrix,
    /// xᵀQx, from all of Q.
    QcMatrix,
    /// Special ordered sets.
    Sets,
    End,
    Unsupported,
}

impl Section {
    pub fn from_keyword(field: Field) -> Option<Self> {
        use Section::*;
        const UNSUPPORTED: &str = "CSECTION INDICATORS DELAYEDROWS MODELCUTS GENCONS PWLOBJ PWLCON \
            PWLNAM STOCH TIME PERIODS INDEP BLOCKS SCENARIOS";
        #[rustfmt::skip]
        let known = [
            ("NAME", Name), ("OBJSENSE", ObjSense), ("OBJSENS", ObjSense), ("OBJNAME", ObjName), ("ROWS", Rows),
            ("COLUMNS", Columns), ("NONLINEAR", Nonlinear), ("RHS", Rhs), ("RANGES", Ranges), ("BOUNDS", Bounds),
            ("INITIAL", Initial), ("QUADOBJ", Triangle), ("QSECTION", Triangle), ("QMATRIX", QMatrix),
            ("QCMATRIX", QcMatrix), ("SOS", Sets), ("SETS", Sets), ("ENDATA", End),
            // These only tell a solver when to look at the rows.
            ("LAZYCONS", Rows), ("USERCUTS", Rows),
        ];
        let mut all = known
            .into_iter()
            .chain(UNSUPPORTED.split(' ').map(|keyword| (keyword, Unsupported)));
        all.find(|known| is(field, known.0)).map(|known| known.1)
    }
}
