import jssc.SerialPort;

/** Opens the port for each message and writes it a byte at a time, as Floreant POS does. */
public class Till {
    public static void main(String[] arguments) throws Exception {
        for (String message : new String[] {"\f An old screen", "\fCr\u00eape\n\r4.20"}) {
            SerialPort port = new SerialPort(arguments[0]);
            port.openPort();
            System.out.println("setParams: " + port.setParams(9600, 8, 1, 0));
            for (byte each : ("\033(t\3\0\1\1\0\033t\1" + message).getBytes("UTF-8")) {
                if (!port.writeByte(each)) {
                    throw new IllegalStateException("the write failed");
                }
            }
            port.closePort();
        }
    }
}
