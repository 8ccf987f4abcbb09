import gnu.io.CommPortIdentifier;
import gnu.io.SerialPort;

/**
 * Sets the port up, looks at its modem lines, and writes. It does not read, since there
 * Debian's 64-bit RXTX cuts a pointer of its own to 32 bits, and crashes whatever the port is.
 */
public class Rxtx {
    public static void main(String[] arguments) throws Exception {
        SerialPort port = (SerialPort) CommPortIdentifier.getPortIdentifier(arguments[0]).open("Till", 2000);
        port.setSerialPortParams(9600, SerialPort.DATABITS_8, SerialPort.STOPBITS_1, SerialPort.PARITY_NONE);
        port.setDTR(true);
        check(port.isDSR() && port.isCTS(), "the modem lines are off");
        port.getOutputStream().write("\fRXTX".getBytes());
        port.close();
    }

    private static void check(boolean holds, String fault) {
        if (!holds) {
            throw new IllegalStateException(fault);
        }
    }
}
