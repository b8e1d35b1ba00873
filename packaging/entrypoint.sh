#!/bin/sh
# Runs hornbase in the image. For a server that has no file of tokens, HORNBASE_TOKEN becomes its one admin token.
set -eu

if [ "${1:-}" = serve ] && [ -n "${HORNBASE_TOKEN:-}" ] && [ -z "${HORNBASE_TOKENS:-}" ]; then
    # The image's shell passes a short here-document through a pipe, so no folder has to be writable.
    export HORNBASE_TOKENS=/dev/fd/3
    exec hornbase "$@" 3<<END
$HORNBASE_TOKEN admin
END
fi
exec hornbase "$@"
