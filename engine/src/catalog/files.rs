//! How programs name files and libraries.

use hornbase_terms::{Cell, Cells, View, atom};
use serde::{Deserialize, Serialize};

/// The predicates whose first argument names files.
pub(crate) const FILE_GOALS: &[&str] =
    &["consult", "reconsult", "ensure_loaded", "include", "load_files", "use_module", "reexport", "autoload"];

/// The libraries of other systems whose predicates are built in here.
pub(crate) const LIBRARIES: &str = "aggregate apply apply_macros assoc avl backcomp between charsio \
    coroutining ctypes date dcg dcg/basics dcg/high_order dcgs debug dialect dif error format freeze gensym \
    heaps increval iso_ext lambda listing lists main nb_set occurs option ordsets pairs pcre plunit prolog_code \
    quintus random rbtrees readutil record samsort solution_sequences sort statistics strings system tables \
    tabling terms time ugraphs varnumbers wfs when writef yall";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Inclusion {
    /// The file's text stands in the directive's place.
    Include,
    /// The file is a source of its own.
    Consult,
    /// As `Consult`, but where files cannot be opened it is taken to have been loaded already.
    Require,
}

#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub path: String,
    pub how: Inclusion,
}

/// The path that an atom, a string or `folder/file` spells.
pub(crate) fn path_of(cells: &[Cell], mut term: Cell) -> Option<String> {
    const MAX_PARTS: usize = 64;
    let text = |part: Cell| match cells.view(part) {
        View::Atom(atom) => Some(atom.text().to_string()),
        View::String(text) => Some(text.to_string()),
        _ => None,
    };
    let mut path = String::new();
    for _ in 0..MAX_PARTS {
        let Some([folder, name]) = cells.args_of(term, atom::SLASH) else { return Some(text(term)? + &path) };
        (term, path) = (folder, format!("/{}{path}", text(name)?));
    }
    None
}

/// The paths in a term that is one, or a list of them.
pub(crate) fn file_names(cells: &[Cell], files: Cell) -> impl Iterator<Item = String> {
    cells.list_items(files).chain([files]).filter_map(|file| path_of(cells, file))
}
