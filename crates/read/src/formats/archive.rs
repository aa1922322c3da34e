//! gzip, zstd and zip, of which QIIME 2's `.qza` is a kind.

use std::fs::File;
use std::io::{BufReader, Read};

use engine::phrase::listed;
use zip::ZipArchive;

use super::damage::damaged;
use super::expansion::Expansion;
use crate::error::{Fault, Result};
use crate::limits::Limits;
use crate::source::Source;

/// Takes off one layer of gzip or zstd, and names it. `None` if the file has neither.
pub fn decompress(source: &Source, limits: &Limits) -> Result<Option<(Source, &'static str)>> {
    let (format, packed): (_, Box<dyn Read>) = match &source.head(4)?[..] {
        [0x1f, 0x8b, ..] => (
            "gzip",
            Box::new(flate2::read::MultiGzDecoder::new(source.open()?)),
        ),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
            ("zstd", Box::new(zstd::Decoder::new(source.open()?)?))
        }
        _ => return Ok(None),
    };
    Ok(Some((expand(source, packed, format, limits)?, format)))
}

pub fn expand(
    source: &Source,
    mut packed: impl Read,
    format: &'static str,
    limits: &Limits,
) -> Result<Source> {
    let mut expansion = Expansion::of(source, limits)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        match packed
            .read(&mut buffer)
            .map_err(|error| damaged(format)(error).at(source.field))?
        {
            0 => return expansion.finish(),
            length => expansion.write(&buffer[..length])?,
        }
    }
}

pub enum Unpacked {
    /// The one file that matters, and the name of what held it.
    Member(Source, &'static str),
    /// Each has its path in the archive for a name.
    Members(Vec<Source>),
    /// Of this format.
    Workbook(&'static str),
    Arrays,
}

/// The archive, and the names of its files without the litter that macOS and Windows add.
pub fn open_zip(source: &Source) -> Result<(ZipArchive<BufReader<File>>, Vec<String>)> {
    let archive = ZipArchive::new(BufReader::new(source.open()?))
        .map_err(|error| damaged("zip")(error).at(source.field))?;
    let is_litter = |name: &str| {
        let file = name.rsplit('/').next().unwrap_or(name);
        file.is_empty()
            || name.starts_with("__MACOSX/")
            || file.starts_with("._")
            || [".DS_Store", "Thumbs.db", "desktop.ini"].contains(&file)
    };
    let names = archive
        .file_names()
        .flatten()
        .filter(|name| !is_litter(name))
        .map(String::from)
        .collect();
    Ok((archive, names))
}

pub fn unzip(source: &Source, limits: &Limits) -> Result<Unpacked> {
    let (mut archive, names) = open_zip(source)?;
    let unsound = |error| damaged("zip")(error).at(source.field);
    // The declared sizes give a quick refusal; what really comes out is counted too.
    limits.check_expanded_bytes(
        archive
            .decompressed_size()
            .map_or(0, |size| size.min(u64::MAX.into()) as u64),
    )?;
    let workbooks = [("xl/workbook.xml", "xlsx"), ("content.xml", "ods")];
    if let Some((_, format)) = workbooks
        .into_iter()
        .find(|(part, _)| names.iter().any(|name| name == part))
    {
        let mut total = 0;
        for name in &names {
            let mut member = archive.by_name(name).map_err(unsound)?;
            while let bytes @ 1.. =
                std::io::copy(&mut (&mut member).take(1 << 20), &mut std::io::sink())
                    .map_err(|error| unsound(error.into()))?
            {
                total += bytes;
                limits.check_expanded_bytes(total)?;
            }
        }
        return Ok(Unpacked::Workbook(format));
    }
    if !names.is_empty() && names.iter().all(|name| name.ends_with(".npy")) {
        return Ok(Unpacked::Arrays);
    }
    // An artifact is <uuid>/metadata.yaml, with its payload in <uuid>/data.
    let root = names.iter().find_map(|name| {
        name.strip_suffix("/metadata.yaml")
            .filter(|root| !root.contains('/'))
    });
    let payload = root.map(|root| format!("{root}/data/"));
    let files: Vec<&String> = names
        .iter()
        .filter(|name| name.starts_with(payload.as_deref().unwrap_or_default()))
        .collect();
    let is_readable = |name: &str| {
        root.is_none()
            || [".biom", ".tsv"]
                .iter()
                .any(|ending| name.ends_with(ending))
    };
    match files[..] {
        [name] if is_readable(name) => {
            let member = expand(
                source,
                archive.by_name(name).map_err(unsound)?,
                "zip",
                limits,
            )?;
            Ok(Unpacked::Member(
                member,
                if root.is_some() { "qza" } else { "zip" },
            ))
        }
        [_, _, ..] if root.is_none() && !names.iter().any(|name| name == "[Content_Types].xml") => {
            limits.check_files(files.len())?;
            let mut total = 0;
            let mut members = Vec::new();
            for name in files {
                limits.check_file_name(name)?;
                let mut member = expand(
                    source,
                    archive.by_name(name).map_err(unsound)?,
                    "zip",
                    limits,
                )?;
                total += member.open()?.metadata()?.len();
                limits.check_expanded_bytes(total)?;
                member.file_name = Some(name.clone());
                members.push(member);
            }
            Ok(Unpacked::Members(members))
        }
        _ => {
            let files = listed(files.iter().filter_map(|name| name.rsplit('/').next()), 5);
            let detail = format!(
                "the archive holds [{files}]: send one table, or a FeatureTable or Taxonomy \
                 artifact"
            );
            Err(Fault::UnsupportedFormat.because(detail).at(source.field))
        }
    }
}
