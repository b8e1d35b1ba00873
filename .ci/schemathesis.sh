#!/usr/bin/env bash
# Sends a scratch server on loopback requests that are made from its own /openapi.json, valid and not, and
# fails on a status from 500 up or a reply off the schema.
#
# Usage: schemathesis.sh BINARY [EXAMPLES [SEED]]. It needs python3 with its venv module.
set -euo pipefail
binary=$(realpath "$1")
tools=${XDG_CACHE_HOME:-$HOME/.cache}/hornbase/schemathesis-4.32.5
if [[ ! -x $tools/bin/schemathesis ]]; then
    python3 -m venv "$tools"
    "$tools/bin/pip" install --quiet "schemathesis==${tools##*-}"
fi

scratch=$(mktemp --directory)
cd "$scratch"
echo 'n(1). n(2). a :- n(_).' >facts.pl
printf '%s\n' 'tester admin' >tokens
# The timeout ends the waits for generations that never come.
coproc server { exec "$binary" serve facts.pl --listen 127.0.0.1:0 --tokens tokens --timeout 50ms; }
server_id=$!
trap 'kill "$server_id"; wait; rm -r "$scratch"' EXIT
read -r banner <&"${server[0]}"

# A watch never ends, so only its first event is read.
# Most names that it makes up are of no database, so the routes that work on one are given `default`.
cat >schemathesis.toml <<'END'
max-stream-events = 1

[[operations]]
include-path-regex = '/v1/db/\{db\}/'
parameters = { db = "default" }
END
"$tools/bin/schemathesis" run "${banner##* }/openapi.json" --header 'Authorization: Bearer tester' \
    --checks not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance \
    --checks response_schema_conformance,unsupported_method \
    --max-examples "${2:-10}" --seed "${3:-1}" --generation-database none --no-color
