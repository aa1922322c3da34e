//! Opening a result again, from its folder or its archive.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use engine::Fit;
use engine::task::{Analysis, Product};
use serde::de::DeserializeOwned;
use serde_json::Value;
use zip::ZipArchive;

use crate::npz::counts::Counts;
use crate::{Names, npz};

const MANIFEST: &str = "manifest.json";
const MODEL: &str = "model.npz";
pub const DATA: &str = "fitted-data.npz";
/// What JSON, and an array, take in memory for each byte of their file.
const BYTES_OF_JSON: u64 = 16;
const BYTES_OF_ARRAY: u64 = 2;

/// Is asked before so many bytes are read, which then take so many times that.
pub type Room<'a> = &'a dyn Fn(u64, u64) -> io::Result<()>;

/// The files of a result, under their names within it.
pub enum Bundle {
    Files(Vec<(String, PathBuf)>),
    Archive(PathBuf),
}

/// What a result's files hold.
pub struct Saved {
    /// Its `job` and its `tensor` are as the API describes them.
    pub manifest: Value,
    pub product: Product,
    /// For a fit, from the oldest.
    pub analyses: Vec<Saved>,
}

impl Bundle {
    /// A folder that the command wrote or an archive was unpacked to, or the archive.
    pub fn at(path: &Path) -> io::Result<Self> {
        if !path.metadata()?.is_dir() {
            return Ok(Self::Archive(path.into()));
        }
        let analyses = fs::read_dir(path.join("analyses"))
            .into_iter()
            .flatten()
            .flatten();
        let folders =
            analyses.map(|entry| format!("analyses/{}/", entry.file_name().to_string_lossy()));
        let names = [String::new()]
            .into_iter()
            .chain(folders)
            .flat_map(|folder| {
                [MANIFEST, MODEL, DATA, "result.json"].map(|name| format!("{folder}{name}"))
            });
        let files = names
            .map(|name| (path.join(&name), name))
            .filter(|(file, _)| file.is_file());
        Ok(Self::Files(
            files.map(|(file, name)| (name, file)).collect(),
        ))
    }

    fn names(&self) -> io::Result<BTreeSet<String>> {
        Ok(match self {
            Self::Files(files) => files.iter().map(|(name, _)| name.clone()).collect(),
            Self::Archive(path) => {
                let archive = ZipArchive::new(BufReader::new(File::open(path)?))?;
                archive
                    .file_names()
                    .map(|name| Ok(name?.into_owned()))
                    .collect::<io::Result<_>>()?
            }
        })
    }

    fn read(&self, name: &str, times: u64, room: Room) -> io::Result<Vec<u8>> {
        let whole = |file: &mut dyn Read, size: u64| {
            room(size, times)?;
            let mut bytes = Vec::new();
            file.take(size.saturating_add(1))
                .read_to_end(&mut bytes)
                .map(|_| bytes)
        };
        let read = || match self {
            Self::Files(files) => {
                let (_, path) = files
                    .iter()
                    .find(|(own, _)| own == name)
                    .ok_or(io::ErrorKind::NotFound)?;
                whole(&mut File::open(path)?, path.metadata()?.len())
            }
            Self::Archive(path) => {
                let mut archive = ZipArchive::new(BufReader::new(File::open(path)?))?;
                let mut file = archive.by_name(name)?;
                let size = file.size();
                whole(&mut file, size)
            }
        };
        read().map_err(|error| {
            let remedy =
                "give the folder that `fit` wrote, one under its `analyses`, or a job's archive";
            io::Error::new(
                error.kind(),
                format!("its {name} cannot be read ({error}): {remedy}"),
            )
        })
    }

    fn json<T: DeserializeOwned>(&self, name: &str, room: Room) -> io::Result<T> {
        serde_json::from_slice(&self.read(name, BYTES_OF_JSON, room)?).map_err(|error| {
            let detail = format!("its {name} is damaged, or from a newer version ({error}): save it again, or upgrade");
            io::Error::new(io::ErrorKind::InvalidData, detail)
        })
    }

