# shellcheck shell=bash
# The root: the base, the Python libraries, deploy/install, and what only an image has.

# in_root FOLDER COMMAND...: with no network, and with mounts that end with the command.
in_root() {
    env -i PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 \
        unshare --mount --net --pid --fork --mount-proc="$1/proc" chroot "$@"
}

# with_folder FOLDER ROOT COMMAND...: the command finds the folder as /mnt.
with_folder() {
    mount --bind "$1" "$2/mnt"
    in_root "${@:2}"
    umount "$2/mnt"
}

# pip_for_board FOLDER ARGUMENT...: this machine's pip, so that nothing is emulated.
pip_for_board() {
    local minor platforms=(--platform "manylinux2014_$MACHINE") link
    for minor in {17..41}; do
        platforms+=(--platform "manylinux_2_${minor}_$MACHINE")
    done
    link=$(readlink "$WORK/base/usr/bin/python3")
    "$PYTHON" -m pip install --quiet --disable-pip-version-check --root-user-action=ignore \
        --no-compile --no-warn-conflicts --only-binary=:all: \
        --python-version "${link#python}" "${platforms[@]}" \
        --constraint "$SOURCE/constraints.txt" --target "$@"
    # The scripts name this machine's Python, and direct_url.json its folders.
    rm -rf "${1:?}/bin" "$1"/*.dist-info/direct_url.json
}

make_libraries() {
    pip_for_board "$1" --requirement "$WORK/requirements.txt"
    find "$1/numpy" "$1/pynetdicom" -type d -name tests -prune -exec rm -r {} +
    # The root is read-only, so Python would otherwise compile them at every start.
    with_folder "$1" "$WORK/base" python3 -B -m compileall -q -j 0 /mnt
}

make_root() {
    local given=$WORK/given
    rm -rf --one-file-system "$ROOT" "$given"
    cp -a "$WORK/base" "$ROOT"
    mkdir "$given"
    cp -a "$SOURCE/deploy" "$given/deploy"
    cp -al "$WORK/libraries" "$given/libraries"
    pip_for_board "$given/libraries" --no-deps "$SOURCE"
    with_folder "$given" "$ROOT" /mnt/deploy/install --libraries /mnt/libraries --firewall
    rm -r "$given"

    (cd "$HERE/files" && find . -type f -printf '%P\n') | while read -r path; do
        install -D -m "$([[ $path == usr/* ]] && echo 755 || echo 644)" "$HERE/files/$path" "$ROOT/$path"
    done
    echo LANG=C.UTF-8 >"$ROOT/etc/locale.conf"
    mkdir -p "$ROOT/data" "$ROOT/boot/firmware"
    in_root "$ROOT" systemctl --quiet enable standin-card.service standin-lab.service standin-lab.path
    in_root "$ROOT" systemctl --quiet mask getty@.service serial-getty@.service getty-static.service \
        NetworkManager-wait-online.service sshd-keygen.service apt-daily.timer \
        apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_all.timer e2scrub_reap.service \
        grub-common.service
    forget_this_build
}

# Each box makes its own keys and IDs, and knows nothing of the machine that built it.
forget_this_build() {
    rm -f "$ROOT"/etc/ssh/ssh_host_* "$ROOT/var/lib/dbus/machine-id" \
        "$ROOT/var/lib/systemd/random-seed" "$ROOT/var/lib/systemd/credential.secret"
    find "$ROOT/run" "$ROOT/tmp" "$ROOT/var/cache" "$ROOT/var/log" -type f -delete
    : >"$ROOT/etc/machine-id"
    ln -sf /run/NetworkManager/resolv.conf "$ROOT/etc/resolv.conf"
    # systemd starts no earlier than this file's date.
    touch "$ROOT/usr/lib/clock-epoch"
}

list_contents() {
    echo "# $NAME, from $(git -c safe.directory="$SOURCE" -C "$SOURCE" describe --always --dirty 2>/dev/null || echo 'no git commit')"
    echo "# Debian packages"
    dpkg-query --admindir="$ROOT/var/lib/dpkg" --show --showformat='${Package} ${Version}\n'
    echo "# Python packages"
    find "$ROOT"/opt/standin/python/lib/*/site-packages -maxdepth 1 -name '*.dist-info' -printf '%f\n' \
        | sed 's/\.dist-info$//; s/-/ /' | sort -f
}
