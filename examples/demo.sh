#!/usr/bin/env bash
# From a recording to a tested decoder and a dry-run trigger, on a simulated person.
# Usage: demo.sh [FOLDER], with tmscli on the PATH.
set -euo pipefail
mkdir -p "${1:-demo}" && cd "${1:-demo}"

step() {
  printf '\n# %s\n$ %s\n' "$1" "$2"
  bash -o pipefail -c "$2"
}

step "A typical simulated person: 600 pulses with EEG and EMG, and four minutes of rest" \
  "tmscli simulate --seed 4 -o sub-01.vhdr &&
  tmscli simulate --seed 4 --pulses 0 --duration 240 -o rest.vhdr"

step "Does the EEG before a pulse predict the size of the MEP?" \
  "tmscli mep sub-01.vhdr --emg FDI | tmscli label | tmscli features --kind spectral |
  tmscli decode --save-model state.npz | tmscli permtest -n 500 | tee sub-01.parquet | tmscli show"

step "How well could the trough of this person's mu rhythm be hit?" \
  "tmscli phase-sim rest.vhdr --spatial hjorth:C3 --method rhythm --save-model mu.npz | tmscli show"

step "Rehearse on the rest recording: fire at the trough while the state is high" \
  "tmscli trigger --source replay:rest.vhdr --speed max --model mu.npz --model state.npz \\
  --target trough --state high --max-pulses 20 | tee pulses.parquet | tmscli show"

printf '\nThe recordings, tables and models are in %s\n' "$PWD"
