//! What can be tried of the image and the Compose file without a container engine.

use std::{fs, path::Path, process::Command};

use reqwest::Method;

use crate::harness::{Folder, send};

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn the_entry_point_makes_its_token_without_a_temporary_folder() {
    let folder = Folder::new();
    let mut command = Command::new("/bin/sh");
    command.arg(root().join("packaging/entrypoint.sh")).args(["serve", "--listen", "127.0.0.1:0"]);
    command.current_dir(folder.path("")).env_clear();
    command.env("PATH", crate::harness::binary().parent().unwrap());
    let server = folder.start(command.env("TMPDIR", folder.path("missing")).env("HORNBASE_TOKEN", "$es`ame"));
    assert_eq!(send(server.request(Method::PUT, "/v1/db/shop")).await.0, 401);
    assert_eq!(send(server.request(Method::PUT, "/v1/db/shop").bearer_auth("$es`ame")).await.0, 200);
}

#[test]
fn compose_passes_on_every_setting_that_the_image_does_not_fix() {
    let compose = fs::read_to_string(root().join("docker-compose.yml")).unwrap();
    let help = Folder::new().run(&["serve", "--help"]).ok();
    let variables =
        Vec::from_iter(help.split("[env: ").skip(1).filter_map(|rest| rest.split(['=', ']']).next()));
    assert!(variables.contains(&"HORNBASE_RESIDENCY"), "{help}");
    for name in variables.into_iter().filter(|name| !["HORNBASE_DATA", "HORNBASE_LISTEN"].contains(name)) {
        assert!(compose.contains(&format!("\n  {name}:\n")), "docker-compose.yml lacks {name}");
    }
}
