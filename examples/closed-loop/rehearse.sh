#!/usr/bin/env bash
# Runs visit.sh in real time on an emulated NeurOne and MagPro, with a simulated person between
# them. No hardware is touched. At its full size that takes about 40 minutes; variables such as
# CALIBRATION=100 or INTERVAL=1.5 shorten it.
# Usage: rehearse.sh FOLDER [TEST [OPTION...]], with tmscli on the PATH. TEST is the number of
# triggered pulses, and the options are the person's, such as --rmt 42 --state-effect 0.
set -euo pipefail
visit=$(cd "$(dirname "$0")" && pwd)/visit.sh
mkdir -p "${1:?usage: rehearse.sh FOLDER [TEST [OPTION...]]}" && cd "$1"
amplifier=neurone:127.0.0.1:$((20000 + $$ % 10000))
cap=Fp1,Fp2,Fz,FC5,FC1,C3,Cz,C4,CP5,CP1,Pz,Oz

tmscli emulate --amplifier "$amplifier" --channels $cap --stimulator magpro:tms-port \
  --loop-delay 8ms "${@:3}" -q -o truth.parquet &
lab=$!
trap 'kill $lab 2>/dev/null; wait' EXIT
until [ -e tms-port ]; do kill -0 $lab && sleep 0.1 || exit 1; done

# A busy computer fails the probe, which need not end a rehearsal.
DESPITE_PROBE=1 STREAM="--source $amplifier --stream-channels $cap,FDI,APB --timeout 30" \
  STIMULATOR="--stimulator magpro:tms-port" TEST=${2:-60} "$visit"
