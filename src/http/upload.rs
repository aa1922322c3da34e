//! Receiving files: as the body, or as a multipart form with fields in any order.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, ready};

use axum::body::{Body, Bytes};
use axum::extract::multipart::Field;
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::header;
use engine::memory::{BYTES_A_VALUE, for_json};
use engine::phrase::quoted;
use futures_util::{Stream, StreamExt, TryStreamExt};
use read::{
    FILES, FileDigest, Options, Parsed, Provenance, Purpose, ReadError, SortedFile, Source,
    UNSORTED, Upload,
};
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use tokio::io::{AsyncWriteExt, BufWriter};

use super::Service;
use super::extract::{Query, query_pairs};
use super::held::Files;
use super::problem::{Code, Problem, Result};
use crate::access::{Caller, hex};
use crate::given;

/// The field of an import.
pub const RESULT: &str = "result";

const MOST_FIELD_BYTES: usize = 1 << 20;
/// Of the connection, the parser and the file, while a body arrives.
const BUFFER_BYTES: u64 = 2 << 20;
const MOST_FRAMING_BYTES: usize = 8 << 20;

#[derive(Default)]
pub struct Form {
    pub files: Files,
    /// Those that hold results, and not data. A route that has a use for them takes them out.
    saved: Files,
    /// From the query string and the form, without those left empty.
    pub fields: Vec<(String, String)>,
    /// Bytes received so far, in files and in other fields.
    file_bytes: u64,
    field_bytes: usize,
    /// Why a file could not be kept. The rest of the body is still read, since many clients hear no
    /// answer before then.
    disk_fault: Option<std::io::Error>,
}

pub fn is_multipart(request: &Request) -> bool {
    let content_type = request
        .headers()
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    content_type.is_some_and(|value| value.to_ascii_lowercase().starts_with("multipart/"))
}

fn broken(error: impl std::fmt::Display) -> Problem {
    Code::MalformedRequest.because(format!(
        "the body cannot be read ({error}): send it again (with curl, use -F or --data-binary)"
    ))
}

/// The parser holds whatever is not the content of a file. This ends the body once the count of
/// such bytes, which the reader of a file resets, is too high.
fn with_bounded_framing(request: Request) -> (Request, Arc<AtomicUsize>) {
    let unclaimed = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&unclaimed);
    let bounded = |body: Body| {
        let mut chunks = body.into_data_stream();
        let mut must_pause = false;
        Body::from_stream(futures_util::stream::poll_fn(move |context| {
            // A pause after each chunk keeps the parser from reading far ahead of the reader. It
            // also keeps it from meeting the first chunk and the end together, which it can take
            // for a form that broke off.
            if std::mem::take(&mut must_pause) {
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            let chunk = ready!(chunks.poll_next_unpin(context));
            let size = chunk.iter().flatten().map(Bytes::len).sum();
            must_pause = true;
            Poll::Ready(
                chunk.filter(|_| counter.fetch_add(size, Relaxed) + size <= MOST_FRAMING_BYTES),
            )
        }))
    };
    (request.map(bounded), unclaimed)
}

impl Form {
    /// Writes the files to scratch space as they arrive.
    pub async fn receive(service: &Service, request: Request) -> Result<Self> {
        let declared = request
            .headers()
            .get(header::CONTENT_LENGTH)
            .and_then(|value| value.to_str().ok()?.parse().ok());
        service.limits.check_upload_bytes(declared.unwrap_or(0))?;
        let buffers = service
            .memory
            .take(declared.unwrap_or(u64::MAX).min(BUFFER_BYTES))
            .await?;
        let caller = request.extensions().get::<Caller>().cloned();
        let mut form = Self {
            fields: query_pairs(request.uri()),
            ..Self::default()
        };
        if is_multipart(&request) {
            let (request, unclaimed) = with_bounded_framing(request);
            let outcome = form.add_parts(service, request, &unclaimed).await;
            if unclaimed.load(Relaxed) > MOST_FRAMING_BYTES {
                let detail = "megabytes of the form are in none of its parts: check that the \
                     Content-Type has its boundary";
                return Err(Code::TooLarge.because(detail));
            }
            outcome?;
        } else {
            form.add_file(
                service,
                "table",
                None,
                request.into_body().into_data_stream(),
            )
            .await?;
        }
        // The fields go on to be options, a job's parameters and a part of the tensor's
        // description.
        let of_field = |(_, value): &(_, String)| 2 * for_json(value.as_bytes(), BYTES_A_VALUE);
        let of_file =
            |file: &FileDigest| 2000 + 8 * file.name.as_ref().map_or(0, String::len) as u64;
        let bytes = form
            .fields
            .iter()
            .map(of_field)
            .chain((form.files.digests.iter().chain(&form.saved.digests)).map(of_file));
        service.memory.hold(bytes.sum()).await?;
        form.fields.retain(|(_, value)| !value.is_empty());
        if let Some((id, caller)) = form.take_field("held").zip(caller) {
            if form.has_files() {
                return Err(Code::InvalidOption
                    .because("the form has both `held` and files: send one or the other"));
            }
            form.files = service.held.get(&id, &caller)?;
        }
        drop(buffers);
        service.memory.settle();
        form.disk_fault
            .take()
            .map_or(Ok(form), |fault| Err(ReadError::from(fault).into()))
    }

