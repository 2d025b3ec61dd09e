//! The Rust half of the PETSc plugin. The C files beside it fill PETSc's tables, and call what is here through
//! `bridge.h`, which cbindgen makes from these files. No PETSc type is mirrored in Rust.
//!
//! Every function trusts the shim: pointers are valid for the lengths that come with them. A callback into the shim
//! returns nonzero for a failure, whose PETSc error the shim keeps.

#![expect(non_camel_case_types, reason = "these are the names in C")]

mod advice;
mod arrays;
mod boundary;
mod direct;
mod ksp;
mod mlms;
mod pc;
mod pfem;
mod settings;
mod symsor;
