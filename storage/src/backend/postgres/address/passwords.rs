//! libpq's password file, whose lines are `host:port:database:user:password`.

use std::{fs, path::PathBuf};

use crate::backend::postgres::settings::Settings;

#[derive(Default)]
pub struct PasswordFile(String);

impl PasswordFile {
    /// As in libpq, a file that cannot be used is passed over: PostgreSQL may want no password.
    pub fn read(settings: &Settings) -> PasswordFile {
        let named = settings.text("passfile").map(|path| PathBuf::from(&*path));
        let Some(path) = named.or_else(|| settings.in_home(".pgpass")) else {
            return PasswordFile::default();
        };
        let text = match fs::metadata(&path) {
            Ok(file) if is_open_to_others(&file) => Err("others can use it; chmod 600 it".to_owned()),
            _ => fs::read(&path).map_err(|error| error.to_string()),
        };
        let text = text.inspect_err(|cause| tracing::warn!(?path, cause, "the password file is ignored"));
        PasswordFile(String::from_utf8_lossy(&text.unwrap_or_default()).into_owned())
    }

    /// The password of the first line that fits the host, the port, the database and the user.
    pub fn find(&self, wanted: [&str; 4]) -> Option<String> {
        self.0.lines().filter(|line| !line.starts_with('#')).find_map(|mut line| {
            for value in wanted {
                line = match line.strip_prefix("*:") {
                    Some(rest) => rest,
                    None => match first_field(line) {
                        (field, Some(rest)) if field == value => rest,
                        _ => return None,
                    },
                };
            }
            Some(first_field(line).0)
        })
    }
}

#[cfg(unix)]
fn is_open_to_others(file: &fs::Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(file) & 0o077 != 0
}

/// libpq does not check it there either.
#[cfg(not(unix))]
fn is_open_to_others(_: &fs::Metadata) -> bool {
    false
}

/// The field without its escapes, and what follows its colon.
fn first_field(line: &str) -> (String, Option<&str>) {
    let (mut field, mut characters) = (String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            ':' => return (field, Some(characters.as_str())),
            '\\' => field.push(characters.next().unwrap_or('\\')),
            other => field.push(other),
        }
    }
    (field, None)
}
