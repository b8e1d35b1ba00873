//! The goals that speak to a load. None opens a file: they leave word, which the load acts on when
//! the directive has ended.

use hornbase_terms::{Cell, Cells, Tag, atom};

use super::operators::op;
use crate::{
    catalog::files::{Inclusion, LIBRARIES, Request, path_of},
    machine::{Machine, Outcome, builtins},
};

builtins! {
    Open Declares "consult(+Files)" => |m, [files]: [Cell; 1]| request(m, files, Inclusion::Consult), "In a file given to the command line, loads other files as sources of their own.";
    Open Declares "ensure_loaded(+Files)" => |m, [files]: [Cell; 1]| request(m, files, Inclusion::Require), "As `consult/1`, but only a warning where files cannot be opened.";
    Open Declares "include(+File)" => |m, [files]: [Cell; 1]| request(m, files, Inclusion::Include), "In a file given to the command line, reads another file in this place.";
    Open Declares "module(+Name, +Exports)" => module, "Defines the operators among Exports. A database is one namespace.";
    Open Declares "initialization(:Goal)" => initialization, "Runs Goal when the file has been loaded, or in a query, now.";
    Open Declares "style_check(+Check)" => style_check, "`-singleton` and `+singleton` switch that warning for the rest of the file.";
    Open Pure "exists_source(+Library)" => exists_source, "The predicates of `library(Name)` are built in.";
    Private Impure "loading_file(-Name)" => loading_file, "The file that is being loaded.";
}

/// The name in `library(Name)`.
fn library(m: &mut Machine, file: Cell) -> Option<String> {
    let name = m.core.atoms.intern("library");
    m.core.heap.args_of(file, name).and_then(|[name]| path_of(&m.core.heap, name))
}

fn is_built_in(library: &str) -> bool {
    LIBRARIES.split(' ').any(|known| known == library)
}

fn request(m: &mut Machine, files: Cell, how: Inclusion) -> Outcome {
    let files = m.core.without_module(files);
    for file in if files.is(Tag::List) || files == Cell::NIL { m.expect_list(files)? } else { vec![files] } {
        match (library(m, file), path_of(&m.core.heap, file), &mut m.context.settings.loading) {
            (Some(name), _, Some(loading)) if !is_built_in(&name) => loading.unknown_libraries.push(name),
            (Some(name), _, None) if !is_built_in(&name) => {
                return Err(m.existence_error("source_sink", file));
            }
            (Some(_), ..) => {}
            (_, Some(path), Some(loading)) => loading.files.push(Request { path, how }),
            (_, Some(_), None) => return Err(m.permission_error("open", "source_sink", file)),
            _ if file.is_var() => return Err(m.instantiation_error()),
            _ => return Err(m.existence_error("source_sink", file)),
        }
    }
    Ok(true)
}

fn exists_source(m: &mut Machine, [file]: [Cell; 1]) -> Outcome {
    Ok(library(m, file).is_some_and(|name| is_built_in(&name)))
}

fn module(m: &mut Machine, [_, exports]: [Cell; 2]) -> Outcome {
    let name = m.core.atoms.intern("op");
    for export in m.expect_list(exports)? {
        if let Some(args) = m.core.heap.args_of(export, name) {
            op(m, args.map(|arg| m.core.heap.resolve(arg)))?;
        }
    }
    Ok(true)
}

fn initialization(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    let term = m.export(goal)?;
    let Some(loading) = &mut m.context.settings.loading else { return m.tail_call_library("once", &[goal]) };
    loading.initialization.push(term);
    Ok(true)
}

fn style_check(m: &mut Machine, [checks]: [Cell; 1]) -> Outcome {
    let singleton = m.atom("singleton");
    for check in m.core.heap.list_items(checks).chain([checks]) {
        if let (Some((sign @ (atom::PLUS | atom::MINUS), &[name])), Some(loading)) =
            (m.core.heap.as_callable(check), &mut m.context.settings.loading)
            && m.core.heap.resolve(name) == singleton
        {
            loading.allows_singletons = sign == atom::MINUS;
        }
    }
    Ok(true)
}

fn loading_file(m: &mut Machine, [name]: [Cell; 1]) -> Outcome {
    let Some(file) = m.context.settings.loading.as_ref().and_then(|loading| loading.file.clone()) else {
        return Ok(false);
    };
    let file = m.atom(&file);
    m.unify(name, file)
}
