# shellcheck shell=bash
# The Podman command of docs/kiosk.md, which scripts/test-recipes puts in /share/programs. The
# image's till runs each line that it is sent on descriptor 7.
mkdir -p /tmp/image/bin
cp /bin/busybox /tmp/image/bin
ln -s busybox /tmp/image/bin/sh
mkfifo -m 666 /dev/orders
tar -c -f /tmp/image.tar -C /tmp/image .
check "an image is made" quietly podman import --change 'CMD ["/bin/sh", "-c", "sh </mnt/dev/orders"]' /tmp/image.tar till
bash /share/programs/podman >/tmp/said 2>&1 &
till=$!
exec 7<>/dev/orders
till_shows() { echo "echo '$1' > /mnt/dev/vfd" >&7 && { eventually on_screen "$1" || ! cat /tmp/said; }; }

check "a till in a container shows its text" till_shows Contained
printf '%s\n' "printf 'Boxed\\n\\035V\\0' > /mnt/dev/vfd-printer" >&7
check "and prints" eventually on_paper Boxed
systemctl restart vfdd
check "also after a restart" till_shows Restarted
systemctl stop vfdd
systemctl start vfdd
check "and after a stop" till_shows Started
echo 'echo 2 > /mnt/dev/vfd.d/brightness' >&7
check "it reaches the controls" eventually is_dimmed
echo ': < /mnt/dev/ttyS1; exit' >&7
check "but no other device of its group" eventually grep -q 'ttyS1: Operation not permitted' /tmp/said
wait $till || true
