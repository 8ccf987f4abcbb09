# shellcheck shell=bash
# From the package as it is shipped to a kiosk that boots with a read-only root and no display.
if ! has_rebooted; then
    systemctl stop vfdd
    cp /root/shipped.toml "$CONFIG"
    systemctl start vfdd
    check "the service runs" systemctl -q is-active vfdd
    check "auto does not claim a generic bridge" has_status link=down
    echo 'port = "usb:0403:6001:VFD0001"' >"$CONFIG"
    check "a reload takes the new port" systemctl reload vfdd
    check "and finds it by its id" eventually has_status port=/dev/ttyUSB0
    check "probe lists it" grep -q 'ttyUSB0.*usb:0403:6001:VFD0001' <(vfdd probe 2>&1 </dev/null)
    check "setup says that the driver holds it" grep -q 'systemctl stop vfdd' <(vfdd setup --config "$CONFIG" --model evo-rd1 -y version 2>&1)

    cat >/etc/systemd/system/kiosk.service <<'UNIT'
[Unit]
Wants=vfdd.service
After=vfdd.service
[Service]
Type=oneshot
RemainAfterExit=yes
User=cashier
ExecStart=sh -c 'test -c /dev/vfd -a -c /dev/vfd-printer -a -c /dev/vfd-tty && echo Kiosk > /dev/vfd'
[Install]
WantedBy=multi-user.target
UNIT
    cat >/etc/systemd/system/early.service <<'UNIT'
[Unit]
Before=vfdd.service
[Service]
Type=oneshot
ExecStart=sh -c '! echo Receipt > /dev/vfd-printer && touch /run/refused'
[Install]
WantedBy=multi-user.target
UNIT
    systemctl -q enable kiosk early
    echo 'port = "/dev/ttyUSB0"' >"$CONFIG"
    echo '/dev/vda / ext4 ro 0 0' >/etc/fstab
    unplug
    restart_guest
fi

check "the root is read-only" refused 'Read-only' touch /etc/x
check "root's write before the driver had started failed" test -e /run/refused
check "it starts at boot with no display" has_status link=down
check "a kiosk unit ordered after it found the nodes" systemctl -q is-active kiosk
plug
check "what the kiosk wrote shows once the display is there" eventually on_screen Kiosk
mount -o remount,rw /
