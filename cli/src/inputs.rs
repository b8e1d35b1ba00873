//! From the names on a command line to the files to load, each with its format, source and predicate.

use std::{
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
};

use hornbase_engine::Format;

use crate::{
    arguments::{Naming, Reading},
    failure::{Failure, Result},
};

pub struct Input {
    /// What messages call it.
    pub name: String,
    /// None for standard input.
    pub path: Option<PathBuf>,
    pub format: Format,
    pub parameters: Vec<(&'static str, String)>,
}

/// Finds every file before any is loaded, so that a mistyped name changes nothing.
pub fn find(names: &[PathBuf], reading: &Reading, naming: &Naming) -> Result<Vec<Input>> {
    let mut paths = Vec::new();
    for name in names {
        if name == Path::new("-") {
            paths.push(None);
        } else if name.is_dir() {
            paths.extend(in_folder(name)?.into_iter().map(Some));
        } else {
            paths.push(Some(existing(name)?));
        }
    }
    if naming.source.is_some() && paths.len() > 1 {
        return Err(Failure::new("--source can name only one file, as each would replace the one before it"));
    }
    paths.into_iter().map(|path| describe(path, reading, naming)).collect()
}

pub fn unreadable(path: &Path, error: io::Error) -> Failure {
    Failure::new(format!("cannot read {}: {error}", path.display()))
}

/// As in Prolog, `.pl` may be left out.
fn existing(name: &Path) -> Result<PathBuf> {
    let with_extension = name.with_added_extension("pl");
    match fs::metadata(name) {
        Ok(_) => Ok(name.to_owned()),
        Err(_) if with_extension.is_file() => Ok(with_extension),
        Err(error) => Err(unreadable(name, error)),
    }
}

/// The files of known formats under a folder, by name, less those that others among them include.
fn in_folder(folder: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut folders, mut seen) = (Vec::new(), vec![folder.to_owned()], HashSet::new());
    while let Some(folder) = folders.pop() {
        for path in entries(&folder).map_err(|error| unreadable(&folder, error))? {
            let is_wanted = path.is_dir() || Format::from_path(&path).is_some();
            // Links may lead to one place twice, or in a circle.
            if is_wanted && seen.insert(path.canonicalize().map_err(|error| unreadable(&path, error))?) {
                if path.is_dir() { folders.push(path) } else { files.push(path) }
            }
        }
    }
    if files.is_empty() {
        return Err(Failure::new(format!("{} holds no file of a known format", folder.display())));
    }
    files.sort();
    without_included(files)
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    paths.retain(|path| !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
    paths.sort();
    Ok(paths)
}

/// Of files that include each other, the first stays.
fn without_included(files: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let (mut kept, mut included) = (Vec::new(), HashSet::new());
    for file in files {
        let canonical = file.canonicalize()?;
        if included.contains(&canonical) {
            continue;
        }
        if Format::from_path(&file) == Some(Format::Prolog) {
            let pulled_in = hornbase_engine::included(&file)?;
            included.extend(pulled_in.into_iter().filter(|other| *other != canonical));
        }
        kept.push((file, canonical));
    }
    Ok(kept
        .into_iter()
        .filter(|(_, canonical)| !included.contains(canonical))
        .map(|(file, _)| file)
        .collect())
}

fn describe(path: Option<PathBuf>, reading: &Reading, naming: &Naming) -> Result<Input> {
    let name = path.as_ref().map_or_else(|| "(standard input)".to_owned(), |path| path.display().to_string());
    let format = match &reading.format {
        Some(format) => format.parse()?,
        None => path.as_deref().and_then(Format::from_path).unwrap_or_default(),
    };
    let mut parameters = reading.parameters();
    parameters.push(("format", format.to_string()));

    let has_rows = matches!(format, Format::Csv | Format::Tsv | Format::Jsonl | Format::Json);
    let predicate = reading.predicate.clone().or_else(|| stem(path.as_deref()?));
    if has_rows {
        let missing =
            || Failure::new("rows from standard input need a name").with_hint("give --predicate NAME");
        parameters.push(("predicate", predicate.ok_or_else(missing)?));
    }

    // A pipe has no lasting name.
    let file = path.as_deref().filter(|path| path.is_file() && !naming.append);
    let canonical = file.map(Path::canonicalize).transpose()?.map(|path| path.display().to_string());
    parameters.extend(naming.source.clone().or(canonical).map(|source| ("source", source)));
    Ok(Input { name, path, format, parameters })
}

/// `people`, for `people.csv` and for `people.csv.gz`.
fn stem(path: &Path) -> Option<String> {
    let is_gzip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let name = if is_gzip { Path::new(path.file_stem()?) } else { path };
    Some(name.file_stem()?.to_string_lossy().into_owned())
}
