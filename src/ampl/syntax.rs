//! Splits options into names and values, as the AMPL Solver Library does.
//!
//! An option is `name=value` or `name value`, and blanks part one from the next. A value may be in single or double
//! quotes, inside which a doubled quote stands for one. Beyond what that library takes, an option may be spread over
//! several arguments or be in quotes as a whole, and a file's name in an argument needs no quotes.

/// Ipopt's options whose values may have blanks. Pyomo passes these without quotes.
const FILE_OPTIONS: [&str; 4] = ["output_file", "option_file_name", "hsllib", "pardisolib"];

/// The one option that needs no value.
const VERSION: &str = "version";

const QUOTES: [char; 2] = ['"', '\''];

/// An option's name, in lower case, and its value.
pub type Setting = (String, String);

/// Says whether a name and a value make a valid option. That ends a file's name that is not in quotes.
pub type IsOption<'a> = &'a dyn Fn(&str, &str) -> bool;

/// The options in an environment variable.
pub fn split_variable(text: &str) -> Result<Vec<Setting>, String> {
    let reader = Reader {
        rest: text,
        later: &[],
        is_option: None,
    };
    reader.settings()
}

/// The options in the arguments of a command.
pub fn split_arguments(arguments: &[String], is_option: IsOption) -> Result<Vec<Setting>, String> {
    let reader = Reader {
        rest: "",
        later: arguments,
        is_option: Some(is_option),
    };
    reader.settings()
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    /// What is left of the current argument.
    rest: &'a str,
    later: &'a [String],
    /// `None` if a value without quotes always ends at a blank.
    is_option: Option<IsOption<'a>>,
}

impl<'a> Reader<'a> {
    fn settings(mut self) -> Result<Vec<Setting>, String> {
        let mut settings = Vec::new();
        while self.find_word() {
            if self.rest.starts_with(QUOTES) {
                settings.extend(self.quoted_settings()?);
            } else {
                settings.push(self.setting()?);
            }
        }
        Ok(settings)
    }

    /// Options that are in quotes together with their names.
    fn quoted_settings(&mut self) -> Result<Vec<Setting>, String> {
        let inner = self.quoted()?;
        let reader = Reader {
            rest: &inner,
            later: &[],
            is_option: Some(self.is_option.unwrap_or(&|_, _| false)),
        };
        reader.settings()
    }

    fn setting(&mut self) -> Result<Setting, String> {
        let name = self.name();
        if name.is_empty() {
            return Err(format!("expected an option's name before {:?}", self.rest));
        }
        self.find_word();
        let has_sign = self.skip_sign();
        if name == VERSION && !has_sign && !self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            return Ok((name, "1".into()));
        }

