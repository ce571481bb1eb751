//! A posted form, with or without a file.

use std::collections::BTreeMap;

use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Request};
use axum::http::header;
use homerealm_core::{Error, ErrorKind};
use homerealm_web::{Form, Reply};

/// More than a metadata file may be, so that a wrong, large file still gets its message beside the field.
const MAX_UPLOAD_BYTES: usize = 4 * 1024 * 1024;

#[derive(Default)]
pub struct Submission {
    pub fields: BTreeMap<String, String>,
    /// Each with its field's name.
    files: Vec<(String, Vec<u8>)>,
}

impl Submission {
    pub async fn read(mut request: Request) -> Reply<Self> {
        let content_type = request.headers().get(header::CONTENT_TYPE);
        if !content_type.is_some_and(|value| value.as_bytes().starts_with(b"multipart/")) {
            let Form(fields) = Form::from_request(request, &()).await?;
            return Ok(Self { fields, files: Vec::new() });
        }
        DefaultBodyLimit::max(MAX_UPLOAD_BYTES).apply(&mut request);
        let unreadable = || {
            let message = "The upload could not be read, or is far too large to be metadata or a certificate. Go back and choose another file.";
            Error::new(ErrorKind::Malformed, "request_body_invalid", message)
        };
        let mut parts = Multipart::from_request(request, &()).await.map_err(|_| unreadable())?;
        let mut submission = Self::default();
        while let Some(part) = parts.next_field().await.map_err(|_| unreadable())? {
            let (name, file_name) = (part.name().unwrap_or_default().to_owned(), part.file_name().map(str::to_owned));
            let bytes = part.bytes().await.map_err(|_| unreadable())?;
            match file_name {
                // What a browser sends for a field in which no file was chosen.
                Some(file_name) if file_name.is_empty() && bytes.is_empty() => {}
                Some(_) => submission.files.push((name, bytes.into())),
                None => drop(submission.fields.insert(name, String::from_utf8_lossy(&bytes).into_owned())),
            }
        }
        Ok(submission)
    }

    pub fn files(&self, field: &str) -> impl Iterator<Item = &[u8]> {
        self.files.iter().filter(move |(name, _)| name == field).map(|(_, file)| file.as_slice())
    }

    /// Trimmed, and empty if it was not sent.
    pub fn text(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", |value| value.trim())
    }
}
