import gnu.io.CommPortIdentifier;
import gnu.io.SerialPort;

/** Holds the port open, as uniCenta does, and then reads a reply with a timeout. */
public class Rxtx {
    public static void main(String[] arguments) throws Exception {
        SerialPort port = (SerialPort) CommPortIdentifier.getPortIdentifier(arguments[0]).open("Till", 2000);
        port.setSerialPortParams(9600, SerialPort.DATABITS_8, SerialPort.STOPBITS_1, SerialPort.PARITY_NONE);
        port.setDTR(true);
        check(port.isDSR() && port.isCTS(), "the modem lines are off");
        port.enableReceiveTimeout(500);
        check(port.getInputStream().read() == -1, "a byte came unasked");
        port.getOutputStream().write("\fRXTX\4\1T\27".getBytes());
        port.getOutputStream().flush();
        port.enableReceiveTimeout(20000);
        check(new String(port.getInputStream().readNBytes(5)).equals("\1RXTX"), "the reply is wrong");
        port.close();
    }

    private static void check(boolean holds, String fault) {
        if (!holds) {
            throw new IllegalStateException(fault);
        }
    }
}
