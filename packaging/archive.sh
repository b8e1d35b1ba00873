#!/usr/bin/env bash
# Builds a release archive and its checksum, and prints the archive's path.
#
#   packaging/archive.sh [BINARY [FOLDER]]
#
# BINARY is a hornbase that is built already, and runs on this machine. FOLDER is dist/ unless it is given.
# The notices need cargo and jq.
set -euo pipefail

root=$(realpath "$(dirname "$0")/..")
folder=$(realpath --canonicalize-missing "${2:-$root/dist}")
if (($# > 0)); then
    binary=$(realpath --canonicalize-existing "$1")
    cd "$root"
else
    cd "$root"
    cargo build --locked --release --package hornbase
    binary=$(realpath "${CARGO_TARGET_DIR:-target}/release/hornbase")
fi

version=$("$binary" --version)
name="hornbase-${version#hornbase }-$(uname -m)-$(uname -s | tr '[:upper:]' '[:lower:]')"
scratch=$(mktemp --directory)
trap 'rm -r "$scratch"' EXIT
contents="$scratch/$name"

mkdir -p "$contents/completions" "$folder"
install -m 755 "$binary" "$contents/hornbase"
cp -r README.md CHANGELOG.md CONTRIBUTING.md LICENSE-APACHE LICENSE-MIT docs examples "$contents"
install -D -m 644 migrations/README.md "$contents/migrations/README.md" # docs/storage.md links to it.
packaging/notices.sh >"$contents/THIRD-PARTY-NOTICES"
"$binary" completions bash >"$contents/completions/hornbase.bash"
"$binary" completions fish >"$contents/completions/hornbase.fish"
"$binary" completions zsh >"$contents/completions/_hornbase"

tar --create --gzip --file "$folder/$name.tar.gz" --directory "$scratch" \
    --sort name --owner 0 --group 0 --numeric-owner --mode u+rwX,go=rX "$name"
(cd "$folder" && sha256sum "$name.tar.gz" >"$name.tar.gz.sha256")
echo "$folder/$name.tar.gz"
