# shellcheck shell=bash
# DOS, Windows and Java programs on /dev/vfd-serial. scripts/test-programs brings them into the guest.
cd "$(mktemp -d)" || exit
cp /share/programs/* .

# Runs a command, and lists the ioctls that it made on the node. One that was refused is a failure.
traced() {
    quietly timeout 600 strace --follow-forks --seccomp-bpf --trace=ioctl --trace-path=/dev/vfd-serial -o calls "$@"
    local status=$?
    echo "ioctls: $(grep -oP 'ioctl\(\d+, (\w+ or )*\K\w+' calls | sort -u | xargs)"
    ! grep -m 5 ENOTTY calls && [ $status = 0 ]
}

# runs WHAT TEXT COMMAND...
runs() {
    printf '\f' >/dev/vfd-serial
    check "$1" traced "${@:3}"
    check "and its text arrives" eventually on_screen "$2"
}

runs "pyserial sets the modem lines" pyserial python3 -c "
import serial
with serial.Serial('/dev/vfd-serial', 9600, timeout=20, dsrdtr=True, exclusive=True) as port:
    port.dtr = True
    assert port.cts and port.dsr and port.cd
    port.write(b'pyserial')
    port.flush()"

printf '%s\n' '[serial]' 'serial1=directserial realport:vfd-serial' '[mixer]' 'nosound=true' '[midi]' 'mididevice=none' >dosbox.conf
dosbox=(env HOME="$PWD" SDL_VIDEODRIVER=dummy SDL_AUDIODRIVER=dummy dosbox -conf dosbox.conf -c 'mount c .' -c c:)
# DOSBox exits with its last byte still in the emulated UART, so each text ends in a spare one.
printf 'Copied ' >TEXT
runs "DOSBox copies a file to COM1" Copied "${dosbox[@]}" -c 'copy /b TEXT COM1' -c exit
runs "DOSBox echoes to COM1" Echoed "${dosbox[@]}" -c 'echo Echoed> COM1' -c exit
# For each character: mov ax, 01xx; xor dx, dx; int 14h. The last two bytes are int 20h.
for character in B I O S ' '; do printf '\270%s\001\061\322\315\024' "$character"; done >BIOS.COM
printf '\315\040' >>BIOS.COM
# DOSBox 0.74's BIOS takes the bit for DCD for that of a timeout, and then sends nothing.
serve 'port = "/dev/ttyUSB0"' 'no_carrier = true'
runs "DOSBox runs a program that uses INT 14h" BIOS "${dosbox[@]}" -c BIOS.COM -c exit
serve 'port = "/dev/ttyUSB0"'

printf '%s\r\n' '10 OPEN "COM1:9600,N,8,1" AS 1' '20 PRINT #1, "BASIC";' '30 CLOSE 1' >TILL.BAS
runs "PC-BASIC opens COM1" BASIC env HOME="$PWD" pcbasic --interface=none --quit --com1=PORT:/dev/vfd-serial TILL.BAS

java=(java -Xshare:auto -XX:TieredStopAtLevel=1 -Djava.library.path="/usr/lib/jni:$(echo /usr/lib/*/jni)"
    -cp .:/usr/share/java/jssc.jar:/usr/share/java/RXTXcomm.jar)
runs "jSSC sets the port up" jSSC "${java[@]}" Jssc /dev/vfd-serial
runs "RXTX sets the port up" RXTX "${java[@]}" -Dgnu.io.rxtx.SerialPorts=/dev/vfd-serial Rxtx /dev/vfd-serial

export HOME=$PWD WINEPREFIX=/opt/wine WINEDEBUG=fixme-all WINEDLLOVERRIDES=mscoree,mshtml=
wineserver --persistent
wineboot
check "Wine has a COM1" eventually test -c $WINEPREFIX/dosdevices/com1
runs "Wine makes the modem calls" Windows wine com1.exe
