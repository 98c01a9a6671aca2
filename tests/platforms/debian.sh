# Shared by the scripts beside it: a Debian 13 of their own, and a way to run commands in it without a network.
# They need root on Debian or Ubuntu, and keep what they install in $PLATFORMS.
set -euo pipefail

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
debian=${PLATFORMS:-$repository/.platforms}/debian13
[ "$(id -u)" = 0 ] || { echo "This needs root, to make a chroot and namespaces." >&2; exit 2; }

# Runs a command in the chroot. The first argument has more options for unshare. Mounts and processes end with it.
enter() {
    local options=$1; shift
    # shellcheck disable=SC2086,SC2016
    unshare $options --mount --pid --ipc --fork --kill-child bash -ec '
        root=$1 repository=$2; shift 2
        mount --bind "$root" "$root"
        mkdir -p "$root/mzd"
        mount --bind "$repository" "$root/mzd"
        mount -t proc none "$root/proc"
        mount --bind -o ro "$root/proc/sys" "$root/proc/sys"  # Or a package would change the kernel settings.
        mount --rbind /dev "$root/dev"
        mount --rbind /sys "$root/sys"
        mount -t tmpfs none "$root/run"
        mount -t tmpfs none "$root/dev/shm"
        exec chroot "$root" env --chdir=/mzd --unset=PIP_FIND_LINKS HOME=/root LANG=C.UTF-8 \
            PATH=/opt/venv/bin:/usr/sbin:/usr/bin "$@"
    ' bash "$debian" "$repository" "$@"
}

online() { enter "" "$@"; }

# With loopback alone. tini reaps the processes whose parents are killed.
offline() {
    enter "--net --uts" tini -g -- bash -ec 'ip link set lo up; hostname localhost; exec "$@"' bash "$@"
}

install_packages() {
    online dpkg --status "$@" >/dev/null 2>&1 && return
    online apt-get update -qq
    online env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

install_debian() {
    [ -e "$debian/.installed" ] && return
    command -v debootstrap >/dev/null || { apt-get update -qq && apt-get install -y -qq debootstrap; }
    rm -rf "$debian"
    mkdir -p "$debian"
    unshare --mount debootstrap --variant=minbase --include=ca-certificates,iproute2,procps,python3-venv,tini trixie "$debian"
    # No package may start a service, and downloads trust what this machine trusts.
    printf '#!/bin/sh\nexit 101\n' >"$debian/usr/sbin/policy-rc.d"
    chmod +x "$debian/usr/sbin/policy-rc.d"
    cp /etc/hosts "$debian/etc/"
    cp /etc/ssl/certs/ca-certificates.crt "$debian/usr/local/share/ca-certificates/host.crt"
    online update-ca-certificates
    touch "$debian/.installed"
}

# The checkout, in editable form.
install_mzd() {
    online test -e /opt/venv || online python3 -m venv /opt/venv
    online pip install --quiet --constraint requirements.lock --editable '.[cluster]' dask-jobqueue pytest
}

install_debian
