//! Who is asking, and what is theirs.

use rand::RngExt;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

/// Tells our keys from the tokens that a gateway may pass along, and makes a leaked one easy to
/// search for.
pub const KEY_PREFIX: &str = "tt_";
const LONGEST_NAME: usize = 256;

#[derive(
    Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize, ToSchema, clap::ValueEnum,
)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// See what is the owner's or shared, and ask for predictions
    Read,
    /// Also upload, submit, share and delete
    Write,
    /// Do all that to anyone's
    Admin,
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Caller {
    /// Null on a server without authentication.
    pub owner: Option<String>,
    pub role: Role,
    #[serde(skip)]
    pub key_digest: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Ownership {
    /// Who made it. Null if that was without authentication.
    pub owner: Option<String>,
    /// Whether everyone who may use the server can read it.
    pub shared: bool,
}

impl Caller {
    /// Whoever reaches a server without authentication.
    pub const ANYONE: Self = Self {
        owner: None,
        role: Role::Admin,
        key_digest: None,
    };

    pub fn controls(&self, item: &Ownership) -> bool {
        self.role == Role::Admin || self.owner == item.owner
    }

    pub fn sees(&self, item: &Ownership) -> bool {
        item.shared || self.controls(item)
    }

    /// Of what this caller makes.
    pub fn ownership(&self) -> Ownership {
        Ownership {
            owner: self.owner.clone(),
            shared: false,
        }
    }
}

/// Checks the name of an owner or a key.
pub fn parse_name(text: &str) -> Result<String, String> {
    let is_sound = (1..=LONGEST_NAME).contains(&text.len())
        && text.trim() == text
        && !text.contains(char::is_control);
    let refusal = || {
        format!("use 1 to {LONGEST_NAME} bytes, without control characters or spaces at the ends")
    };
    is_sound.then(|| text.to_owned()).ok_or_else(refusal)
}

/// With 256 random bits there is nothing to guess, so a plain hash is enough to store.
pub fn new_key() -> String {
    KEY_PREFIX.to_owned() + &hex(&rand::rng().random::<[u8; 32]>())
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex(&Sha256::digest(bytes))
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
