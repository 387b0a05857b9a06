//! Names the shared library, so that a program finds it by that name and not by the path that it was linked from.

fn main() {
    match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("linux") => println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libmyria.so"),
        Ok("macos") => println!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/libmyria.dylib"),
        _ => {}
    }
    println!("cargo::rerun-if-changed=build.rs");
}
