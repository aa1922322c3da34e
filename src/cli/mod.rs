//! Arguments, logging and signals.

mod analyse;
mod files;
mod fit;
mod flags;
mod output;
mod predict;
mod private;
mod progress;
mod request;
mod run;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::error::ContextValue;
use clap::{CommandFactory, Parser, Subcommand};
use engine::phrase::{is_command, named, quoted};
use tracing_subscriber::EnvFilter;
use uuid::Uuid;

use crate::access::{Role, new_key, parse_name};
use crate::config::{Config, LogFormat, Storage, WorkerConfig, path_parser};
use crate::store::{self, DatabaseUrl, Keys, Place};

#[derive(Parser)]
#[command(version, about)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find the topics in some files, and write the results to a folder. This needs no server
    #[command(after_help = "Without --ranks, the data choose them.")]
    Fit(Box<fit::FitArguments>),
    /// Apply a saved fit, ordination or predictor of an outcome to new counts
    #[command(
        after_help = "The new files are read as the first were, unless you name their columns."
    )]
    Predict(Box<predict::PredictArguments>),
    /// Run further analyses of a saved fit, and add them to its folder and its report
    #[command(alias = "analyze")]
    Analyse(Box<analyse::AnalyseArguments>),
    /// Run the HTTP service
    // Unwrapped, each flag and its environment twin are on one line for a script to find.
    #[command(term_width = 0)]
    Serve(Box<Config>),
    /// Run the jobs of the servers that share a PostgreSQL database
    #[command(term_width = 0)]
    Worker(Box<WorkerConfig>),
    /// Run a server for one program: print its address and key as JSON, and stop when standard
    /// input ends. It keeps nothing
    PrivateServer,
    /// Make, list and revoke API keys, and give unowned work an owner, also while the server runs
    Keys {
        #[command(flatten)]
        storage: Storage,
        #[command(subcommand)]
        action: KeyAction,
    },
    /// Copy the database to a new file and check the copy, also while the server runs
    Backup {
        #[command(flatten)]
        storage: Storage,
        /// Where to write
        #[arg(value_parser = path_parser())]
        file: PathBuf,
    },
    /// Read everything in the database and name whatever is damaged, also while the server runs
    Check {
        #[command(flatten)]
        storage: Storage,
    },
    /// Check a backup, and put it in a folder with no database, or in an empty PostgreSQL database
    Restore {
        #[command(flatten)]
        storage: Storage,
        /// What `backup` wrote
        #[arg(value_parser = path_parser())]
        file: PathBuf,
    },
    /// Copy everything from a data folder to PostgreSQL or back, and check every checksum
    Copy {
        /// A data folder or a PostgreSQL URL. It is left as it is
        from: Place,
        /// A folder with no database, or the URL of an empty PostgreSQL database
        to: Place,
    },
    /// Print the OpenAPI document
    Openapi,
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
enum KeyAction {
    /// Print a new key. From the first one on, the server takes no request without authentication
    Create {
        /// A name to list and revoke it by
        #[arg(value_parser = parse_name)]
        name: String,
        /// What it may do
        #[arg(long, default_value = "write")]
        role: Role,
        /// Whose tensors and jobs it works with [default: its name]
        #[arg(long, value_parser = parse_name)]
        owner: Option<String>,
    },
    /// Give an owner the tensors and jobs that have none, such as those from before the first key
    Assign {
        /// The owner of a key, or a user whom the gateway names
        #[arg(value_parser = parse_name)]
        owner: String,
        /// Only this tensor and its jobs [default: all]
        #[arg(long, value_name = "ID")]
        tensor: Option<Uuid>,
    },
    /// List the keys, without their secrets
    List,
    /// Stop a key from working. What it made stays with its owner
    Revoke {
        /// The key's name
        name: String,
    },
}

/// The whole of the `tensor-topics` binary. Not part of the library's interface.
pub fn run_command_line() -> ExitCode {
    store::trust_no_roots_unasked();
    let command = Arguments::try_parse()
        .unwrap_or_else(|error| refuse(error))
        .command;
    let outcome = tokio::runtime::Runtime::new()
        .map_err(anyhow::Error::from)
        .and_then(|runtime| {
            let outcome = runtime.block_on(run(command));
            // An upload may still be parsing. Nothing of it was acknowledged, so there is no need
            // to wait.
            runtime.shutdown_background();
            Ok(std::io::stdout().write_all(outcome?.as_bytes())?)
        });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // The terminal may be gone, and a message can quote a file.
            let message = format!("{error:#}").replace(|own| own != '\n' && is_command(own), " ");
            drop(writeln!(std::io::stderr(), "error: {message}"));
            // As a shell reports a command that Ctrl-C ended.
            ExitCode::from(if error.is::<run::Interrupted>() {
                130
            } else {
                1
            })
        }
    }
}

