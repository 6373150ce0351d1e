# shellcheck shell=bash disable=SC2034
# A PC starts GRUB, from the boot sector with a BIOS and from the FAT partition with UEFI.

ARCH=amd64 MACHINE=x86_64

# make_bootable FAT_FOLDER
make_bootable() {
    local grub=$ROOT/boot/grub modules=(part_msdos ext2 search_fs_uuid linux boot)
    mkdir -p "$grub" "$1/EFI/BOOT"
    cat >"$grub/start.cfg" <<END
search.fs_uuid $ROOT_UUID root
linux /vmlinuz $KERNEL_LINE
initrd /initrd.img
boot
END
    (cd "$ROOT" && ln -sf boot/vmlinuz-* vmlinuz && ln -sf boot/initrd.img-* initrd.img)
    local make=(in_root "$ROOT" grub-mkimage --prefix=/boot/grub --config=/boot/grub/start.cfg)
    "${make[@]}" --format=i386-pc "${modules[@]}" biosdisk >"$grub/core.img"
    "${make[@]}" --format=x86_64-efi "${modules[@]}" efi_gop >"$1/EFI/BOOT/BOOTX64.EFI"
}

# write_boot_sector DISK: up to the disk's ID and partition table, and the rest in the gap after it.
write_boot_sector() {
    dd if="$ROOT/usr/lib/grub/i386-pc/boot.img" of="$1" bs=440 count=1 conv=notrunc status=none
    dd if="$ROOT/boot/grub/core.img" of="$1" bs=512 seek=1 conv=notrunc status=none
}