    /// A `.npz` file, once there is room for all that it holds.
    fn arrays(&self, name: &str, room: Room) -> io::Result<Cursor<Vec<u8>>> {
        let bytes = self.read(name, 1, room)?;
        if let Ok(mut zip) = ZipArchive::new(Cursor::new(&bytes)) {
            for at in 0..zip.len() {
                let entry = zip.by_index_raw(at)?;
                let is_json = ["fit.npy", "about.npy"]
                    .map(str::as_bytes)
                    .contains(&entry.name_raw());
                room(
                    entry.size(),
                    if is_json {
                        BYTES_OF_JSON
                    } else {
                        BYTES_OF_ARRAY
                    },
                )?;
            }
        }
        Ok(Cursor::new(bytes))
    }

    fn saved(&self, folder: &str, room: Room) -> io::Result<Saved> {
        let manifest: Value = self.json(&format!("{folder}{MANIFEST}"), room)?;
        let product = match manifest["job"]["kind"] == "fit" {
            true => {
                Product::Fit(npz::read(self.arrays(&format!("{folder}{MODEL}"), room)?)?.into())
            }
            false => {
                Product::Analysis(self.json::<Analysis>(&format!("{folder}result.json"), room)?)
            }
        };
        Ok(Saved {
            manifest,
            product,
            analyses: Vec::new(),
        })
    }

    /// The result, with its analyses.
    pub fn open(&self, room: Room) -> io::Result<Saved> {
        let mut saved = self.saved("", room)?;
        let names = self.names()?;
        let folders = names.iter().filter_map(|name| name.strip_suffix(MANIFEST));
        let number = |folder: &str| {
            folder
                .strip_prefix("analyses/")?
                .split('-')
                .next()?
                .parse::<u32>()
                .ok()
        };
        let numbered: BTreeSet<_> = folders
            .filter_map(|folder| Some((number(folder)?, folder)))
            .collect();
        for (_, folder) in numbered {
            saved.analyses.push(self.saved(folder, room)?);
        }
        Ok(saved)
    }

    /// The data of its `fit`, unless it was saved without them.
    pub fn counts(&self, fit: &Fit, room: Room) -> io::Result<Option<Counts>> {
        if !self.names()?.contains(DATA) {
            return Ok(None);
        }
        let counts = Counts::read(self.arrays(DATA, room)?)?;
        let refusal = |_| {
            io::Error::new(
                io::ErrorKind::InvalidData,
                format!(
                    "its {DATA} is not that of its {MODEL}: remove it, or save the result again"
                ),
            )
        };
        fit.check_is_of(&counts.tensor).map_err(refusal)?;
        Ok(Some(counts))
    }

    /// The fit of a folder, an archive or a bare `model.npz`, with its names. `None` for any other
    /// file.
    pub fn fit_at(path: &Path, room: Room) -> io::Result<Option<(Box<Fit>, Names)>> {
        let bundle = Self::at(path)?;
        let names = bundle.names().unwrap_or_default();
        if names.contains("fit.npy") {
            let mut file = Self::Files(vec![(MODEL.into(), path.into())]).arrays(MODEL, room)?;
            let fit = npz::read(&mut file)?;
            let names = npz::read_names(file, &fit)?;
            return Ok(Some((fit.into(), names)));
        }
        if !names.contains(MANIFEST) && !path.is_dir() {
            return Ok(None);
        }
        let saved = bundle.saved("", room)?;
        let names = saved.names();
        match saved.product {
            Product::Fit(fit) => Ok(Some((fit, names))),
            Product::Analysis(_) => Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "it is the result of an analysis, which has no topics: give that of a fit",
            )),
        }
    }
}

impl Saved {
    /// Of its topics and groups.
    pub fn names(&self) -> Names {
        serde_json::from_value(self.manifest["job"]["names"].clone()).unwrap_or_default()
    }

    /// Those that its data were read with.
    pub fn options(&self) -> Vec<(String, String)> {
        serde_json::from_value(self.manifest["tensor"]["provenance"]["options"].clone())
            .unwrap_or_default()
    }
}
