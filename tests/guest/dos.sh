# shellcheck shell=bash
# DOS programs on /dev/vfd-serial, under DOSBox. scripts/test-dos brings that into the guest.
cd "$(mktemp -d)" || exit
printf '%s\n' '[serial]' 'serial1=directserial realport:vfd-serial' '[mixer]' 'nosound=true' '[midi]' 'mididevice=none' >dosbox.conf

dos() {
    HOME=$PWD SDL_VIDEODRIVER=dummy SDL_AUDIODRIVER=dummy LD_LIBRARY_PATH=/share/programs \
        quietly timeout 200 /share/programs/dosbox -conf dosbox.conf -c 'mount c .' -c c: -c "$1" -c exit
}

# DOSBox exits with its last byte still in the emulated UART, so each text ends in a spare one.
printf '\fCopied ' >TEXT
check "DOSBox copies a file to COM1" dos 'copy /b TEXT COM1'
check "and its text arrives" eventually on_glass Copied
printf '\f' >/dev/vfd-serial
check "DOSBox echoes to COM1" dos 'echo Echoed> COM1'
check "and its text arrives" eventually on_glass Echoed

# For each character: mov ax, 01xx; xor dx, dx; int 14h. The last two bytes are int 20h.
for character in '\f' B I O S ' '; do printf '\270%b\001\061\322\315\024' "$character"; done >BIOS.COM
printf '\315\040' >>BIOS.COM
check "DOSBox runs a program that uses INT 14h" dos BIOS.COM
check "and its text arrives" eventually on_glass BIOS
