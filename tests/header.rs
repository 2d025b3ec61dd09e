//! The C headers are what cbindgen makes. `MODALITH_BLESS=1 cargo test --test header` rewrites them.

use std::path::Path;

fn check(header: &str, config: &str, sources: &[&str]) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let builder =
        cbindgen::Builder::new().with_config(cbindgen::Config::from_file(root.join(config)).unwrap());
    let builder = sources.iter().fold(builder, |builder, source| builder.with_src(root.join(source)));
    let mut made = Vec::new();
    builder.generate().unwrap().write(&mut made);
    if std::env::var_os("MODALITH_BLESS").is_some() {
        std::fs::write(root.join(header), &made).unwrap();
    }
    assert!(std::fs::read(root.join(header)).unwrap() == made, "{header} has drifted from {sources:?}");
}

#[test]
fn the_c_header_is_up_to_date() {
    check("include/modalith.h", "cbindgen.toml", &["src/boundary/status.rs", "src/capi/mod.rs"]);
}

#[test]
fn the_shims_header_is_up_to_date() {
    check("src/petsc/bridge.h", "src/petsc/cbindgen.toml", &["src/petsc/mod.rs"]);
}
