#!/bin/sh
# Makes sure of what pip cannot install. With "test", also what the tests need.
# Installs it when run as root on Debian or Ubuntu; otherwise prints the line that does.
set -eu
python=${PYTHON:-python3}

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "EpiBoletim needs Python 3.11 or later. Name one with: make PYTHON=python3.12 ..." >&2
    exit 1
fi

has_library() {
    "$python" -c 'import ctypes.util, sys; sys.exit(not ctypes.util.find_library(sys.argv[1]))' "$1"
}

missing=""
"$python" -c 'import ensurepip' 2>/dev/null || missing="$missing python3-venv"
if [ "$(uname)" = Darwin ]; then
    has_library pango-1.0 && exit 0
    printf 'WeasyPrint needs Pango. Install it with:\n  brew install pango\n' >&2
    exit 1
fi
has_library pango-1.0 || missing="$missing libpango-1.0-0"
has_library pangoft2-1.0 || missing="$missing libpangoft2-1.0-0"
has_library harfbuzz-subset || missing="$missing libharfbuzz-subset0"
[ -n "$(find /usr/share/fonts -type f -name '*.[ot]tf' 2>/dev/null | head -n 1)" ] || missing="$missing fonts-dejavu-core"

# Without these, the tests that need them are skipped: worth installing, not worth stopping for.
optional=""
if [ "${1:-}" = test ]; then
    command -v chromium >/dev/null || command -v chromium-browser >/dev/null || optional="$optional chromium"
    command -v pdftotext >/dev/null || optional="$optional poppler-utils"
    command -v git >/dev/null || optional="$optional git"
fi

[ -n "$missing$optional" ] || exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing system packages:$missing$optional"
    apt-get update -qq
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive exec apt-get install -y -qq --no-install-recommends $missing $optional
fi
printf 'System packages are missing. On Debian or Ubuntu, install them with:\n  sudo apt-get install -y%s\n' \
    "$missing$optional" >&2
[ -z "$missing" ]
