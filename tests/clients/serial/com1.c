/* A Windows till: it sets COM1 up, waits for the display's DSR, writes, and reads a reply. */
#include <stdio.h>
#include <string.h>
#include <windows.h>

#define CHECK(call) \
    if (!(call)) { \
        printf("%s failed, with error %lu\n", #call, GetLastError()); \
        return 1; \
    }

int main(void)
{
    /* The text, and the DSP800's request for the contents of the screen. */
    const char text[] = "\fWindows\x04\x01T\x17";
    COMMTIMEOUTS timeouts = { .ReadTotalTimeoutConstant = 60000 };
    DCB settings = { .DCBlength = sizeof settings };
    COMSTAT queues;
    DWORD count, lines, errors;
    char reply[8];

    HANDLE port = CreateFileA("COM1", GENERIC_READ | GENERIC_WRITE, 0, NULL, OPEN_EXISTING, 0, NULL);
    CHECK(port != INVALID_HANDLE_VALUE);
    CHECK(GetCommState(port, &settings));
    CHECK(BuildCommDCBA("baud=9600 parity=O data=8 stop=1", &settings));
    CHECK(SetCommState(port, &settings));
    CHECK(SetCommTimeouts(port, &timeouts));
    CHECK(PurgeComm(port, PURGE_RXCLEAR | PURGE_TXCLEAR));
    CHECK(EscapeCommFunction(port, SETDTR));
    CHECK(EscapeCommFunction(port, SETRTS));
    CHECK(GetCommModemStatus(port, &lines));
    CHECK((lines & MS_DSR_ON) && (lines & MS_CTS_ON));
    CHECK(SetCommMask(port, EV_TXEMPTY));
    CHECK(WriteFile(port, text, sizeof text - 1, &count, NULL));
    CHECK(FlushFileBuffers(port));
    CHECK(ClearCommError(port, &errors, &queues));
    CHECK(ReadFile(port, reply, sizeof reply, &count, NULL));
    CHECK(count == sizeof reply && memcmp(reply, "\x01Windows", sizeof reply) == 0);
    CHECK(CloseHandle(port));
    return 0;
}
