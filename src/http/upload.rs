//! Receiving files: as the body, or as a multipart form with fields in any order.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::multipart::Field;
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::header;
use futures_util::{Stream, StreamExt};
use tokio::io::{AsyncWriteExt, BufWriter};

use super::Service;
use super::extract::query_pairs;
use super::problem::{Code, Problem, Result};
use crate::ingest::{self, Glimpse, IngestError, Ingested, Options, Purpose, Source, Upload};
use crate::phrase::quoted;

pub const FILES: [&str; 3] = ["table", "metadata", "taxonomy"];
const MOST_FIELD_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Form {
    files: Vec<Source>,
    /// From the query string and the form, without those left empty.
    pub fields: Vec<(String, String)>,
    /// Bytes received so far, in files and in other fields.
    file_bytes: u64,
    field_bytes: usize,
}

pub fn is_multipart(request: &Request) -> bool {
    let content_type = request.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    content_type.is_some_and(|value| value.to_ascii_lowercase().starts_with("multipart/"))
}

fn broken(error: impl std::fmt::Display) -> Problem {
    Code::MalformedRequest
        .because(format!("the body cannot be read ({error}): send it again, with curl -F or --data-binary"))
}

impl Form {
    /// Writes the files to scratch space as they arrive.
    pub async fn receive(service: &Service, request: Request) -> Result<Self> {
        let declared =
            request.headers().get(header::CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse().ok());
        service.limits.check_upload_bytes(declared.unwrap_or(0))?;
        let mut form = Self { fields: query_pairs(request.uri()), ..Self::default() };
        if is_multipart(&request) {
            let mut parts = Multipart::from_request(request, &()).await.map_err(broken)?;
            while let Some(part) = parts.next_field().await.map_err(|error| broken(error.body_text()))? {
                form.add_part(service, part).await?;
            }
        } else {
            form.add_file(service, "table", None, request.into_body().into_data_stream()).await?;
        }
        form.fields.retain(|(_, value)| !value.is_empty());
        Ok(form)
    }

    async fn add_part(&mut self, service: &Service, mut part: Field<'_>) -> Result<()> {
        let (name, file_name) = (part.name().unwrap_or_default().to_owned(), part.file_name().map(str::to_owned));
        if let Some(field) = FILES.into_iter().find(|field| *field == name) {
            // A browser sends a file input that was left empty with an empty file name.
            if file_name.as_deref() == Some("") && field != "table" {
                return Ok(());
            }
            return self.add_file(service, field, file_name, part).await;
        }
        let mut bytes = Vec::new();
        self.field_bytes += name.len() + 64;
        while let Some(chunk) = part.chunk().await.map_err(broken)?.filter(|_| self.field_bytes <= MOST_FIELD_BYTES) {
            self.field_bytes += chunk.len();
            bytes.extend_from_slice(&chunk);
        }
        // Some clients give every field a file name, but an option's value is one line, unless it is a list of words.
        let is_file = name != "stop_words" && file_name.is_some() && bytes.contains(&b'\n');
        let value = String::from_utf8(bytes)
            .ok()
            .filter(|_| !is_file && self.field_bytes <= MOST_FIELD_BYTES)
            .ok_or_else(|| {
                let (name, files) = (quoted(&name), FILES.join(", "));
                Code::InvalidOption
                    .because(format!("the form field {name} is a file, or not short UTF-8 text: files go in {files}"))
            })?;
        self.fields.push((name, value));
        Ok(())
    }

    async fn add_file<E: std::fmt::Display>(
        &mut self,
        service: &Service,
        field: &'static str,
        file_name: Option<String>,
        mut body: impl Stream<Item = std::result::Result<Bytes, E>> + Unpin,
    ) -> Result<()> {
        if self.files.iter().any(|file| file.field == field) {
            return Err(Code::InvalidOption
                .because(format!("`{field}` is given twice: join the files, or upload them one by one")));
        }
        let (source, file) = Source::create(service.store.scratch(), field, file_name).map_err(IngestError::from)?;
        let mut file = BufWriter::with_capacity(1 << 20, tokio::fs::File::from_std(file));
        while let Some(chunk) = body.next().await.map(|chunk| chunk.map_err(broken)) {
            let chunk = chunk?;
            self.file_bytes += chunk.len() as u64;
            service.limits.check_upload_bytes(self.file_bytes)?;
            file.write_all(&chunk).await.map_err(IngestError::from)?;
        }
        file.flush().await.map_err(IngestError::from)?;
        self.files.push(source);
        Ok(())
    }

    pub fn has_files(&self) -> bool {
        !self.files.is_empty()
    }

    /// Removes and returns the fields that are not options of an upload.
    pub fn take_other_fields(&mut self) -> Vec<(String, String)> {
        let options = Options::names();
        self.fields.extract_if(.., |(name, _)| !options.contains(name)).collect()
    }

    pub async fn ingest(self, service: &Service, purpose: Purpose) -> Result<Ingested> {
        self.parse(service, purpose).await?.0.map_err(Problem::from)
    }

    /// Parses the files off the async threads, a few uploads at a time.
    pub async fn parse(
        mut self,
        service: &Service,
        purpose: Purpose,
    ) -> Result<(std::result::Result<Ingested, IngestError>, Vec<Glimpse>)> {
        let options = Options::from_pairs(self.fields)?;
        let [table, metadata, taxonomy] =
            FILES.map(|field| self.files.extract_if(.., |file| file.field == field).next());
        let table = table.ok_or_else(|| {
            Code::InvalidOption.because("the form has no file `table`: add one, as with curl -F table=@counts.csv")
        })?;
        let (upload, limits) = (Upload { table, metadata, taxonomy, options, purpose }, service.limits);
        let permit = Arc::clone(&service.parsers).acquire_owned().await.map_err(Problem::internal)?;
        let parse = move || {
            let (_permit, mut glimpses) = (permit, Vec::new());
            (ingest::read(upload, &limits, &mut glimpses), glimpses)
        };
        Ok(tokio::task::spawn_blocking(parse).await?)
    }
}
