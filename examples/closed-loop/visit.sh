#!/usr/bin/env bash
# One whole visit: are MEPs larger at the trough of mu in a decoded high state than at random?
# Copy this, put in your devices and your approved limits, and run it in a new folder for each
# person. Read docs/live.md first: no driver has met hardware. rehearse.sh runs it on emulators.
# If it is run again in the same folder, it skips the steps that have their table.
set -euo pipefail
: "${STREAM:?the options of your amplifier, such as --source rda:HOST}"
: "${STIMULATOR:?the options of your stimulator, such as --stimulator magpro:PORT}"
: "${EVENT:=A}" "${MUSCLE:=FDI}" "${LOOP_DELAY:=8ms}" "${MAX_INTENSITY:=80}" "${INTERVAL:=3}"
: "${START:=35}" "${HUNT:=25}" "${CURVE:=8}" "${REST:=180}" "${CALIBRATION:=300}" "${TEST:=60}"
: "${ALPHA:=0.05}" "${LIMITS:=}"

# fire NAME PULSES COMMAND...: a block of about that many pulses, with a quarter to spare.
fire() {
  [ -e "$1.parquet" ] || tmscli "${@:3}" $STREAM $STIMULATOR $LIMITS --event "$EVENT" \
    --emg "$MUSCLE" --loop-delay "$LOOP_DELAY" --min-interval "$INTERVAL" \
    --max-intensity "$MAX_INTENSITY" --arm --max-pulses $(($2 + $2 / 4 + 2)) -o "$1.parquet"
}
tables=()
show() { tables+=("$1") && tmscli show "$1"; }
report() { tmscli plot "${tables[@]}" -o report.html && echo "# The report is $PWD/report.html"; }
stop() { report && echo "# The visit stops here: $1" >&2 && exit 3; }

echo "# Check the devices"
tmscli probe $STREAM $STIMULATOR -o probe.parquet ||
  { tmscli show probe.parquet && [ "${DESPITE_PROBE:-}" ]; }

echo "# Find the motor threshold"
fire hunt "$HUNT" hunt --start "$START" --pulses "$HUNT"
show hunt.parquet

echo "# Measure a recruitment curve"
fire recruitment $((5 * CURVE)) trigger --target random --rmt hunt.parquet \
  --intensity 90,100,110,120,130 --repeats "$CURVE"
[ -e curve.parquet ] ||
  tmscli iocurve recruitment.parquet --intensity intensity_rmt_pct --model flexible -o curve.parquet
show curve.parquet

echo "# Record the EEG at rest, from one marker to a second, and calibrate on its mu rhythm"
[ -e rest.vhdr ] || tmscli trigger $STREAM $LIMITS --target random --intensity 0 --repeats 2 \
  --min-interval "$REST" --jitter 0 --record rest.vhdr -o rest.parquet
[ -e mu.parquet ] || tmscli phase-sim rest.vhdr --spatial hjorth:C3 --method rhythm \
  --loop-delay "$LOOP_DELAY" --max-range 99% --save-model mu.npz -o mu.parquet ||
  stop "there is no mu rhythm to aim at, for the reason above"
show mu.parquet

echo "# Give a calibration block, and learn which EEG precedes large MEPs"
fire calibration "$CALIBRATION" trigger --target random --rmt hunt.parquet --intensity 110 \
  --repeats "$CALIBRATION" --record calibration.vhdr
[ -e state.parquet ] || tmscli mep calibration.vhdr --emg "$MUSCLE" --event "$EVENT" |
  tmscli clean | tmscli label | tmscli features --kind spectral |
  tmscli decode --save-model state.npz | tmscli permtest -n 200 -o state.parquet
show state.parquet
tmscli show --json state.parquet | python3 -c "import json, sys
sys.exit(json.load(sys.stdin)['results']['permtest']['p_value'] > $ALPHA)" ||
  stop "this person has no state that can be decoded better than chance"

echo "# Trigger into the trough and the high state, mixed with random pulses"
fire triggered $((2 * TEST)) trigger --model mu.npz --model state.npz --target trough+high \
  --target random --rmt hunt.parquet --intensity 110 --repeats "$TEST" --record triggered.vhdr
tmscli contrast triggered.parquet --control random -o contrast.parquet
show contrast.parquet
report
