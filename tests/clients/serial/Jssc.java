import jssc.SerialPort;

/** Sets the port up, looks at its modem lines, writes, and reads a reply. */
public class Jssc {
    public static void main(String[] arguments) throws Exception {
        SerialPort port = new SerialPort(arguments[0]);
        boolean works = port.openPort()
                && port.setParams(9600, 8, 1, SerialPort.PARITY_NONE)
                && port.setFlowControlMode(SerialPort.FLOWCONTROL_RTSCTS_OUT)
                && port.purgePort(SerialPort.PURGE_RXCLEAR)
                && port.isDSR()
                && port.isCTS()
                && port.writeString("\fjSSC\4\1T\27")
                && port.readString(5, 20000).equals("\1jSSC")
                && port.closePort();
        System.exit(works ? 0 : 1);
    }
}
