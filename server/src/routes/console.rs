//! The console's files, which are compiled into the binary.
//!
//! They hold no data, so the gate lets anyone have them: the page must load before it can ask for a
//! token. What it then asks of the server is checked like any other request.

use axum::{Router, http::header, routing::get};

use crate::state::App;

/// The page may load only its own files and talk only to its own server. Trusted types make the browser
/// refuse every way of turning a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

/// The URL path and the text of each file.
macro_rules! files {
    ($($name:literal,)*) => {
        &[$((concat!("/console/", $name), include_str!(concat!("../../console/", $name))),)*]
    };
}

const FILES: &[(&str, &str)] = files![
    "icon.svg",
    "sample.pl",
    "script/api.js",
    "script/catalog.js",
    "script/database.js",
    "script/dom.js",
    "script/format.js",
    "script/main.js",
    "script/parts/answers.js",
    "script/parts/code.js",
    "script/parts/dialog.js",
    "script/parts/editor.js",
    "script/parts/goal-form.js",
    "script/parts/graph.js",
    "script/parts/layers.js",
    "script/parts/outcome.js",
    "script/parts/problem.js",
    "script/parts/summary.js",
    "script/parts/table.js",
    "script/parts/tree.js",
    "script/prolog.js",
    "script/route.js",
    "script/sample.js",
    "script/screens/consult.js",
    "script/screens/explain.js",
    "script/screens/figures.js",
    "script/screens/live.js",
    "script/screens/load.js",
    "script/screens/overview.js",
    "script/screens/predicate.js",
    "script/screens/query.js",
    "script/search.js",
    "script/shapes.js",
    "script/theme.js",
    "style/base.css",
    "style/frame.css",
    "style/parts.css",
    "style/screens.css",
];

pub fn has(path: &str) -> bool {
    path == "/" || path.starts_with("/console/")
}

pub fn routes() -> Router<App> {
    let page = ("/", include_str!("../../console/index.html"));
    FILES.iter().chain([&page]).fold(Router::new(), |router, &(path, text)| {
        let headers = [
            (header::CONTENT_TYPE, media_type(path)),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            // After an upgrade, a browser must not mix the modules of two versions.
            (header::CACHE_CONTROL, "no-cache"),
        ];
        router.route(path, get(move || async move { (headers, text) }))
    })
}

fn media_type(path: &str) -> &'static str {
    match path.rsplit_once('.') {
        None => "text/html; charset=utf-8",
        Some((_, "js")) => "text/javascript; charset=utf-8",
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "svg")) => "image/svg+xml",
        Some(_) => "text/plain; charset=utf-8",
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[test]
    fn every_script_and_style_sheet_is_served() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let mut pending = vec![root.join("console/script"), root.join("console/style")];
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else {
                assert!(
                    FILES.iter().any(|(url, _)| root.join(&url[1..]) == path),
                    "{path:?} is not in FILES"
                );
            }
        }
    }
}