        // Pyomo sends an empty file name as an argument that ends at the sign.
        let names_a_file = FILE_OPTIONS.contains(&name.as_str());
        let may_be_empty = names_a_file && has_sign && self.rest.is_empty();
        if may_be_empty && (!self.find_word() || self.is_at_assignment()) {
            return Ok((name, String::new()));
        }
        let follows_sign = has_sign && self.rest.starts_with(|c: char| !c.is_whitespace());
        let is_missing = !self.find_word() || !follows_sign && self.is_at_assignment();
        if is_missing {
            return Err(format!("the option {name} has no value"));
        }
        let value = if self.rest.starts_with(QUOTES) {
            self.quoted()?
        } else if names_a_file {
            self.file_name().into()
        } else {
            self.word().into()
        };
        Ok((name, value))
    }

    /// Skips blanks, also into later arguments. Returns whether anything is left.
    fn find_word(&mut self) -> bool {
        self.rest = self.rest.trim_start();
        while self.rest.is_empty() {
            let Some((next, later)) = self.later.split_first() else {
                return false;
            };
            // An empty argument is an empty value, whose quotes a shell has taken off.
            let next = if next.is_empty() { "''" } else { next };
            self.rest = next.trim_start();
            self.later = later;
        }
        true
    }

    fn skip_sign(&mut self) -> bool {
        let after = self.rest.strip_prefix('=');
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(is_end).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn name(&mut self) -> String {
        let name = self.take_until(|c| c == '=' || c.is_whitespace());
        name.to_ascii_lowercase()
    }

    fn word(&mut self) -> &'a str {
        self.take_until(char::is_whitespace)
    }

    /// The text between the quote that comes next and its partner.
    fn quoted(&mut self) -> Result<String, String> {
        let whole = self.rest;
        let (quote, mut rest) = whole.split_at(1);
        let mut text = String::new();
        loop {
            let Some((part, after)) = rest.split_once(quote) else {
                return Err(format!("the quote that starts {whole} is not closed"));
            };
            text.push_str(part);
            let Some(after_doubled) = after.strip_prefix(quote) else {
                self.rest = after;
                return Ok(text);
            };
            text.push_str(quote);
            rest = after_doubled;
        }
    }

    /// The words up to the next option, or to the end of the argument.
    fn file_name(&mut self) -> &'a str {
        let whole = self.rest;
        loop {
            self.word();
            self.rest = self.rest.trim_start();
            if self.rest.is_empty() || self.is_at_option() {
                let len = whole.len() - self.rest.len();
                return whole[..len].trim_end();
            }
        }
    }

    /// Whether `name=` comes next. The name need not be known: a misspelt one must not pass for part of a value.
    fn is_at_assignment(mut self) -> bool {
        let name = self.take_until(|c| c != '_' && !c.is_ascii_alphanumeric());
        !name.is_empty() && self.rest.starts_with('=')
    }

    fn is_at_option(mut self) -> bool {
        let Some(is_option) = self.is_option else {
            return true;
        };
        if self.is_at_assignment() {
            return true;
        }
        // Only the first word of the value matters, and looking no further keeps this from recursing.
        self.is_option = None;
        self.later = &[];
        let next = self.setting();
        next.is_ok_and(|(name, value)| is_option(&name, &value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(settings: Result<Vec<Setting>, String>) -> String {
        let show = |(name, value): &Setting| format!("[{name}:{value}]");
        settings.map_or_else(|error| error, |all| all.iter().map(show).collect())
    }

    fn of_arguments(arguments: &[&str]) -> String {
        let arguments: Vec<_> = arguments.iter().map(|&text| text.into()).collect();
        let is_option = |name: &str, value: &str| name == "tol" && value.parse::<f64>().is_ok();
        shown(split_arguments(&arguments, &is_option))
    }

    #[test]
    fn every_spelling_gives_the_same_options() {
        let spellings: [&[&str]; 7] = [
            &["a=1", "b=2"],
            &["a 1", "B 2"],
            &[" a = 1\n\tb 2 "],
            &["a", "1", "b", "=", "2"],
            &["a=", "1", "", "b", "=2"],
            &["a=\"1\" b '2'"],
            &["'a=1' \"b 2\""],
        ];
        for arguments in spellings {
            assert_eq!(of_arguments(arguments), "[a:1][b:2]", "{arguments:?}");
            assert_eq!(shown(split_variable(&arguments.join(" "))), "[a:1][b:2]");
        }
    }

    #[test]
    fn quotes_keep_any_text() {
        let text = r#"a="x  tol=1" b='it''s "é"' c="" d=it's e=f=g"#;
        let expected = r#"[a:x  tol=1][b:it's "é"][c:][d:it's][e:f=g]"#;
        assert_eq!(of_arguments(&[text]), expected);
        assert_eq!(of_arguments(&["a", "", "b=2"]), "[a:][b:2]");
    }

    #[test]
    fn a_file_name_in_an_argument_runs_up_to_the_next_option() {
        for (rest, expected) in [
            ("my log.txt", "my log.txt]"),
            (r"C:\Ann's  big run\log", r"C:\Ann's  big run\log]"),
            ("my tol study.txt", "my tol study.txt]"),
            ("my log.txt tol 1", "my log.txt][tol:1]"),
            ("my log.txt tol = 1", "my log.txt][tol:1]"),
            ("log.txt misspelt=1", "log.txt][misspelt:1]"),
        ] {
            let found = of_arguments(&[&format!("output_file={rest}"), "b=2"]);
            assert_eq!(found, format!("[output_file:{expected}[b:2]"));
        }
        let in_variable = split_variable("output_file=log misspelt 1");
        assert_eq!(shown(in_variable), "[output_file:log][misspelt:1]");
    }

    #[test]
    fn version_needs_no_value() {
        assert_eq!(of_arguments(&["version", "a=1"]), "[version:1][a:1]");
        assert_eq!(of_arguments(&["a=1 version"]), "[a:1][version:1]");
        assert_eq!(of_arguments(&["version 0"]), "[version:0]");
    }

    #[test]
    fn a_file_name_may_be_empty() {
        assert_eq!(of_arguments(&["output_file="]), "[output_file:]");
        assert_eq!(
            of_arguments(&["output_file=", "b=2"]),
            "[output_file:][b:2]"
        );
    }

    #[test]
    fn faults_are_named() {
        assert_eq!(of_arguments(&["a=1 b"]), "the option b has no value");
        assert_eq!(of_arguments(&["a=", "b=2"]), "the option a has no value");
        assert_eq!(
            of_arguments(&["a='x", "y'"]),
            "the quote that starts 'x is not closed"
        );
        assert_eq!(
            of_arguments(&["=1"]),
            "expected an option's name before \"=1\""
        );
    }
}
