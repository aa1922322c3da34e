//! Opening a result again, from its folder or its archive.

use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use engine::Fit;
use engine::task::Analysis;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use zip::ZipArchive;

use crate::{Names, npz};

/// What a folder or an archive holds.
pub struct Saved {
    pub result: SavedResult,
    pub names: Names,
    /// Those that its data were read with.
    pub options: Vec<(String, String)>,
}

pub enum SavedResult {
    Fit(Box<Fit>),
    Analysis(Analysis),
}

/// The parts of a manifest that are needed. Every release has written them.
#[derive(Deserialize)]
struct Manifest {
    job: Job,
    tensor: Tensor,
}

#[derive(Deserialize)]
struct Job {
    kind: String,
    #[serde(default)]
    names: Names,
}

#[derive(Deserialize)]
struct Tensor {
    provenance: Provenance,
}

#[derive(Deserialize)]
struct Provenance {
    options: Vec<(String, String)>,
}

impl Saved {
    /// From a folder that the command wrote or an archive was unpacked to, or from the archive.
    pub fn open(path: &Path) -> io::Result<Self> {
        let manifest: Manifest = json(path, "manifest.json")?;
        let result = match &manifest.job.kind[..] {
            "fit" => SavedResult::Fit(npz::read(Cursor::new(member(path, "model.npz")?))?.into()),
            _ => SavedResult::Analysis(json(path, "result.json")?),
        };
        Ok(Self {
            result,
            names: manifest.job.names,
            options: manifest.tensor.provenance.options,
        })
    }
}

fn member(path: &Path, name: &str) -> io::Result<Vec<u8>> {
    let from_archive = || {
        let mut archive = ZipArchive::new(BufReader::new(File::open(path)?))?;
        let mut bytes = Vec::new();
        archive
            .by_name(name)?
            .read_to_end(&mut bytes)
            .map(|_| bytes)
    };
    let found = if path.metadata()?.is_dir() {
        fs::read(path.join(name))
    } else {
        from_archive()
    };
    found.map_err(|error| {
        let remedy =
            "give the folder that `fit` wrote, one under its `analyses`, or a job's archive";
        io::Error::new(
            error.kind(),
            format!("its {name} cannot be read ({error}): {remedy}"),
        )
    })
}

fn json<T: DeserializeOwned>(path: &Path, name: &str) -> io::Result<T> {
    serde_json::from_slice(&member(path, name)?).map_err(|error| {
        let detail = format!(
            "its {name} is damaged, or from a newer version ({error}): save it again, or upgrade"
        );
        io::Error::new(io::ErrorKind::InvalidData, detail)
    })
}
