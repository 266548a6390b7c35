#!/bin/sh
# A whole study with sh and curl. Start `halfstep serve`, then run this; run it again to resume.
set -eu
url=${HALFSTEP_URL:-http://127.0.0.1:8000}/v1/studies
study=laser-sh
worker=rig-1 # each rig needs a name of its own

# Put your rig here: it gets the parameters in the study's order, and prints one number.
measure() {
    LC_ALL=C awk -v tilt="$1" -v focus="$2" 'BEGIN { print 1 - (tilt - 1.8)^2 / 25 - (focus - 1.35)^2 }'
}

# Every request can be repeated. Only the last line counts, since a failed try may print one too.
call() {
    curl -sS --max-time 60 --retry 9 --retry-all-errors --noproxy 127.0.0.1,localhost \
        -H "Authorization: ${HALFSTEP_TOKEN:+Bearer $HALFSTEP_TOKEN}" "$@" | tail -n 1
}

reply=$(call "$url?format=text" -d '{"name": "'$study'", "direction": "maximize", "budget": 60,
    "parameters": [{"name": "tilt", "low": -5, "high": 5}, {"name": "focus", "low": 0, "high": 2}]}')
case $reply in '{'*) ;; *) echo "cannot create the study: $reply" >&2; exit 1 ;; esac

trial=-1 value=
while true; do
    # Tells the last measurement, if there is one, and answers with a line like: measure 7 -0.4 1.1
    reply=$(call "$url/$study/next?format=text" -d worker=$worker -d trial="$trial" --data-urlencode value="$value")
    read -r action next tilt focus <<END
$reply
END
    case $action in
        measure) trial=$next; value=$(measure "$tilt" "$focus") || value=nan; value=${value:-nan} ;;
        wait) trial=-1 value=; sleep 1 ;;
        done) echo "best: tilt $tilt focus $focus"; exit 0 ;;
        *) echo "trial $trial, value $value was not told: $reply" >&2; exit 1 ;;
    esac
done
