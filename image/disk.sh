# shellcheck shell=bash
# The disk: a FAT partition for settings and booting, the root, and the data partition.
# Each is written into the file at its offset, so no loop device or FAT driver is needed.

# In MiB.
FAT_START=4 FAT_SIZE=256 DATA_SIZE=128

# make_disk FILE
make_disk() {
    local id root_size root_start=$((FAT_START + FAT_SIZE)) fat=$WORK/fat
    id=$(od -An -N4 -tx4 /dev/urandom | tr -d ' ')
    ROOT_UUID=$(cat /proc/sys/kernel/random/uuid)
    # The screen is on a console of its own, and only a panic may write over it.
    KERNEL_LINE="root=PARTUUID=$id-02 ro rootwait init=/usr/local/lib/standin/prepare-data"
    KERNEL_LINE+=" console=tty1 quiet loglevel=1 panic=10 fsck.repair=yes systemd.ssh_auto=no"
    cat >"$ROOT/etc/fstab" <<END
PARTUUID=$id-01 /boot/firmware vfat ro,nofail,tz=UTC,utf8,umask=077 0 2
media /media tmpfs mode=755,size=1m,nodev,nosuid 0 0
END

    rm -rf "$fat" "$fat.img" "$1"
    mkdir "$fat"
    make_bootable "$fat"
    for file in "$HERE"/card/*; do
        sed 's/$/\r/' "$file" >"$fat/${file##*/}"
    done
    sed 's/$/\r/' "$SOURCE/appliance/config/template.toml" >"$fat/site.toml"
    # Older than anything that the user saves, in whatever time zone.
    touch --date=2026-01-01 "$fat"/*.txt "$fat/site.toml"

    root_size=$(($(du -sm "$ROOT" | cut -f1) * 11 / 10 / 4 * 4 + 64))
    truncate --size "$((root_start + root_size + DATA_SIZE))M" "$1"
    # Type c and not EFI, which Windows and macOS would hide. UEFI starts from either.
    sfdisk --quiet "$1" <<END
label: dos
label-id: 0x$id
start=${FAT_START}MiB, size=${FAT_SIZE}MiB, type=c, bootable
start=${root_start}MiB, size=${root_size}MiB, type=83
start=$((root_start + root_size))MiB, size=${DATA_SIZE}MiB, type=83
END
    mkfs.fat -F 32 -s 4 -n STANDIN -h $((FAT_START * 2048)) -C "$fat.img" $((FAT_SIZE * 1024)) >/dev/null
    mcopy -s -m -i "$fat.img" "$fat"/* ::
    dd if="$fat.img" of="$1" bs=1M seek="$FAT_START" conv=notrunc,sparse status=none
    rm "$fat.img"
    mke2fs -q -F -t ext4 -O ^has_journal -m 0 -L standin-root -U "$ROOT_UUID" -d "$ROOT" \
        -E "offset=$((root_start << 20)),nodiscard" "$1" "${root_size}M"
    # With the block size, inodes and journal of the large one that it will grow into.
    mke2fs -q -F -t ext4 -T default -b 4096 -i 65536 -J size=32 -m 1 -L standin-data \
        -E "offset=$(((root_start + root_size) << 20)),nodiscard" "$1" "${DATA_SIZE}M"
    write_boot_sector "$1"
}
