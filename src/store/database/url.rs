//! The address of a PostgreSQL database. It may hold a password, so its text is never shown.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;

use super::tls;
use crate::store::{Result, StoreError};

/// The parameters of libpq that are followed, each with the variable that stands in for it. The
/// driver would pass over a misspelt name or variable, and could then send data in the clear.
const FOLLOWED: [(&str, &str); 15] = [
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("application_name", "PGAPPNAME"),
    ("fallback_application_name", ""),
    // The driver adds PGOPTIONS itself.
    ("options", ""),
];

/// Those that are taken only with the values that ask for what is done anyway.
const SETTLED: [(&str, &str, &[&str]); 11] = [
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    (
        "target_session_attrs",
        "",
        &["any", "read-write", "primary"],
    ),
    ("client_encoding", "", &["utf8", "utf-8", "auto"]),
    ("sslnegotiation", "", &["postgres"]),
    ("sslsni", "", &["1"]),
    ("sslcompression", "", &["0"]),
    (
        "ssl_min_protocol_version",
        "PGSSLMINPROTOCOLVERSION",
        &["tlsv1", "tlsv1.1", "tlsv1.2"],
    ),
    ("service", "PGSERVICE", &[]),
    ("passfile", "", &[]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("require_auth", "PGREQUIREAUTH", &[]),
];

/// These are about noticing a lost connection, which the store does by its own clock.
const UNNEEDED: [&str; 5] = [
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_count",
    "tcp_user_timeout",
];

type Parameters = BTreeMap<String, String>;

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

    /// With how long to try for a first connection, if it says.
    pub(super) fn options(&self) -> Result<(PgConnectOptions, Option<Duration>)> {
        let read = || {
            let mut given = parameters(&self.0)?;
            let variables = FOLLOWED
                .into_iter()
                .chain(SETTLED.map(|(name, variable, _)| (name, variable)));
            for (name, variable) in variables {
                if let Ok(value) = std::env::var(variable) {
                    given.entry(name.into()).or_insert(value);
                }
            }
            given.retain(|_, value| !value.is_empty());
            options(given)
        };
        read().map_err(StoreError::Unsuitable)
    }
}

/// As libpq reads a URL. Unlike a web address, it can lack a host, and a `+` in it is no space.
fn parameters(url: &str) -> std::result::Result<Parameters, String> {
    let Some(("postgres" | "postgresql", rest)) = url.split_once("://") else {
        return Err(
            "its URL is not of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE".into(),
        );
    };
    let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = address.split_once('/').unwrap_or((address, ""));
    let (account, place) = authority.rsplit_once('@').unwrap_or(("", authority));
    // Otherwise a part of the password would be taken for a name, and appear in an error.
    if database.contains('@')
        || address.contains('#')
        || (account.is_empty() && place.contains(':') && query.contains('@') && database.is_empty())
    {
        return Err(
            "its URL has one of / ? # @ inside a name or a password: write them as %2F %3F %23 %40"
                .into(),
        );
    }
    let (user, password) = account.split_once(':').unwrap_or((account, ""));
    let (host, port) = place
        .rsplit_once(':')
        .filter(|_| !place.ends_with(']'))
        .unwrap_or((place, ""));
    let own = [
        ("user", user),
        ("password", password),
        ("host", host),
        ("port", port),
        ("dbname", database),
    ];
    let pairs = query.split_terminator('&').map(|pair| match pair {
        // As JDBC spells it.
        "ssl=true" => ("sslmode", "require"),
        _ => pair.split_once('=').unwrap_or(("", pair)),
    });
    let decoded = |(name, value): (&str, &str)| {
        let value = percent_decode_str(value).decode_utf8();
        Ok((
            name.into(),
            value
                .map_err(|_| "its URL is not UTF-8: write a % in it as %25")?
                .into(),
        ))
    };
    own.into_iter()
        .filter(|(_, value)| !value.is_empty())
        .chain(pairs)
        .map(decoded)
        .collect()
}

fn options(
    mut given: Parameters,
) -> std::result::Result<(PgConnectOptions, Option<Duration>), String> {
    given.retain(|name, _| !UNNEEDED.contains(&&name[..]));
    for (name, _, values) in SETTLED {
        if given
            .remove(name)
            .is_some_and(|value| !values.contains(&&value.to_lowercase()[..]))
        {
            return Err(format!(
                "what `{name}` asks for cannot be done: remove it from the URL or the environment"
            ));
        }
    }
    let followed = FOLLOWED.map(|(name, _)| name);
    if !given.keys().all(|name| followed.contains(&&name[..])) {
        return Err(format!(
            "its URL has a parameter other than {}",
            followed.join(", ")
        ));
    }
    if given.get("host").is_some_and(|host| host.contains(',')) {
        return Err("its URL has several hosts: give one name that leads to the primary".into());
    }
    let seconds = given
        .remove("connect_timeout")
        .map(|text| text.parse::<u32>());
    let seconds = seconds
        .transpose()
        .map_err(|_| "`connect_timeout` must be a whole number of seconds")?;
    if given
        .get("port")
        .is_some_and(|port| port.parse::<u16>().is_err())
    {
        return Err("its port is not a number up to 65535".into());
    }
    let security = ["sslmode", "sslrootcert", "channel_binding"].map(|name| given.remove(name));
    let name = given
        .remove("fallback_application_name")
        .unwrap_or("tensor-topics".into());
    given.entry("application_name".into()).or_insert(name);
    // Only from a URL does the driver look for the password in ~/.pgpass.
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(given)
        .finish();
    let options: PgConnectOptions = format!("postgres://?{query}")
        .parse()
        .map_err(|error| format!("its URL cannot be read: {error}"))?;
    // A connection pooler refuses settings that it does not know.
    let options = options.extra_float_digits(None).disable_statement_logging();
    let wait = seconds
        .filter(|&seconds| seconds > 0)
        .map(|seconds| Duration::from_secs(seconds.into()));
    Ok((tls::secure(options, security)?, wait))
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Ok((options, _)) = self.options() else {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_read_as_libpq_reads_it() {
        for (url, expected) in [
            (
                "postgresql://ada@/lab?host=/run/postgresql&password=a+b%26c",
                "dbname=lab host=/run/postgresql password=a+b&c user=ada",
            ),
            (
                "postgres://ada:a+b@[::1]",
                "host=[::1] password=a+b user=ada",
            ),
            (
                "postgres://%2Ftmp:5433/lab?user=ada@lab",
                "dbname=lab host=/tmp port=5433 user=ada@lab",
            ),
        ] {
            let found = parameters(url).unwrap();
            let pairs: Vec<_> = found
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            assert_eq!(pairs.join(" "), expected);
        }
        let url = "postgres://ada@/lab?host=/tmp&connect_timeout=3&keepalives=1&gssencmode=disable";
        let (found, wait) = options(parameters(url).unwrap()).unwrap();
        assert_eq!(found.get_socket().unwrap().to_str(), Some("/tmp"));
        assert_eq!(wait, Some(Duration::from_secs(3)));
    }
}
