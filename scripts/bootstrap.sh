# Starts bootstrap.py with any Python, and first installs one if there is none.
set -eu
here=$(dirname "$0")

start() {
    for python in "${PYTHON:-python3}" python3 python python3.13 python3.12 python3.14 python3.11; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 8))' 2>/dev/null; then
            exec "$python" "$here/bootstrap.py" "$@"
        fi
    done
}

start "$@"
if command -v apt-get >/dev/null; then
    [ "$(id -u)" = 0 ] && sudo= || sudo=sudo
    echo "setup: installing python3" >&2
    $sudo apt-get -qq update >&2 || true
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends python3 >&2 || true
    start "$@"
fi
echo "setup: Python 3.11 or newer is needed; install it, or set PYTHON" >&2
exit 1
