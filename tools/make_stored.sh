#!/usr/bin/env bash
# Write the small files of tests/stored for a new format version. Never run it over a released one.
# Usage: make_stored.sh FOLDER, with tmscli on the PATH.
set -euo pipefail
mkdir "$1"
stored=$(cd "$1" && pwd)
# Tables remember where their recordings were, so work in a folder with a plain name.
mkdir /tmp/tmscli-stored && cd /tmp/tmscli-stored
trap 'rm -r /tmp/tmscli-stored' EXIT

person=(--channels C3,FC1,FC5,CP1,CP5 --state-effect 10 -q)
tmscli simulate "${person[@]}" --pulses 60 --interval 2 -o trials.vhdr
tmscli simulate "${person[@]}" --pulses 0 --duration 100 -o rest.vhdr
mkdir out
tmscli mep trials.vhdr --emg FDI | tmscli label --extremes 24 -o labels.parquet

tmscli features labels.parquet --band alpha --band beta | tmscli decode --save-model out/lda.npz |
  tmscli permtest -n 20 -o out/power.parquet
tmscli features labels.parquet --kind analytic --band 8 13 --window -0.305 -0.005 --resample 50 |
  tee analytic.parquet | tmscli decode --save-model out/acsp.npz -o out/analytic.npz
for method in csp riemann; do
  tmscli decode analytic.parquet --method $method --save-model out/$method.npz > /dev/null
done
# What each decoder made of the stored trials, for later versions to reproduce.
for pair in lda:power.parquet {acsp,csp,riemann}:analytic.npz; do
  tmscli predict "out/${pair#*:}" --model "out/${pair%:*}.npz" -q -o scored.npz
  python -c 'import numpy, sys; numpy.savetxt(sys.argv[1], numpy.load("scored.npz")["score"], "%.9g")' \
    "out/${pair%:*}-scores.txt"
done
for method in learned ar echt etp sspe; do
  tmscli phase-sim rest.vhdr --method $method --save-model out/$method.npz > /dev/null
done
tmscli trigger --source replay:rest.vhdr --speed max --model out/learned.npz --target trough \
  --max-pulses 5 --log-file out/pulses.csv -o out/pulses.parquet
mv out/* "$stored"
