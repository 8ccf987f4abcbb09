// Draws the driver's frame on a canvas: as the glowing dots of a vacuum fluorescent display, or as
// the digits of an LED display. All lengths are in dots, and the places are those of `vfdd sim`.

const MARGIN = 4;
const DOT = 0.8;
const CELL = { width: 5, height: 7 };

// The segments a to g and the point, each as left, top, width and height.
const SEGMENTS = [[1, 0, 3, 1], [4, 1, 1, 3], [4, 5, 1, 3], [1, 8, 3, 1], [0, 5, 1, 3], [0, 1, 1, 3], [1, 4, 3, 1], [6, 8, 1, 1]];
// The segments of each character, with a in bit 0.
const SHAPES = { 0: 0x3f, 1: 0x06, 2: 0x5b, 3: 0x4f, 4: 0x66, 5: 0x6d, 6: 0x7d, 7: 0x07, 8: 0x7f, 9: 0x6f, "-": 0x40 };
const POINT = 0x80;
const ANNUNCIATOR = [[1, 8], [2, 8], [3, 8], [2, 9]];

// `pitch` is the size of a cell with the gap after it. `trace` adds a cell's shapes to the paths.
const VFD = { pitch: { x: 6, y: 10 }, hue: 170, lightness: 80, unlit: "#0d2120", trace: traceDots };
const LED = { pitch: { x: 8, y: 11 }, hue: 4, lightness: 62, unlit: "#26100e", trace: traceDigit };

// A cell marked `continues` is the second half of a wide character, and has nothing of its own.
const needsFont = (cell) => !cell.dots && !cell.continues;

function traceDots(frame, index, left, top, { lit, unlit }) {
  const cell = frame.cells[index];
  const dot = (path, x, y) => path.rect(left + x + (1 - DOT) / 2, top + y + (1 - DOT) / 2, DOT, DOT);
  const dots = cell.continues ? null : cell.dots;
  for (let x = 0; x < CELL.width; x++) {
    for (let y = 0; y < CELL.height; y++) {
      const isSet = Boolean(dots && (dots[x] >> y) & 1);
      dot(isSet !== Boolean(cell.reverse) ? lit : unlit, x, y);
    }
    if (frame.cursor === index) dot(lit, x, CELL.height);
  }
  // A point stands below the line, where it does not run into the characters beside it.
  if (cell.point) dot(lit, CELL.width, CELL.height);
  if (cell.point && cell.point !== ".") dot(lit, CELL.width, CELL.height + 1);
  if (frame.annunciators.includes(index - (frame.rows - 1) * frame.columns)) {
    for (const [x, y] of ANNUNCIATOR) dot(lit, x, y);
  }
}

function traceDigit(frame, index, left, top, { lit, unlit }) {
  const cell = frame.cells[index];
  const shape = (SHAPES[cell.text] ?? 0) | (cell.point ? POINT : 0);
  SEGMENTS.forEach(([x, y, width, height], segment) => {
    ((shape >> segment) & 1 ? lit : unlit).roundRect(left + x, top + y, width, height, 0.5);
  });
}

// The export lets the tests draw a frame of their own.
export function draw(canvas, frame) {
  const kind = frame.is_numeric ? LED : VFD;
  const width = frame.columns * kind.pitch.x - 1 + 2 * MARGIN;
  const height = frame.rows * kind.pitch.y - 2 + 2 * MARGIN;
  const scale = (canvas.clientWidth * devicePixelRatio) / width;
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(height * scale);
  const corner = (index) => [
    MARGIN + (index % frame.columns) * kind.pitch.x,
    MARGIN + Math.floor(index / frame.columns) * kind.pitch.y,
  ];
  const paths = { lit: new Path2D(), unlit: new Path2D() };
  for (const index of frame.cells.keys()) kind.trace(frame, index, ...corner(index), paths);

  const level = frame.brightness / 4;
  const bright = `hsl(${kind.hue} 100% ${14 + (kind.lightness - 14) * level ** 1.5}%)`;
  const glow = `hsl(${kind.hue} 90% ${8 + 42 * level}% / 70%)`;
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.fillStyle = kind.unlit;
  pen.fill(paths.unlit);
  pen.shadowColor = glow;
  // A wide halo comes first, then the dots themselves with a tight one.
  for (const [colour, blur] of [[glow, 3.5], [bright, 0.7]]) {
    pen.fillStyle = colour;
    pen.shadowBlur = blur * scale;
    pen.fill(paths.lit);
  }

  pen.font = `${CELL.height}px sans-serif`;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  frame.cells.forEach((cell, index) => {
    if (frame.is_numeric || !needsFont(cell)) return;
    const [left, top] = corner(index);
    const room = CELL.width + (frame.cells[index + 1]?.continues ? kind.pitch.x : 0);
    pen.fillStyle = cell.reverse ? kind.unlit : bright;
    pen.fillText(cell.text, left + room / 2, top + CELL.height / 2 + 0.4, room);
  });
}

