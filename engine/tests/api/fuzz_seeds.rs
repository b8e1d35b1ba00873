//! Plays the fuzzer's seeds, among which are the inputs that once failed.

#[path = "../../../fuzz/src/targets/mod.rs"]
mod targets;

use std::{fs, path::Path};

#[test]
fn every_seed_passes_its_target() {
    for (name, target) in targets::ALL {
        for seed in
            fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../fuzz/seeds").join(name)).unwrap()
        {
            let path = seed.unwrap().path();
            println!("{}", path.display());
            target(&fs::read(path).unwrap());
        }
    }
}
