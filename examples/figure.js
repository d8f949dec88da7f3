// Draws the examples' pictures: two panels side by side, as SVG.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

export const COLOURS = ['#2b6cb0', '#dd6b20', '#2f855a', '#b83280', '#6b46c1', '#b7791f', '#319795', '#718096'];
export const [INK, GREY] = ['#1a202c', '#a0aec0'];

const [SIDE, MARGIN, TOP] = [400, 64, 104];

const round = (value) => Number(value.toFixed(1));

function element(name, attributes, content = '') {
  const pairs = Object.entries(attributes).map(([key, value]) => ` ${key}="${value}"`);
  return `<${name}${pairs.join('')}>${content}</${name}>`;
}

const text = (x, y, content, style) => element('text', { x: round(x), y: round(y), ...style }, content);

/** A square panel that shows the ranges `x` and `y`. Points are in those units, and styles are SVG attributes. */
export function panel({ title, x, y, xAxis, yAxis }) {
  const across = (value) => round(((value - x[0]) / (x[1] - x[0])) * SIDE);
  const up = (value) => round(((y[1] - value) / (y[1] - y[0])) * SIDE);
  const trace = (points) => points.map(([u, v]) => `${across(u)},${up(v)}`).join(' ');
  const [marks, labels] = [[], [text(0, -12, title, { 'font-weight': 600, 'font-size': 14 })]];
  const line = (points, style) => marks.push(element('polyline', { points: trace(points), fill: 'none', ...style }));
  const area = (points, style) => marks.push(element('polygon', { points: trace(points), ...style }));
  const middle = { 'text-anchor': 'middle' };

  for (const tick of xAxis?.ticks ?? []) labels.push(text(across(tick), SIDE + 18, xAxis.format(tick), middle));
  for (const tick of yAxis?.ticks ?? []) {
    line(
      [
        [x[0], tick],
        [x[1], tick],
      ],
      { stroke: '#edf2f7' },
    );
    labels.push(text(-8, up(tick) + 4, yAxis.format(tick), { 'text-anchor': 'end' }));
  }
  if (xAxis) labels.push(text(SIDE / 2, SIDE + 38, xAxis.name, middle));
  if (yAxis) labels.push(text(-SIDE / 2, -46, yAxis.name, { ...middle, transform: 'rotate(-90)' }));
  const frame = { width: SIDE, height: SIDE };
  return {
    line,
    area,
    bar: (left, right, top, style) =>
      area(
        [left, left, right, right].map((u, k) => [u, k % 3 ? top : 0]),
        style,
      ),
    dot: ([u, v], r, style) => marks.push(element('circle', { cx: across(u), cy: up(v), r, ...style })),
    label: ([u, v], content, style) => marks.push(text(across(u), up(v) + 4, content, { ...middle, ...style })),
    toString: () =>
      element('svg', frame, marks.join('\n')) +
      element('rect', { ...frame, fill: 'none', stroke: '#cbd5e0' }) +
      labels.join('\n'),
  };
}

/** The points at which (x - center)' matrix (x - center) = radius^2, in the plane. */
export function outline(
  center,
  radius,
  [[a, b], [, c]] = [
    [1, 0],
    [0, 1],
  ],
) {
  return Array.from({ length: 181 }, (_, k) => {
    const [u, v] = [Math.cos((k * Math.PI) / 90), Math.sin((k * Math.PI) / 90)];
    const reach = radius / Math.sqrt(a * u * u + 2 * b * u * v + c * v * v);
    return [center[0] + reach * u, center[1] + reach * v];
  });
}

/** Writes to the path on the command line, or else to examples/output. */
export function saveFigure(name, title, caption, panels) {
  const [width, height] = [panels.length * (SIDE + MARGIN + 24) + 8, TOP + SIDE + 56];
  const place = (one, k) => element('g', { transform: `translate(${MARGIN + k * (SIDE + MARGIN + 24)},${TOP})` }, one);
  const content = [
    element('rect', { width, height, fill: 'white' }),
    text(MARGIN, 36, title, { 'font-size': 20, 'font-weight': 600 }),
    text(MARGIN, 58, caption, { 'font-size': 13, fill: '#4a5568' }),
    ...panels.map(place),
  ];
  const style = { 'font-family': 'system-ui, sans-serif', 'font-size': 12, fill: INK, 'stroke-linejoin': 'round' };
  const root = { xmlns: 'http://www.w3.org/2000/svg', viewBox: `0 0 ${width} ${height}`, width, height, ...style };
  const path = process.argv[2] ?? fileURLToPath(new URL(`output/${name}.svg`, import.meta.url));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, element('svg', root, content.join('\n')));
  console.log(`Picture: ${path}`);
}
