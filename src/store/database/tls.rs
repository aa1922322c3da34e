//! Whom a connection to PostgreSQL trusts. It follows libpq, from which the driver differs.

use std::path::PathBuf;

use sqlx::postgres::{PgConnectOptions, PgSslMode};

/// The driver adds `sslrootcert` to the machine's own authorities, where it should replace them, and
/// only this makes it find none of those. It must be called before any thread is started.
#[allow(unsafe_code)]
pub fn trust_no_roots_unasked() {
    // SAFETY: no other thread can be reading the environment yet.
    unsafe {
        std::env::set_var(
            "SSL_CERT_FILE",
            if cfg!(windows) { "NUL" } else { "/dev/null" },
        );
        std::env::remove_var("SSL_CERT_DIR");
    }
}

/// Applies the values of `sslmode`, `sslrootcert` and `channel_binding`.
pub fn secure(
    options: PgConnectOptions,
    [mode, root, binding]: [Option<String>; 3],
) -> Result<PgConnectOptions, String> {
    let is_public = root.as_deref() == Some("system");
    let usual =
        || Some(std::env::home_dir()?.join(".postgresql/root.crt")).filter(|file| file.exists());
    let file = root
        .map(PathBuf::from)
        .or_else(usual)
        .filter(|_| !is_public);
    let mode = mode
        .as_deref()
        .unwrap_or(if is_public { "verify-full" } else { "prefer" });
    let mode = match (mode, binding.as_deref().unwrap_or("prefer")) {
        (_, binding) if !["disable", "prefer", "require"].contains(&binding) => {
            return Err("`channel_binding` must be disable, prefer or require".into());
        }
        ("verify-full", _) => PgSslMode::VerifyFull,
        _ if is_public => return Err("`sslrootcert=system` needs `sslmode=verify-full`".into()),
        ("disable", "require") => {
            return Err("`channel_binding=require` needs TLS: remove `sslmode=disable`".into());
        }
        // The driver cannot bind the channel. A checked certificate keeps out an impostor too.
        ("allow" | "prefer" | "require" | "verify-ca", "require") => PgSslMode::VerifyFull,
        ("disable", _) => PgSslMode::Disable,
        ("allow" | "prefer", _) => PgSslMode::Prefer,
        ("require" | "verify-ca", _) if file.is_some() => PgSslMode::VerifyCa,
        ("require", _) => PgSslMode::Require,
        ("verify-ca", _) => {
            return Err("`sslmode=verify-ca` would take any site's public certificate: give `sslrootcert`, or use verify-full".into());
        }
        _ => {
            return Err("`sslmode` or PGSSLMODE must be disable, allow, prefer, require, verify-ca or verify-full".into());
        }
    };
    // A socket never leaves the machine, and has no TLS.
    let mode = options.get_socket().map_or(mode, |_| PgSslMode::Disable);
    let roots = match (mode, file) {
        (PgSslMode::VerifyCa | PgSslMode::VerifyFull, Some(file)) => std::fs::read(&file)
            .map_err(|error| format!("`sslrootcert` cannot be read ({error}): check its path"))?,
        (PgSslMode::VerifyFull, None) => public_roots(),
        _ => Vec::new(),
    };
    Ok(options.ssl_mode(mode).ssl_root_cert_from_pem(roots))
}

fn public_roots() -> Vec<u8> {
    let all = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter();
    let all: Vec<_> = all
        .map(|root| pem::Pem::new("CERTIFICATE", root.to_vec()))
        .collect();
    pem::encode_many(&all).into_bytes()
}
