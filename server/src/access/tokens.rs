//! The tokens file, and what each token allows.

use std::{str::FromStr, sync::Arc};

use hornbase_engine::{Code, Error, Result};
use ring::digest::{Digest, SHA256, digest};
use subtle::ConstantTimeEq;

/// Each role may do all that the ones before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Read,
    Write,
    Admin,
}

const ROLES: [(&str, Role); 3] = [("read", Role::Read), ("write", Role::Write), ("admin", Role::Admin)];

/// What one caller may do.
#[derive(Clone, Debug)]
pub struct Grant {
    /// Tells callers apart without holding their secret: the token's line in its file.
    pub holder: usize,
    pub role: Role,
    /// None means all.
    databases: Option<Arc<[String]>>,
}

impl Grant {
    /// The grant of anyone who reaches a server without tokens.
    pub const ALL: Grant = Grant { holder: 0, role: Role::Admin, databases: None };

    pub fn covers(&self, database: &str) -> bool {
        self.databases.as_ref().is_none_or(|names| names.iter().any(|name| name == database))
    }

    pub fn require(&self, needed: Role, database: &str) -> Result<()> {
        let message = if !self.covers(database) {
            format!("this token is not for the database {database:?}")
        } else if self.role < needed {
            let [needed, held] = [needed, self.role].map(|role| ROLES[role as usize].0);
            format!("this needs the role {needed}, and the token has {held}")
        } else {
            return Ok(());
        };
        Err(Error::new(Code::Forbidden, message))
    }
}

/// The tokens that a server accepts, parsed from lines of `TOKEN read|write|admin [DB...]`.
/// Blank lines and lines that start with `#` are skipped.
///
/// Only their digests are kept. These all have one length, so comparing them does not tell a token's.
pub struct Tokens(Vec<(Digest, Grant)>);

impl Tokens {
    /// Checks the value of an `Authorization` header.
    pub(crate) fn authenticate(&self, authorization: Option<&str>) -> Result<Grant> {
        let refusal = |message| Error::new(Code::Unauthorized, message);
        let Some((_, offered)) = authorization
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        else {
            let hint = "send the header `Authorization: Bearer TOKEN`; on the command line, give --token";
            return Err(refusal("this server needs a token").with_hint(hint));
        };
        self.find(offered.trim()).cloned().ok_or_else(|| refusal("the server does not know this token"))
    }

    /// Every digest is compared to its end, so that the time taken does not tell how close a guess was.
    fn find(&self, token: &str) -> Option<&Grant> {
        let offered = digest(&SHA256, token.as_bytes());
        let mut found = None;
        for (known, grant) in &self.0 {
            if bool::from(known.as_ref().ct_eq(offered.as_ref())) {
                found = Some(grant);
            }
        }
        found
    }

    /// No message quotes the line, as any word of a mistyped one may be the secret.
    fn add(&mut self, number: usize, line: &str) -> std::result::Result<(), &'static str> {
        let mut words = line.split_whitespace();
        let Some(token) = words.next().filter(|word| !word.starts_with('#')) else { return Ok(()) };
        let role = words.next().and_then(|word| ROLES.iter().find(|(name, _)| *name == word));
        let &(_, role) = role.ok_or("expected TOKEN read|write|admin [DB...]")?;
        let databases: Arc<[String]> =
            words.take_while(|word| !word.starts_with('#')).map(String::from).collect();
        let is_name =
            |name: &String| name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-'));
        if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a token must be printable ASCII");
        } else if self.find(token).is_some() {
            return Err("this token is on an earlier line too");
        } else if !databases.iter().all(is_name) {
            return Err("database names hold only a-z, 0-9, _ and -, with blanks between them");
        }
        let databases = (!databases.is_empty()).then_some(databases);
        self.0.push((digest(&SHA256, token.as_bytes()), Grant { holder: number, role, databases }));
        Ok(())
    }
}

impl FromStr for Tokens {
    type Err = Error;

    fn from_str(text: &str) -> Result<Tokens> {
        let mut tokens = Tokens(Vec::new());
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            tokens
                .add(number, line)
                .map_err(|cause| Error::new(Code::BadData, format!("line {number}: {cause}")))?;
        }
        if tokens.0.is_empty() {
            return Err(Error::new(Code::BadData, "there is no token in it, so no one could use the server"));
        }
        Ok(tokens)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_has_its_role_on_its_databases() {
        let tokens: Tokens =
            "\u{feff}# staff\r\nalpha admin\r\n\r\nbeta write shop hr # till\r\n".parse().unwrap();
        let beta = tokens.authenticate(Some("bearer beta")).unwrap();
        assert!(beta.require(Role::Write, "hr").is_ok());
        assert!(beta.require(Role::Admin, "hr").is_err());
        assert!(beta.require(Role::Read, "till").is_err());
        assert!(tokens.authenticate(Some("Bearer alpha")).unwrap().require(Role::Admin, "till").is_ok());
        for wrong in [None, Some("beta"), Some("Bearer "), Some("Bearer bet"), Some("Basic beta")] {
            assert_eq!(tokens.authenticate(wrong).unwrap_err().code, Code::Unauthorized);
        }
    }

    #[test]
    fn a_bad_line_is_named_and_not_quoted() {
        for line in ["hunter2", "admin hunter2", "alpha read", "hunter2 read a,b", "hunter2é read"] {
            let error = format!("alpha admin\n{line}").parse::<Tokens>().err().unwrap();
            assert!(error.message.starts_with("line 2:") && !error.message.contains("hunter2"), "{error}");
        }
    }
}
