//! Looks into the file of options that Ipopt will read.
//!
//! The file wins over the options that libmoi sets, and Ipopt's C interface cannot be asked for an option's value. Yet
//! some options decide what a solve must be given, such as starting duals, or what libmoi counts as feasible. Faults in
//! the file's syntax are left for Ipopt to report.

use std::path::Path;

use moi_model::decode;

/// The names, in lower case, and the values in the file, if there is such a file.
pub fn read_options(path: &Path) -> Vec<(String, String)> {
    // Reading a pipe would take its text away from Ipopt.
    if !path.is_file() {
        return Vec::new();
    }
    let bytes = std::fs::read(path).unwrap_or_default();
    options_in(&decode(&bytes))
}

/// Names and values take turns, whatever the lines. Of several values for an option, Ipopt keeps the first.
fn options_in(mut text: &str) -> Vec<(String, String)> {
    let mut options = Vec::new();
    while let (Some(name), Some(value)) = (take_word(&mut text), take_word(&mut text)) {
        options.push((name.to_ascii_lowercase(), value.into()));
    }
    options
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

    fn value_in_text(text: &str, name: &str) -> Option<String> {
        let found = options_in(text).into_iter().find(|option| option.0 == name);
        found.map(|option| option.1)
    }

    #[test]
    fn the_first_value_counts_in_any_case_and_layout() {
        let text = "max_iter 3 TOL\r\n\t1e-4\r\ntol 1e-9";
        assert_eq!(value_in_text(text, "tol"), Some("1e-4".into()));
        assert_eq!(value_in_text(text, "mu_init"), None);
    }

    #[test]
    fn comments_and_values_are_not_taken_for_names() {
        let text =
            "# tol 1\noutput_file \"a tol 2\" # tol 3\nhsllib tol pardisolib a#b tol \"4\" #";
        assert_eq!(value_in_text(text, "tol"), Some("4".into()));
    }

    #[test]
    fn a_text_that_is_cut_short_gives_no_value() {
        for text in ["", "tol", "tol # 1", "tol \"1"] {
            assert_eq!(value_in_text(text, "tol"), None, "{text}");
        }
    }
}
