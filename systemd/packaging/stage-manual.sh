#!/usr/bin/env bash
# Copies the manual and the examples to a folder, and points the manual's links at where things are there.
# usage: stage-manual.sh FOLDER   (from the top folder)
set -euo pipefail
doc=$1

install -D -m 644 LICENSE "$doc/copyright"
cp -r README.md docs "$doc/"
cp -r configs "$doc/examples"
find "$doc/examples" \( -name '*.go' -o -name testdata \) -prune -exec rm -r {} +
mv "$doc"/examples/{examples,logs}
cp -r io/arduino "$doc/examples/"
find "$doc" -name '*.md' -exec sed -E -i \
  -e 's,\]\(((\.\./)*)LICENSE\),](\1copyright),g' \
  -e 's,\]\(((\.\./)*)configs/examples/,](\1examples/logs/,g' \
  -e 's,\]\(((\.\./)*)(configs|io)/,](\1examples/,g' {} +
