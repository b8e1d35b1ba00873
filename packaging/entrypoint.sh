#!/bin/sh
# Runs hornbase in the image. For a server that has no file of tokens, HORNBASE_TOKEN becomes its one admin token.
set -eu

if [ "${1:-}" = serve ] && [ -n "${HORNBASE_TOKEN:-}" ] && [ -z "${HORNBASE_TOKENS:-}" ]; then
    HORNBASE_TOKENS=$(mktemp)
    export HORNBASE_TOKENS
    printf '%s admin\n' "$HORNBASE_TOKEN" >"$HORNBASE_TOKENS"
fi
exec hornbase "$@"