    async fn add_parts(
        &mut self,
        service: &Service,
        request: Request,
        unclaimed: &AtomicUsize,
    ) -> Result<()> {
        let mut parts = Multipart::from_request(request, &())
            .await
            .map_err(broken)?;
        while let Some(part) = service
            .unless_stalled(parts.next_field())
            .await?
            .map_err(|error| broken(error.body_text()))?
        {
            self.add_part(service, part, unclaimed).await?;
        }
        Ok(())
    }

    async fn add_part(
        &mut self,
        service: &Service,
        mut part: Field<'_>,
        unclaimed: &AtomicUsize,
    ) -> Result<()> {
        let name = part.name().unwrap_or_default().to_owned();
        let file_name = part.file_name().map(str::to_owned);
        // Without a file's name, `topics_from` is an id.
        let of_results = [RESULT]
            .into_iter()
            .chain(file_name.as_ref().map(|_| given::FIELD));
        if let Some(field) = FILES
            .into_iter()
            .chain([UNSORTED])
            .chain(of_results)
            .find(|field| *field == name)
        {
            file_name
                .iter()
                .try_for_each(|name| service.limits.check_file_name(name))?;
            let content = part
                .inspect(|_| unclaimed.store(0, Relaxed))
                .try_filter(|chunk| std::future::ready(!chunk.is_empty()));
            let mut content = pin!(content.peekable());
            // A form sends a file input that was left empty as a part with no name or content.
            let is_unnamed = file_name.as_deref().is_none_or(str::is_empty);
            if is_unnamed
                && service
                    .unless_stalled(content.as_mut().peek())
                    .await?
                    .is_none()
            {
                return Ok(());
            }
            return self.add_file(service, field, file_name, content).await;
        }
        let mut bytes = Vec::new();
        self.field_bytes += name.len() + 64;
        while let Some(chunk) = service
            .unless_stalled(part.chunk())
            .await?
            .map_err(broken)?
            .filter(|_| self.field_bytes <= MOST_FIELD_BYTES)
        {
            self.field_bytes += chunk.len();
            bytes.extend_from_slice(&chunk);
        }
        // Some clients give every field a file name, but an option's value is one line, unless it
        // is a list of words.
        let is_file = name != "stop_words" && file_name.is_some() && bytes.contains(&b'\n');
        let value = String::from_utf8(bytes)
            .ok()
            .filter(|_| !is_file && self.field_bytes <= MOST_FIELD_BYTES)
            .ok_or_else(|| {
                let name = quoted(&name);
                let files = FILES.join(", ");
                Code::InvalidOption.because(format!(
                    "the form field {name} is a file, or not short UTF-8 text: files go in {files}"
                ))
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
        let files = match FILES.contains(&field) || field == UNSORTED {
            true => &mut self.files,
            false => &mut self.saved,
        };
        if !["table", UNSORTED, RESULT].contains(&field)
            && files.sources.iter().any(|file| file.field == field)
        {
            return Err(
                Code::InvalidOption.because(format!("`{field}` is given twice: join the files"))
            );
        }
        service.limits.check_files(files.sources.len() + 1)?;
        let (source, file) = Source::create(service.scratch.path(), field, file_name.clone())
            .map_err(ReadError::from)?;
        let mut file = BufWriter::with_capacity(1 << 18, tokio::fs::File::from_std(file));
        let mut hasher = Sha256::new();
        let before = self.file_bytes;
        while let Some(chunk) = service
            .unless_stalled(body.next())
            .await?
            .map(|chunk| chunk.map_err(broken))
        {
            let chunk = chunk?;
            self.file_bytes += chunk.len() as u64;
            service.limits.check_upload_bytes(self.file_bytes)?;
            hasher.update(&chunk);
            if self.disk_fault.is_none() {
                self.disk_fault = file.write_all(&chunk).await.err();
            }
        }
        self.disk_fault = self.disk_fault.take().or(file.flush().await.err());
        files.sources.push(source);
        let bytes = self.file_bytes - before;
        let sha256 = hex(&hasher.finalize());
        files.digests.push(FileDigest {
            field: field.into(),
            name: file_name,
            bytes,
            sha256,
        });

        Ok(())
    }

    /// The same text for the same files and fields, in whatever order they came.
    pub fn content(&self) -> String {
        let mut fields = self.fields.clone();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        let digests = [self.files.in_order(), self.saved.digests.clone()].concat();
        serde_json::json!([fields, digests]).to_string()
    }

    pub fn has_files(&self) -> bool {
        !self.files.sources.is_empty()
    }

    /// Removes and returns one that is about the request, and not about its data.
    pub fn take_field(&mut self, name: &str) -> Option<String> {
        let at = self.fields.iter().position(|(own, _)| own == name)?;
        Some(self.fields.remove(at).1)
    }

    /// The same, as the one parameter of a query.
    pub fn take_parameter<T: DeserializeOwned>(&mut self, name: &str) -> Result<T> {
        let pair = self.take_field(name).map(|text| (name.into(), text));
        Query::of_pairs(Vec::from_iter(pair)).map(|Query(asked)| asked)
    }

    /// Removes and returns the files of a `field` that holds results.
    pub fn take_saved(&mut self, field: &str) -> Vec<Source> {
        self.saved
            .sources
            .extract_if(.., |file| file.field == field)
            .collect()
    }

    /// Refuses the files of results that no route has taken.
    pub fn refuse_saved(&self) -> Result<()> {
        self.saved.sources.first().map_or(Ok(()), |file| {
            Err(Code::InvalidOption.because(format!(
                "this route has no use for the file `{}`: leave it out",
                file.field
            )))
        })
    }

    /// Removes and returns the fields that are not options of an upload.
    pub fn take_other_fields(&mut self) -> Vec<(String, String)> {
        let options = Options::names();
        self.fields
            .extract_if(.., |(name, _)| !options.contains(name))
            .collect()
    }

    /// Puts each file that came as `file` in the field that its content suggests, if there are any
    /// such. One that is of no use is left out.
    pub async fn sort_files(&mut self, service: &Service) -> Result<Vec<SortedFile>> {
        if !self.files.has_unsorted() {
            return Ok(Vec::new());
        }
        let attempt = async |service: Service| {
            let sources = self.files.sources.clone();
            Ok(service
                .reading(move |limits| read::sort_files(&sources, limits))
                .await??)
        };
        let sorted = service.patiently(attempt).await?;
        self.files =
            std::mem::take(&mut self.files).in_fields(sorted.iter().map(|file| file.field));
        Ok(sorted)
    }

    /// Its files, to be read with some `options`.
    pub fn upload(&self, options: Vec<(String, String)>, purpose: Purpose) -> Result<Upload> {
        self.refuse_saved()?;
        let (options, files) = (Options::from_pairs(options)?, self.files.sources.clone());
        if self.files.has_unsorted() {
            return Err(Code::InvalidOption.because(format!(
                "only a preview tells the parts of the files in `{UNSORTED}`: send each in the field \
                 that it names, or send its `held`"
            )));
        }
        if !files.iter().any(|file| file.field == "table") {
            return Err(Code::InvalidOption.because(
                "the form has no file `table`: add one (with curl, -F table=@counts.csv)",
            ));
        }
        Ok(Upload {
            files,
            options,
            purpose,
        })
    }

    /// As an upload of its own. Only in an attempt that can be made again, since its needs show only
    /// as it goes.
    pub async fn read(&self, service: &Service) -> Result<Parsed> {
        let provenance = Provenance {
            files: self.files.in_order(),
            options: self.fields.clone(),
            design: None,
        };
        let upload = self.upload(self.fields.clone(), Purpose::Fit)?;
        let parsed = service
            .reading(move |limits| read::read(upload, limits, None))
            .await??;
        Ok(Parsed {
            provenance,
            ..parsed
        })
    }
}
