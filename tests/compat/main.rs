//! The Rust interface of each release. README.md describes the other checks in this folder.

#[path = "0.1/rust_api.rs"]
mod release_0_1;
