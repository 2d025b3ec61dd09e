//! The C header is what cbindgen makes. `MODALITH_BLESS=1 cargo test --test header` rewrites it.

use std::path::Path;

#[test]
fn the_c_header_is_up_to_date() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut made = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("src/capi/mod.rs"))
        .generate()
        .unwrap()
        .write(&mut made);
    let path = root.join("include/modalith.h");
    if std::env::var_os("MODALITH_BLESS").is_some() {
        std::fs::write(&path, &made).unwrap();
    }
    assert!(std::fs::read(&path).unwrap() == made, "include/modalith.h has drifted from src/capi");
}
