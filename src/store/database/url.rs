//! The address of a PostgreSQL database. It may hold a password, so its text is never shown.

use std::fmt;

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;

use crate::store::{Result, StoreError};

/// The driver would ignore any other, so that a misspelt `sslmode` would send data in the clear.
const PARAMETERS: [&str; 12] = [
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
];

/// It is checked only when it is used, because a parser of arguments quotes what it refuses.
#[derive(Clone)]
pub struct DatabaseUrl(String);

impl From<String> for DatabaseUrl {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl DatabaseUrl {
    /// Whether some text was perhaps meant as one.
    pub fn may_be(text: &str) -> bool {
        text.contains("://") || text.contains("password=") || text.starts_with("postgres:")
    }

    pub(super) fn options(&self) -> Result<PgConnectOptions> {
        let refuse = |cause: &str| StoreError::Unsuitable(format!("its URL {cause}"));
        let Some(("postgres" | "postgresql", rest)) = self.0.split_once("://") else {
            return Err(refuse(
                "is not of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE",
            ));
        };
        // Otherwise a part of the password would be taken for a name, and appear in an error.
        let after_host = &rest[rest.find(['/', '?', '#']).unwrap_or(rest.len())..];
        if after_host.contains(['@', '#']) {
            return Err(refuse(
                "has one of / ? # @ inside a name or a password: write them as %2F %3F %23 %40",
            ));
        }
        let query = after_host.split_once('?').map_or("", |(_, query)| query);
        let is_known = |pair: &str| {
            pair.split_once('=')
                .is_some_and(|(name, _)| PARAMETERS.contains(&name))
        };
        if !query.split_terminator('&').all(is_known) {
            let known = PARAMETERS.join(", ");
            return Err(refuse(&format!("has a parameter other than {known}")));
        }
        let options: PgConnectOptions = self.0.parse().map_err(|error| match error {
            sqlx::Error::Configuration(cause) => refuse(&format!("cannot be read: {cause}")),
            _ => refuse("cannot be read"),
        })?;
        let name = options.get_application_name().unwrap_or("tensor-topics");
        let name = name.to_owned();
        // A connection pooler refuses settings that it does not know.
        let options = options.application_name(&name).extra_float_digits(None);
        Ok(options.disable_statement_logging())
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Ok(options) = self.options() else {
            return out.write_str("the database");
        };
        let socket = options.get_socket().map(|path| path.to_string_lossy());
        write!(
            out,
            "the database {} on {}:{}",
            options.get_database().unwrap_or(options.get_username()),
            socket.as_deref().unwrap_or(options.get_host()),
            options.get_port()
        )
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
