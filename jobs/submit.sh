#!/bin/sh
# Runs this checkout's fleetsweep as a Ray job, with the arguments given. See docs/deploy.md.
# Ray reads RAY_AUTH_TOKEN, and RAY_API_SERVER_ADDRESS for a cluster that is not at 127.0.0.1:8265.
set -eu
cd "$(dirname "$0")/.."
exec ray job submit --address "${RAY_API_SERVER_ADDRESS:-http://127.0.0.1:8265}" \
  --runtime-env jobs/runtime-env.yaml -- python -m fleetsweep "$@"
