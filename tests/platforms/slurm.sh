#!/usr/bin/env bash
# Runs the Slurm tests on Debian 13's Slurm. Arguments go to pytest.
source "$(dirname "$0")/debian.sh"

install_packages gcc libc6-dev munge slurm-wlm
install_mzd
offline dpkg-query --show slurm-wlm
offline env NUMBA_CACHE_DIR=/opt/kernels PYTHONDONTWRITEBYTECODE=1 \
    pytest -p no:cacheprovider tests/study/workers/test_slurm.py "$@"
