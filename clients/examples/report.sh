#!/bin/sh
# Usage: report.sh [URL [SCENE]]. Sends one report as JSON and one as CSV.
set -eu
url="${1:-http://localhost:8000}"
reports="${url%/}/v1/scenes/${2:-default}/reports"

# To curl, a redirect or a proxy's login page is a success too. So look for the acknowledgement.
send() {
  answer=$(curl -sS "$@")
  case "$answer" in
    '{"scene":'*'"duplicate":'*) printf '%s\n' "$answer" ;;
    *) printf 'not delivered: %s\n' "$answer" >&2 && return 1 ;;
  esac
}

send "$reports" -H 'Content-Type: application/json' -d '{"node": "radar",
  "tracks": [{"id": "7", "times": [0, 1], "positions": [[0, 0], [9, 1]]}]}'

printf 'time,track,x,y\n0,a,2,0\n1,a,11,1\n' |
  send "$reports?node=camera" -H 'Content-Type: text/csv' --data-binary @-
