# shellcheck shell=bash
# A USB display that was plugged in before the package was installed shows text, with no replug.
# The FTDI driver keeps an id until the next boot, so this needs a guest of its own.
FAR=/run/gadget

is_enumerated() { grep -qx "${1#*:}" /sys/bus/usb/devices/*/idProduct; }

modprobe -a dummy_hcd libcomposite
mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config
# The simulator must outlast the package.
cp /usr/bin/vfdd /tmp/simulator

for display in 'hid 0aa7:0200 wincor-ba63-usb' 'bulk 0fa8:a090 logic-controls' \
    'bulk 1208:0780 epson-dm-d' 'acm 0416:f011 aures-ocd'; do
    read -r kind id model <<<"$display"
    check "the package is purged" quietly dpkg -P vfdd
    udevadm control --reload
    rm -rf $FAR && mkdir $FAR
    /tmp/simulator sim --model "$model" --link $FAR/line >$FAR/screen &
    simulator=$!
    python3 /share/gadget.py "$kind" "$id" $FAR &
    gadget=$!
    check "a $kind device $id is plugged in" eventually is_enumerated "$id"
    udevadm settle
    check "the package installs" quietly dpkg -i /share/vfdd.deb
    as cashier 'echo Installed > /dev/vfd'
    check "and the display shows text" eventually grep -q '^|Installed' $FAR/screen
    kill "$gadget" && wait "$gadget"
    kill "$simulator" && wait "$simulator"
done
rm /tmp/simulator
