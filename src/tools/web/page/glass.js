// Draws rows of text on a canvas, as the glowing 5x7 dots of a vacuum fluorescent display.

// All in dots: a cell with the gap after it, and the margin of the glass.
const [WIDTH, HEIGHT] = [5, 7];
const PITCH = { x: 6.4, y: 10 };
const MARGIN = 4;
const DOT = 0.8;

const UNLIT = "#0d2120";
const litAt = (level) => `hsl(170 100% ${14 + 66 * level ** 1.5}%)`;
const glowAt = (level) => `hsl(170 90% ${8 + 42 * level}%)`;

// What the font lacks is drawn as a box.
const BOX = ["#####", ...Array(5).fill("#...#"), "#####"];

// Each line is a character and its seven rows, as in the control `custom_glyphs`.
export function parseFont(text) {
  const glyph = (line) => [[...line][0], line.split(" ").slice(-HEIGHT)];
  return new Map(text.split("\n").filter(Boolean).map(glyph));
}

// `level` is the brightness, from 0 to 1.
export function draw(canvas, rows, font, level) {
  const cells = rows.map((row) => [...row]);
  const span = (count, pitch, size) => (count - 1) * pitch + size + 2 * MARGIN;
  const width = span(Math.max(...cells.map((row) => row.length)), PITCH.x, WIDTH);
  const scale = (canvas.clientWidth * devicePixelRatio) / width;
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(span(cells.length, PITCH.y, HEIGHT) * scale);

  const [lit, unlit] = [new Path2D(), new Path2D()];
  cells.forEach((row, top) => row.forEach((character, left) => {
    const glyph = character.trim() ? font.get(character) ?? BOX : [];
    for (let y = 0; y < HEIGHT; y++) {
      for (let x = 0; x < WIDTH; x++) {
        const dots = level > 0 && glyph[y]?.[x] === "#" ? lit : unlit;
        dots.rect(MARGIN + left * PITCH.x + x, MARGIN + top * PITCH.y + y, DOT, DOT);
      }
    }
  }));

  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.fillStyle = UNLIT;
  pen.fill(unlit);
  pen.shadowColor = glowAt(level);
  // A wide halo, then the dots themselves with a tight one.
  for (const [colour, blur] of [[glowAt(level), 3.5], [litAt(level), 0.9]]) {
    pen.fillStyle = colour;
    pen.shadowBlur = blur * scale;
    pen.fill(lit);
  }
}
