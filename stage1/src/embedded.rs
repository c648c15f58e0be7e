//! What `build.rs` packed into the binary.

use crate::archive::Archive;
use crate::digest::Digest;

pub static SOURCES: Archive = Archive::from_static(include_bytes!(concat!(env!("OUT_DIR"), "/sources")));
pub static SOURCES_DIGEST: Digest = Digest(*include_bytes!(concat!(env!("OUT_DIR"), "/sources.sha256")));
pub static CORPUS: Archive = Archive::from_static(include_bytes!(concat!(env!("OUT_DIR"), "/corpus")));