/// As clap does, but without quoting a database's URL that was put in the wrong place.
fn refuse(mut error: clap::Error) -> ! {
    let is_secret = |(_, value): &(_, &ContextValue)| {
        let text = value.to_string();
        DatabaseUrl::may_be(&text) && (text.contains('@') || text.contains("password="))
    };
    let secret: Vec<_> = error
        .context()
        .filter(is_secret)
        .map(|(kind, _)| kind)
        .collect();
    for kind in secret {
        error.insert(kind, ContextValue::String("(a URL)".into()));
    }
    error.exit()
}

/// Returns what to print.
async fn run(command: Command) -> anyhow::Result<String> {
    match command {
        Command::Serve(config) => {
            start_logging(config.work.log_format);
            crate::app::serve(*config, |_| {}, stop_signal()?)
                .await
                .map(|()| String::new())
        }
        Command::Fit(arguments) => fit::fit(*arguments, stop_signal()?).await,
        Command::Analyse(arguments) => analyse::analyse(*arguments, stop_signal()?).await,
        Command::Predict(arguments) => arguments.run(),
        Command::PrivateServer => private::serve(stop_signal()?).await.map(|()| String::new()),
        Command::Worker(config) => {
            start_logging(config.work.log_format);
            crate::app::work(*config, stop_signal()?)
                .await
                .map(|()| String::new())
        }
        Command::Keys { storage, action } => manage_keys(&storage.place(), action).await,
        Command::Backup { storage, file } => {
            let place = storage.place();
            let outcome = store::back_up(&place, &file).await;
            outcome.with_context(|| format!("cannot back up {place} to {}", file.display()))
        }
        Command::Check { storage } => {
            let place = storage.place();
            let outcome = store::check(&place).await;
            outcome.with_context(|| format!("{place} does not pass the check"))
        }
        Command::Restore { storage, file } => {
            let place = storage.place();
            let outcome = store::restore(&file, &place).await;
            outcome.with_context(|| format!("cannot restore {} to {place}", file.display()))
        }
        Command::Copy { from, to } => {
            let outcome = store::copy(&from, &to).await;
            outcome.with_context(|| format!("cannot copy {from} to {to}"))
        }
        Command::Openapi => crate::http::openapi_yaml(""),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut Arguments::command(),
                "tensor-topics",
                &mut script,
            );
            Ok(String::from_utf8(script)?)
        }
    }
}

async fn manage_keys(place: &Place, action: KeyAction) -> anyhow::Result<String> {
    let keys = Keys::open(place, matches!(action, KeyAction::Create { .. })).await;
    let keys = keys.with_context(|| place.refusal())?;
    let output = match action {
        KeyAction::Create { name, role, owner } => {
            let secret = new_key();
            let owner = owner.as_ref().unwrap_or(&name);
            let unowned = keys.unowned().await?;
            let is_new = keys.add(&name, owner, role, &secret).await?;
            anyhow::ensure!(
                is_new,
                "there is a key {} already: revoke it, or choose another name",
                quoted(&name)
            );
            eprintln!("This key is for the server on {place}. It cannot be shown again.");
            if !unowned.is_empty() {
                eprintln!(
                    "Only an admin can now see the {unowned} from before the first key. To give \
                     them to this key's owner, run `tensor-topics keys assign {}`.",
                    flags::for_a_shell(owner)
                );
            }
            secret + "\n"
        }
        KeyAction::Assign { owner, tensor } => {
            let given = keys.assign(&owner, tensor).await?;
            anyhow::ensure!(
                !given.is_empty(),
                "nothing there is without an owner, so nothing was changed"
            );
            format!("{} now owns {given} that had no owner.\n", quoted(&owner))
        }
        KeyAction::List => {
            let rows = keys.list().await?.into_iter().map(|key| {
                let revoked = key.revoked_at.as_deref().unwrap_or("-");
                [
                    &key.name,
                    &key.owner,
                    &named(&key.role),
                    &key.created_at,
                    revoked,
                ]
                .join("\t")
                    + "\n"
            });
            rows.fold(
                "name\towner\trole\tcreated\trevoked\n".to_owned(),
                |table, row| table + &row,
            )
        }
        KeyAction::Revoke { name } => {
            anyhow::ensure!(
                keys.revoke(&name).await?,
                "no key in use has that name: `keys list` shows the names"
            );
            String::new()
        }
    };
    keys.close().await;
    Ok(output)
}

fn start_logging(format: LogFormat) {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "info,sqlx=error".into());
    // The driver quotes the lines of a password file that it cannot read.
    let quiet = "sqlx_postgres::options=off".parse();
    let filter = quiet.into_iter().fold(filter, EnvFilter::add_directive);
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    match format {
        LogFormat::Text => logs.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => logs.json().flatten_event(true).with_span_list(false).init(),
    }
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    // A handler would undo `nohup`.
    let hangup = crate::machine::is_ended_by_hangup().then(|| signal(SignalKind::hangup()));
    let mut hangup = hangup.transpose()?;
    Ok(async move {
        tokio::select! {
            Some(()) = async { hangup.as_mut()?.recv().await } => {}
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
