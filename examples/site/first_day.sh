#!/bin/sh
# A health centre's first day, with the simulator in place of the sensor: first_day.sh NEW_FOLDER
set -eu
export GLUCOEDGE_DATA="$1"

mkdir -m 700 "$GLUCOEDGE_DATA"
cat >"$GLUCOEDGE_DATA/settings.yaml" <<'SETTINGS'
name: Riverside health centre
device: sim://
unit: mmol/L
SETTINGS

glucoedge doctor
echo "only for this example" | glucoedge operators add nurse
glucoedge clock confirm "$(date +%F)" --time "$(date +%H:%M)"

# A real site installs bundles that were trained on real rounds.
glucoedge demo --install
glucoedge people add p-17 --medication none
glucoedge calibrate p-17 --reference 6.5
glucoedge measure p-17

glucoedge backup "$GLUCOEDGE_DATA.zip"
glucoedge status --check
