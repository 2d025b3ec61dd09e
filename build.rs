//! Compiles the C++ interface, if the `cxx` feature asks for it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "cxx")]
    {
        for path in ["src/capi", "include/modalith.h", "include/modalith.hpp"] {
            println!("cargo::rerun-if-changed={path}");
        }
        println!("cargo::rerun-if-env-changed=MODALITH_WERROR");
        cxx_build::bridge("src/capi/bridge.rs")
            .file("src/capi/modalith.cpp")
            .includes(["include", "src/capi"])
            .std("c++17")
            .warnings_into_errors(std::env::var_os("MODALITH_WERROR").is_some())
            .compile("modalith_cxx");
    }
}
