//! Looks into the file of options that Ipopt will read.
//!
//! The file wins over the options that libmoi sets, and Ipopt's C interface cannot be asked for an option's value. Yet
//! some options decide what a solve must be given, such as starting duals, or what libmoi counts as feasible. Faults in
//! the file's syntax are left for Ipopt to report.

use std::path::Path;

use moi_model::decode;

/// The value that the file gives an option, if there is such a file.
pub fn value_in_file(path: &Path, name: &str) -> Option<String> {
    // Reading a pipe would take its text away from Ipopt.
    if !path.is_file() {
        return None;
    }
    let bytes = std::fs::read(path).ok()?;
    let text = decode(&bytes);
    value_in_text(&text, name).map(String::from)
}

/// Names and values take turns, whatever the lines. Of several values for an option, Ipopt keeps the first.
fn value_in_text<'a>(mut text: &'a str, name: &str) -> Option<&'a str> {
    loop {
        let found_name = take_word(&mut text)?;
        let value = take_word(&mut text)?;
        if found_name.eq_ignore_ascii_case(name) {
            return Some(value);
        }
    }
}

/// A word ends at a blank, unless it is in double quotes. A `#` in the place of a word starts a comment.
fn take_word<'a>(text: &mut &'a str) -> Option<&'a str> {
    let mut rest = text.trim_ascii_start();
    while rest.starts_with('#') {
        let (_comment, next_lines) = rest.split_once('\n')?;
        rest = next_lines.trim_ascii_start();
    }
    if rest.is_empty() {
        return None;
    }
    let (word, after) = match rest.strip_prefix('"') {
        Some(quoted) => quoted.split_once('"')?,
        None => rest
            .split_once(|character: char| character.is_ascii_whitespace())
            .unwrap_or((rest, "")),
    };
    *text = after;
    Some(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_value_counts_in_any_case_and_layout() {
        let text = "max_iter 3 TOL\r\n\t1e-4\r\ntol 1e-9";
        assert_eq!(value_in_text(text, "tol"), Some("1e-4"));
        assert_eq!(value_in_text(text, "mu_init"), None);
    }

    #[test]
    fn comments_and_values_are_not_taken_for_names() {
        let text =
            "# tol 1\noutput_file \"a tol 2\" # tol 3\nhsllib tol pardisolib a#b tol \"4\" #";
        assert_eq!(value_in_text(text, "tol"), Some("4"));
    }

    #[test]
    fn a_text_that_is_cut_short_gives_no_value() {
        for text in ["", "tol", "tol # 1", "tol \"1"] {
            assert_eq!(value_in_text(text, "tol"), None, "{text}");
        }
    }
}
