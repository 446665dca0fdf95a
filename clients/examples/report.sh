#!/bin/sh
# Usage: report.sh [URL [SCENE]]. Sends one report as JSON and one as CSV.
set -eu
reports="${1:-http://localhost:8000}/v1/scenes/${2:-default}/reports"

curl -sS --fail-with-body "$reports" -H 'Content-Type: application/json' -d '{"node": "radar",
  "tracks": [{"id": "7", "times": [0, 1], "positions": [[0, 0], [9, 1]]}]}'

printf 'time,track,x,y\n0,a,2,0\n1,a,11,1\n' |
  curl -sS --fail-with-body "$reports?node=camera" -H 'Content-Type: text/csv' --data-binary @-
