//! Links between pages lead somewhere, and so do the paths of source files that a page names.

use super::page::{Page, root};

fn has_heading(page: &Page, anchor: &str) -> bool {
    let slug = |heading: &str| {
        let kept = heading.trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        String::from_iter(kept).to_lowercase().replace(' ', "-")
    };
    let mut lines = page.prose().flat_map(str::lines);
    lines.any(|line| line.starts_with('#') && slug(line.trim_start_matches('#')) == anchor)
}

fn leads_somewhere(page: &Page, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let path = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
    path.exists() && (anchor.is_empty() || has_heading(&Page::read(path), anchor))
}

fn is_source_path(text: &str) -> bool {
    let in_crate = text.split('/').nth(1).is_some_and(|second| matches!(second, "src" | "tests"));
    in_crate && !text.contains([' ', '*', '{'])
}

#[test]
fn no_link_or_path_is_dead() {
    let mut dead = Vec::new();
    for page in Page::all() {
        for line in page.prose().flat_map(str::lines) {
            let pieces = line.split('`');
            let links = pieces.clone().step_by(2).flat_map(|text| text.split("](").skip(1));
            let links = links.filter_map(|rest| Some(rest.split_once(')')?.0));
            let links = links.filter(|link| !link.contains("://") && !leads_somewhere(&page, link));
            let paths =
                pieces.skip(1).step_by(2).filter(|code| is_source_path(code) && !root().join(code).exists());
            dead.extend(links.chain(paths).map(|target| format!("{}: {target}", page.path.display())));
        }
    }
    assert!(dead.is_empty(), "{dead:#?}");
}

#[test]
fn the_readme_lists_every_page_once() {
    let readme = Page::read(root().join("README.md"));
    for page in Page::all().iter().filter(|page| page.path.parent() == Some(&root().join("docs"))) {
        let name = page.path.file_name().unwrap().display();
        let rows = readme.text.lines().filter(|line| line.starts_with(&format!("| [docs/{name}]")));
        assert_eq!(rows.count(), 1, "{name}");
    }
}
