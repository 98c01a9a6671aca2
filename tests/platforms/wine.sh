#!/usr/bin/env bash
# Runs the quick tests with Windows Python under Wine. It needs micromamba. Arguments go to pytest.
source "$(dirname "$0")/debian.sh"

command -v micromamba >/dev/null || { echo "This needs micromamba, to fetch Python for Windows." >&2; exit 2; }
install_packages wine wine64
python=/opt/windows-python
[ -e "$debian$python/python.exe" ] ||
    micromamba create --quiet --yes --prefix "$debian$python" --platform win-64 --channel conda-forge python=3.11

# pip would read the lock file's markers as for Linux.
online test -e /opt/uv || { online python3 -m venv /opt/uv && online /opt/uv/bin/pip install --quiet uv; }
online /opt/uv/bin/uv pip install --quiet --python /usr/bin/python3 --python-platform windows --python-version 3.11 \
    --target "$python/Lib/site-packages" --constraints requirements.lock --requirements pyproject.toml \
    --extra cluster --extra dashboard --extra world openpyxl pytest pytest-xdist
echo 'Z:\mzd' >"$debian$python/Lib/site-packages/mzd.pth"
cp "$repository/tests/platforms/coarse_clock.py" "$debian$python/Lib/site-packages/"
echo 'import coarse_clock' >"$debian$python/Lib/site-packages/coarse_clock.pth"

# Wine's own C runtime lacks functions that NumPy calls, so conda-forge's goes first.
under_wine() {
    offline env WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b;mscoree,mshtml=' WINEPATH="Z:$python;Z:$python/Library/bin" \
        PYTHONPYCACHEPREFIX='C:\pycache' NUMBA_CACHE_DIR='C:\kernels' PYTHONDONTWRITEBYTECODE= \
        bash -o pipefail -c 'wine "$@" </dev/null 2>&1 | cat; status=$?; wineserver --kill --wait; exit $status' bash "$python/python.exe" "$@"
}
under_wine -m mzd compile
[ $# -gt 0 ] || set -- -n 2 --dist worksteal -m "not slow"
under_wine -m pytest -p no:cacheprovider "$@"
