# shellcheck shell=bash
# An upgrade from the package of release 3710dd7, which kept no state, with an edited config.
check "this version is purged" quietly dpkg -P vfdd
check "the previous release installs" quietly dpkg -i /share/vfdd-3710dd7.deb
printf '%s\n' 'port = "/dev/ttyUSB0"' 'brightness = 2' >>"$CONFIG"
sed -i '/^port = "auto"/d' "$CONFIG"
cp "$CONFIG" /tmp/edited.toml
check "it takes an edited config" systemctl restart vfdd
check "and shows text" shows Previous
exec 3>/dev/vfd
# --force-confold is the answer that dpkg offers by default, where both sides changed the file.
check "this version installs over it" quietly dpkg --force-confold -i /share/vfdd.deb
check "the edited config is kept" cmp "$CONFIG" /tmp/edited.toml
check "the new driver runs" eventually has_status "version=$(dpkg-deb -f /share/vfdd.deb Version)"
check "with that config" is "$(cat /dev/vfd.d/brightness)" 2
check "and shows text" shows Upgraded
check "a handle from before fails at once" is "$(timeout 60 echo x 2>/dev/null >&3; echo $?)" 1
rm -f "$CONFIG".dpkg-*
