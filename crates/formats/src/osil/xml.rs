//! A walk through XML elements, without a tree.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;

use moi_model::{Error, Result, error};
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::numbers::parse_number;
use crate::text::line_number;

/// The kinds of thing that were passed over.
pub type Ignored = RefCell<BTreeSet<String>>;

pub struct Xml<'a> {
    ignored: &'a Ignored,
    text: &'a str,
    reader: Reader<&'a [u8]>,
    /// The last element was written as `<name/>`, so its end comes next.
    is_empty: bool,
    /// The target and the content of each processing instruction so far.
    pub instructions: Vec<String>,
}

pub struct XmlElement<'a>(BytesStart<'a>, &'a Ignored);

fn malformed(cause: impl std::fmt::Display) -> Error {
    error!(File, "this is not well-formed XML: {cause}")
}

impl<'a> Xml<'a> {
    pub fn new(text: &'a str, ignored: &'a Ignored) -> Self {
        Self {
            ignored,
            text,
            reader: Reader::from_str(text),
            is_empty: false,
            instructions: Vec::new(),
        }
    }

    pub fn line(&self) -> usize {
        line_number(
            self.text.as_bytes(),
            self.reader
                .buffer_position()
                .max(self.reader.error_position()) as usize,
        )
    }

    /// The next child of the current element, which becomes the current one, or `None` at the element's end.
    pub fn child(&mut self) -> Result<Option<XmlElement<'a>>> {
        self.next(|text| {
            if text.trim_ascii().is_empty() {
                Ok(())
            } else {
                Err(error!(
                    File,
                    "expected an element, found the text {:?}",
                    text.trim()
                ))
            }
        })
    }

    /// The same in a list, where stray text can have no meaning.
    pub fn item(&mut self) -> Result<Option<XmlElement<'a>>> {
        let ignored = self.ignored;
        self.next(|text| {
            if !text.trim_ascii().is_empty() {
                ignored.borrow_mut().insert("text between elements".into());
            }
            Ok(())
        })
    }

    /// Ends an element that holds only text.
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        let mut all = Cow::Borrowed("");
        let child = self.next(|text| {
            if all.is_empty() {
                all = text
            } else {
                all.to_mut().push_str(&text)
            }
            Ok(())
        })?;
        child.map_or(Ok(all), |child| Err(child.unsupported()))
    }

    /// Ends an element that holds nothing.
    pub fn end(&mut self) -> Result<()> {
        self.child()?
            .map_or(Ok(()), |child| Err(child.unsupported()))
    }

    /// Ends an element, whatever it holds. Returns its text.
    pub fn skip(&mut self) -> Result<String> {
        let (mut depth, mut all) = (1, String::new());
        while depth > 0 {
            let child = self.next(|text| {
                all += &text;
                Ok(())
            })?;
            depth += if child.is_some() { 1 } else { -1 };
        }
        Ok(all)
    }

    /// Nothing but comments may follow the root element.
    pub fn finish(&mut self) -> Result<()> {
        loop {
            match self.reader.read_event().map_err(malformed)? {
                Event::Eof => return Ok(()),
                Event::Start(_) | Event::Empty(_) => {
                    return Err(error!(File, "there is a second root element"));
                }
                _ => {}
            }
        }
    }

    #[inline]
    fn next(
        &mut self,
        mut take_text: impl FnMut(Cow<'a, str>) -> Result<()>,
    ) -> Result<Option<XmlElement<'a>>> {
        if std::mem::take(&mut self.is_empty) {
            return Ok(None);
        }
        loop {
            match self.reader.read_event().map_err(malformed)? {
                Event::Start(start) => return Ok(Some(XmlElement(start, self.ignored))),
                Event::Empty(start) => {
                    self.is_empty = true;
                    return Ok(Some(XmlElement(start, self.ignored)));
                }
                Event::End(_) => return Ok(None),
                Event::Eof => return Err(error!(File, "the file is cut short")),
                Event::Text(text) => take_text(text.into_inner())?,
                Event::CData(text) => take_text(text.into_inner())?,
                Event::GeneralRef(name) => {
                    take_text(match name.resolve_char_ref().map_err(malformed)? {
                        Some(character) => character.to_string().into(),
                        None => resolve_predefined_entity(&name)
                            .ok_or_else(|| {
                                error!(Unsupported, "the entity &{}; is not supported", &*name)
                            })?
                            .into(),
                    })?
                }
                Event::PI(instruction) => self.instructions.push(instruction.to_string()),
                Event::Comment(_) | Event::Decl(_) | Event::DocType(_) => {}
            }
        }
    }
}

