# Sourced by the other scripts: `install_project EXTRAS` installs the project with those extras
# into .venv, unless that was done for the same pyproject.toml, and puts .venv on the PATH.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${FASTCOLOR_VENV:-$root/.venv}

find_python() {
    for python in ${PYTHON:-python3 python python3.13 python3.12 python3.11}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            return
        fi
    done
    echo "Python 3.11 or later is needed; set PYTHON to its path" >&2
    exit 2
}

install_project() {
    local marker="$venv/installed-${1:-plain}"
    if [ ! -x "$venv/bin/pip" ]; then
        find_python
        "$python" -m venv "$venv"
    fi
    if ! cmp -s "$root/pyproject.toml" "$marker"; then
        echo "Installing into $venv" >&2
        local project=(--editable "$root${1:+[$1]}")
        local pip=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check)
        # uv is several times faster, but reads none of pip's settings, such as a private index.
        { "${pip[@]}" uv && "$venv/bin/uv" pip install --quiet --compile-bytecode \
            --python "$venv/bin/python" "${project[@]}"; } >&2 || "${pip[@]}" "${project[@]}" >&2
        cp "$root/pyproject.toml" "$marker"
    fi
    export PATH="$venv/bin:$PATH"
}
