#!/usr/bin/env bash
# Are MEPs larger at the trough of mu than at its peak? A whole experiment, in real time, on an
# emulated NeurOne and MagPro with a simulated person between them. No hardware is touched.
# Usage: rehearse.sh NEW_FOLDER [REPEATS], with tmscli on the PATH.
# REPEATS is the number of pulses at each phase; the default, 60, takes about five minutes.
set -euo pipefail
folder=${1:?usage: rehearse.sh NEW_FOLDER [REPEATS]} repeats=${2:-60}
mkdir -p "$folder" && cd "$folder"
eeg=neurone:127.0.0.1:$((20000 + $$ % 10000))

echo "# Calibrate on three minutes of rest"
tmscli simulate --pulses 0 --duration 180 -o rest.vhdr
tmscli phase-sim rest.vhdr --spatial hjorth:C3 --method rhythm --loop-delay 8ms \
  --save-model mu.npz | tmscli show

echo "# Switch on the lab, whose pulses land 8 ms after their command"
tmscli emulate --amplifier "$eeg" --stimulator magpro:tms-port --loop-delay 8ms -q \
  -o truth.parquet &
lab=$!
trap 'kill $lab 2>/dev/null; wait' EXIT

echo "# Stimulate at both phases, in random order"
tmscli trigger --source "$eeg" --stream-channels rest.vhdr --timeout 30 --event A \
  --model mu.npz --target peak --target trough --repeats "$repeats" \
  --stimulator magpro:tms-port --intensity 55 --arm --max-pulses $((2 * repeats)) \
  --log-file log.csv --record run.vhdr -o pulses.parquet
kill $lab && wait $lab && trap - EXIT
tmscli show pulses.parquet

echo "# Measure the MEPs, and compare the phases"
tmscli mep run.vhdr --emg FDI --event A | tmscli join - pulses.parquet -o trials.parquet
tmscli contrast trials.parquet -o contrast.parquet
tmscli show contrast.parquet
