# shellcheck shell=bash
# The first layer: Debian with its kernel, and nothing of Standin.

SUITE=trixie

# make_base FOLDER
make_base() {
    local packages
    packages=$(grep -hv '^#' "$HERE/packages.txt" "$HERE/$BOARD/packages.txt" | xargs)
    # The initramfs is made once, at the end: in emulation each one takes minutes.
    # shellcheck disable=SC2016  # mmdebstrap gives each hook the root as $1.
    INITRD=No mmdebstrap --mode=root --variant=apt --architectures="$ARCH" \
        --skip=check/qemu --components=main,non-free-firmware --include="$packages" \
        --dpkgopt='path-exclude=/usr/share/doc/*' \
        --dpkgopt='path-include=/usr/share/doc/*/copyright' \
        --dpkgopt='path-exclude=/usr/share/man/*' \
        --dpkgopt='path-exclude=/usr/share/locale/*' \
        --customize-hook='echo RESUME=none > "$1/etc/initramfs-tools/conf.d/resume"' \
        --customize-hook='chroot "$1" sh -c "update-initramfs -c -k \$(ls /usr/lib/modules)"' \
        "$SUITE" "$1" ${MIRROR:+"$MIRROR"}
}