impl XmlElement<'_> {
    #[inline]
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    #[inline]
    pub fn is(&self, name: &str) -> bool {
        self.name().eq_ignore_ascii_case(name)
    }

    pub fn unsupported(&self) -> Error {
        error!(
            Unsupported,
            "the element <{}> is not supported here",
            self.name()
        )
    }

    /// The values of these attributes, in one pass. Others that might have a meaning are noted as ignored.
    #[inline]
    pub fn attributes<const N: usize>(
        &self,
        names: [&'static str; N],
    ) -> Result<[Attribute<'_>; N]> {
        self.find(names, |other| {
            if !(other.starts_with("numberOf")
                || other.contains(':')
                || ["shape", "id", "xmlns"].contains(&other))
            {
                self.1
                    .borrow_mut()
                    .insert(format!("the attribute {other} of <{}>", self.name()));
            }
        })
    }

    #[inline]
    pub fn find<const N: usize>(
        &self,
        names: [&'static str; N],
        other: impl Fn(&str),
    ) -> Result<[Attribute<'_>; N]> {
        let mut found = names.map(|name| Attribute {
            element: self,
            name,
            value: None,
        });
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            if let Some(wanted) = found
                .iter_mut()
                .find(|wanted| attribute.key.0.eq_ignore_ascii_case(wanted.name))
            {
                let value = attribute
                    .normalized_value(XmlVersion::Explicit1_0)
                    .map_err(malformed)?;
                if wanted.value.replace(value).is_some() {
                    return Err(malformed(format_args!(
                        "the attribute {} is given twice",
                        wanted.name
                    )));
                }
            } else {
                other(attribute.key.0);
            }
        }
        Ok(found)
    }
}

pub struct Attribute<'e> {
    element: &'e XmlElement<'e>,
    name: &'static str,
    pub value: Option<Cow<'e, str>>,
}

impl Attribute<'_> {
    pub fn text(&self) -> &str {
        self.value.as_deref().unwrap_or_default()
    }

    /// Whether a flag is absent or false.
    pub fn is_off(&self) -> bool {
        ["", "false", "0"].contains(&self.text())
    }

    pub fn fail(&self, error: Error) -> Error {
        error.at(format_args!("{} of <{}>", self.name, self.element.name()))
    }

    pub fn number_or(&self, default: f64) -> Result<f64> {
        self.value.as_ref().map_or(Ok(default), |text| {
            parse_number(text.trim_ascii()).map_err(|error| self.fail(error))
        })
    }

    pub fn finite_or(&self, default: f64) -> Result<f64> {
        self.number_or(default).and_then(|value| {
            if value.is_finite() {
                Ok(value)
            } else {
                Err(self.fail(error!(File, "it is {value}")))
            }
        })
    }

    pub fn integer(&self) -> Result<i64> {
        let text = self
            .value
            .as_ref()
            .ok_or_else(|| self.fail(error!(File, "it is missing")))?;
        text.trim_ascii()
            .parse()
            .map_err(|_| self.fail(error!(File, "expected a whole number, found {text:?}")))
    }

    /// The number of one of `count` things.
    pub fn index(&self, count: usize, things: &str) -> Result<usize> {
        let index = self.integer()?;
        let valid = usize::try_from(index).ok().filter(|&index| index < count);
        valid.ok_or_else(|| {
            self.fail(error!(
                File,
                "it is {index}, but there are {count} {things}, numbered from 0"
            ))
        })
    }
}
