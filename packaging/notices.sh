#!/usr/bin/env bash
# Prints the crates of others that hornbase is built from on this machine, and their licence files. It needs jq.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C

# Name, version, licence, authors and folder of each crate that the binary reaches by ordinary dependencies.
crates=$(cargo metadata --locked --format-version 1 --filter-platform "$(rustc --print host-tuple)" | jq --raw-output '
    (.resolve.nodes | map({key: .id, value: [.deps[] | select(any(.dep_kinds[]; .kind == null)).pkg]})
        | from_entries) as $needs
    | def reach: (. + map($needs[.][]) | unique) as $more | if $more == . then . else $more | reach end;
    ([.packages[] | select(.name == "hornbase").id] | reach) as $used
    | .packages[] | select(.source != null and (.id | IN($used[])))
    | [.name, .version, .license // "see its files",
        (.authors | if . == [] then "its contributors" else join(", ") end), (.manifest_path | rtrimstr("/Cargo.toml"))]
    | @tsv' | sort)

echo "Hornbase is built from the Rust standard library (MIT OR Apache-2.0) and these crates."
echo "Their licence files follow. Where a crate has none, we use it under LICENSE-APACHE."
echo

declare -A owners file_of
digests=()
while IFS=$'\t' read -r name version licence authors folder; do
    echo "$name $version ($licence), by $authors"
    # Deep files count too: some crates carry C code or tables with licences of their own.
    files=$(find "$folder" -type f -regextype posix-extended ! -name '*.rs' \
        -iregex '.*/(licen[cs]e|unlicense|copying|copyright|notice)[^/]*' | sort)
    if [[ -z $files ]]; then
        [[ $licence == *Apache-2.0* && $licence != *AND* ]] && continue
        echo "error: $name $version has no licence file, and Apache-2.0 is not among its choices" >&2
        exit 1
    fi
    # Many crates have the same text, which is then printed once.
    while read -r digest file; do
        [[ -v "file_of[$digest]" ]] || digests+=("$digest")
        file_of[$digest]=$file
        owners[$digest]+="$name $version: ${file#"$folder"/}"$'\n'
    done < <(xargs --delimiter '\n' sha256sum <<<"$files")
done <<<"$crates"

rule=$(printf '=%.0s' {1..80})
for digest in "${digests[@]}"; do
    printf '\n%s\n%s%s\n\n' "$rule" "${owners[$digest]}" "$rule"
    cat "${file_of[$digest]}"
done
