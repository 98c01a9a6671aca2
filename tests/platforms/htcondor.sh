#!/usr/bin/env bash
# Runs tests on a pool of Debian 13's HTCondor. Arguments replace the choice of tests.
source "$(dirname "$0")/debian.sh"

install_packages condor
install_mzd
# HTCondor runs no jobs for root.
online id tester >/dev/null 2>&1 || online useradd --create-home tester
offline condor_version
[ $# -gt 0 ] || set -- tests/study/workers/test_htcondor.py tests/study/test_python.py tests/study/store/test_results.py \
    tests/study/workers/test_certificate.py tests/study/upkeep tests/study/plugins/test_given_solver.py
offline setpriv --reuid=tester --regid=tester --init-groups env HOME=/home/tester PYTHONDONTWRITEBYTECODE=1 \
    pytest -p no:cacheprovider --on-htcondor "$@"
