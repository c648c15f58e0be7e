#!/bin/sh
# Builds the Rust half of the toolchain, and with it the self-hosted compiler.
# Arguments go to `gruel bootstrap`.
set -eu
cd "$(dirname "$0")"
cargo build --release --locked --target-dir target
exec target/release/gruel bootstrap "$@"
