//! The files of one model: the first, and those that `input` and `call` name. They share one budget.

use std::cell::{Cell, OnceCell, RefCell};
use std::path::{Path, PathBuf};

use moi_model::limits::Limits;
use moi_model::{Result, decode, ensure, error};
use rustc_hash::FxHashMap;

use super::budget::FileBudget;
use super::parse::Nop2Parser;
use super::position_in;
use super::statements::Nop2Reader;
use super::syntax::NamedFile;
use crate::{InputFolder, Warnings, files};

/// So many files may be open within the first. Each takes stack.
const MAX_NESTING: usize = 8;
/// The most different files that a model may name.
const MAX_FILES: usize = 1000;

/// What it counts as in the budget to look a file up, which takes several calls of the system.
const OPENING_ITEMS: usize = 128;
/// Blanks and comments are no tokens, but it takes time to pass them each time that a file is named.
const BYTES_PER_ITEM: usize = 16;

/// A file that is being read because another has named it.
struct NestedFile {
    /// As the other file has it.
    name: String,
    path: PathBuf,
}

pub struct Sources<'a> {
    pub budget: FileBudget,
    limits: &'a Limits,
    folder: Option<&'a InputFolder>,
    /// The real path of the first file, if the text is from one.
    first_path: Option<PathBuf>,
    /// The outermost comes first.
    nested: RefCell<Vec<NestedFile>>,
    /// Names and syntax borrow from these texts while more are added. So each has a place that is filled only once.
    texts: Vec<OnceCell<String>>,
    /// The place in `texts` for each real path.
    places: RefCell<FxHashMap<PathBuf, usize>>,
    total_size: Cell<usize>,
    warnings: RefCell<Warnings>,
}

impl<'a> Sources<'a> {
    /// `size` and `path` are those of the first file.
    pub fn new(
        size: usize,
        path: Option<&Path>,
        folder: Option<&'a InputFolder>,
        limits: &'a Limits,
        warnings: Warnings,
    ) -> Self {
        let most_files = if folder.is_some() { MAX_FILES } else { 0 };
        Self {
            budget: FileBudget::new(limits, size),
            limits,
            folder,
            first_path: folder.and(path).and_then(|path| path.canonicalize().ok()),
            nested: RefCell::default(),
            texts: vec![OnceCell::new(); most_files],
            places: RefCell::default(),
            total_size: Cell::new(size),
            warnings: RefCell::new(warnings),
        }
    }

    pub fn take_warnings(&self) -> Warnings {
        self.warnings.take()
    }

    /// Carries out all statements of a text. Its expressions start at this depth.
    pub fn run(&'a self, text: &'a str, depth: usize, reader: &mut Nop2Reader<'a>) -> Result<()> {
        let mut parser = Nop2Parser::new(text, depth, &self.budget);
        let position = |offset| position_in(text, offset);
        while let Some((start, statement)) = parser
            .statement()
            .map_err(|error| error.at_position(position(parser.offset())))?
        {
            let warning = reader
                .run(start, &statement)
                .and_then(|warning| reader.restrict_arguments().map(|()| warning))
                .map_err(|error| error.at_position(position(reader.scope.offset)))?;
            if let Some(warning) = warning {
                self.warn(text, start, &warning);
            }
        }
        Ok(())
    }

    /// Carries out the statements of a file as if they stood at `offset`, in place of the `input`.
    pub fn input(
        &'a self,
        offset: usize,
        file: NamedFile,
        reader: &mut Nop2Reader<'a>,
    ) -> Result<()> {
        self.check_allowed("input")?;
        let result = self.within(file.name, |text| self.run(text, file.depth, reader));
        // The offset that the reader has now is one in the other text.
        reader.scope.offset = offset;
        result
    }

    pub fn check_allowed(&self, keyword: &str) -> Result<()> {
        ensure!(
            self.folder.is_some(),
            Unsupported,
            "{keyword:?} opens another file, but no folder is given for that; a program names one with \
             MoiSetInputFolder, and moi takes that of the model's file"
        );
        Ok(())
    }

    /// Opens a file for the time of `read`, and puts its name in front of any error.
    pub fn within<T>(&'a self, name: &str, read: impl FnOnce(&'a str) -> Result<T>) -> Result<T> {
        let text = self.open(name).map_err(|error| error.at(name))?;
        let result = read(text);
        let file = self.nested.borrow_mut().pop().expect("open has added it");
        result.map_err(|error| error.with_path(&file.path).at(name))
    }

    fn open(&self, name: &str) -> Result<&str> {
        let folder = self.folder.expect("check_allowed comes first");
        self.budget.charge(OPENING_ITEMS)?;
        let mut nested = self.nested.borrow_mut();
        let open_paths = || {
            let inner = nested.iter().map(|file| file.path.as_path());
            self.first_path.as_deref().into_iter().chain(inner)
        };
        let path = folder.find(name, open_paths().next_back())?;
        ensure!(
            open_paths().all(|open| open != path),
            File,
            "the file is already being read, so the files form a cycle"
        );
        ensure!(
            nested.len() < MAX_NESTING,
            Limit,
            "the files are nested more than {MAX_NESTING} deep"
        );
        let text = self.text_of(&path)?;
        self.budget.charge(text.len() / BYTES_PER_ITEM)?;
        let name = name.into();
        nested.push(NestedFile { name, path });
        Ok(text)
    }

    /// Only the first use of a file reads it from the disk, and raises the budget by its size.
    fn text_of(&self, path: &Path) -> Result<&str> {
        let mut places = self.places.borrow_mut();
        if let Some(text) = places.get(path).and_then(|&place| self.texts[place].get()) {
            return Ok(text);
        }
        let place = places.len();
        let free = self
            .texts
            .get(place)
            .ok_or_else(|| error!(Limit, "the model names more than {MAX_FILES} files"))?;
        let bytes = files::unpack(files::read(path, self.limits)?, self.limits)?;
        let total_size = self.total_size.get() + bytes.len();
        self.limits.check_file(total_size as u64)?;
        self.total_size.set(total_size);
        self.budget.raise(self.limits, total_size);
        places.insert(path.into(), place);
        let text =
            String::from_utf8(bytes).unwrap_or_else(|other| decode(other.as_bytes()).into_owned());
        Ok(free.get_or_init(|| text))
    }

    fn warn(&self, text: &str, offset: usize, warning: &str) {
        let mut warnings = self.warnings.borrow_mut();
        // Counting the lines for each of very many warnings would take quadratic time.
        if warnings.is_full() {
            return;
        }
        let place = position_in(text, offset);
        match self.nested.borrow().last() {
            Some(file) => warnings.add(format_args!("{}: {place}: {warning}", file.name)),
            None => warnings.add(format_args!("{place}: {warning}")),
        }
    }
}
