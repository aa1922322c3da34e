//! The data that a command is given.

use std::fs::File;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

use read::{FileDigest, Limits, Options, Parsed, Purpose, Source, Upload};
use sha2::{Digest, Sha256};

use crate::access::hex;

#[derive(clap::Args)]
pub struct Beside {
    /// A table with a row for each sample. Its other columns become covariates
    #[arg(long, value_name = "FILE")]
    metadata: Option<PathBuf>,
    /// A table with a lineage for each token
    #[arg(long, value_name = "FILE")]
    taxonomy: Option<PathBuf>,
    /// A table of other numbers for the same samples, such as metabolites, to test with `--analyse`
    #[arg(long, value_name = "FILE")]
    measurements: Option<PathBuf>,
}

impl Beside {
    pub fn is_empty(&self) -> bool {
        [&self.metadata, &self.taxonomy, &self.measurements]
            .iter()
            .all(|path| path.is_none())
    }

    /// Of these and some `tables` of counts.
    pub fn upload(
        &self,
        tables: &[PathBuf],
        (options, purpose): (Options, Purpose),
        scratch: &Path,
    ) -> anyhow::Result<Upload> {
        let paths = [
            tables,
            self.metadata.as_slice(),
            self.taxonomy.as_slice(),
            self.measurements.as_slice(),
        ];
        let fields = read::FILES.into_iter().zip(paths);
        let sources = fields.flat_map(|(field, paths)| {
            paths
                .iter()
                .map(move |path| Source::existing(path, scratch, field))
        });
        Ok(Upload {
            files: sources.collect::<Result<_, _>>()?,
            options,
            purpose,
        })
    }

    /// The same as the data of a fit, with where they came from.
    pub fn read(
        &self,
        tables: &[PathBuf],
        options: &[(String, String)],
        scratch: &Path,
        limits: &Limits,
    ) -> anyhow::Result<Parsed> {
        let upload = self.upload(
            tables,
            (Options::from_pairs(options.to_vec())?, Purpose::Fit),
            scratch,
        )?;
        let files = upload.files.iter().map(digest).collect::<io::Result<_>>()?;
        let mut parsed = read::read(upload, limits, None)?;
        (parsed.provenance.files, parsed.provenance.options) = (files, options.to_vec());
        parsed.unfiltered = None;
        Ok(parsed)
    }
}

fn digest(source: &Source) -> io::Result<FileDigest> {
    let (bytes, sha256) = size_and_sha256(source.open()?)?;
    Ok(FileDigest {
        field: source.field.into(),
        name: source.file_name.clone(),
        bytes,
        sha256,
    })
}

pub fn size_and_sha256(file: File) -> io::Result<(u64, String)> {
    let mut file = io::BufReader::with_capacity(1 << 20, file);
    let mut hasher = Sha256::new();
    let mut bytes = 0;
    while let chunk @ [_, ..] = file.fill_buf()? {
        let length = chunk.len();
        hasher.update(chunk);
        bytes += length as u64;
        file.consume(length);
    }
    Ok((bytes, hex(&hasher.finalize())))
}
