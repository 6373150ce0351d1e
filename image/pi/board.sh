# shellcheck shell=bash disable=SC2034
# A Pi's firmware reads the kernel from the FAT partition.

ARCH=arm64 MACHINE=aarch64

# make_bootable FAT_FOLDER: the firmware, kernel, device trees and config.txt are raspi-firmware's.
make_bootable() {
    mv "$ROOT"/boot/firmware/* "$1"
    rm "$ROOT"/boot/initrd.img-* "$ROOT"/boot/vmlinuz-*
    echo "$KERNEL_LINE" >"$1/cmdline.txt"
}

write_boot_sector() { :; }
