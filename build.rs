//! Makes the bindings to cddlib, with the feature `cdd`. Without it there is nothing to do.

fn main() {
    println!("cargo::rerun-if-changed=vendor/cdd.h");
    #[cfg(feature = "cdd")]
    bind_cddlib();
}

#[cfg(feature = "cdd")]
fn bind_cddlib() {
    let bindings = bindgen::Builder::default()
        .header("vendor/cdd.h")
        .allowlist_function("dd_(set_global_constants|CreateMatrix|DDMatrix2Poly|CopyGenerators)")
        .allowlist_function("dd_Free(Matrix|Polyhedra)|set_(addelem|member)")
        .allowlist_function("__gmpq_(set|get)_str|__gmpz_sizeinbase")
        .generate_comments(false)
        .generate()
        .expect("the feature `cdd` needs cddlib, GMP and libclang (Debian: libcdd-dev, libclang-dev)");
    let folder = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    bindings.write_to_file(folder.join("cdd.rs")).expect("the bindings can be written");
    // pkg-config would name the floating-point build.
    println!("cargo::rustc-link-lib=cddgmp");
    println!("cargo::rustc-link-lib=gmp");
}
