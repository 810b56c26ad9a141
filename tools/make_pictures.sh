#!/usr/bin/env bash
# Follows docs/tutorial.md in a new folder, and copies its pictures to docs/images.
# Usage: make_pictures.sh FOLDER, with tmscli and chromium on the PATH.
set -euo pipefail
docs=$(cd "$(dirname "$0")/../docs" && pwd)
mkdir "${1:?usage: make_pictures.sh FOLDER}" && cd "$1"

awk '/^```/ { inside = ($0 == "```sh"); next } inside' "$docs/tutorial.md" > tutorial.sh
bash -eo pipefail tutorial.sh

flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
  --disable-component-update --disable-sync --user-data-dir=profile)
[ "$(id -u)" != 0 ] || flags+=(--no-sandbox) # Chromium does not start as root without it
chromium "${flags[@]}" --window-size=1200,760 --screenshot=review.png sub-01_pre.html

mkdir -p "$docs/images"
cp ./*.png "$docs/images"
