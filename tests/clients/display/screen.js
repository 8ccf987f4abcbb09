// node-escpos's Screen, over node-serialport.
const adapter = require('@node-escpos/serialport-adapter');
const Screen = require('escpos-screen');

const Serial = adapter.default ?? adapter;
const port = new Serial(process.argv[2], { baudRate: 9600, autoOpen: false });

function check(error) {
  if (error) throw error;
}

port.open((error) => {
  check(error);
  // It selects no code page, so this needs dialect_charset.
  const screen = new Screen(port, { encoding: 'cp866' });
  screen.clear().cursor(false).text('An old screen').clear().text('Чай').move(17, 2).text('2.50');
  // Closing flushes the port, and a pty does not wait for its reader first.
  screen.flush(() => setTimeout(() => port.close(check), 500));
});
