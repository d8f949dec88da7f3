// A report as SVG charts.

import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Comparison, Report, Row } from '../src/bench/report.js';
import { BASELINE, nameOf, rounded, speedupOf, titleOf } from '../src/bench/tables.js';
import { KINDS } from './applications/catalogue.js';
import { DAQP } from './daqp.js';
import { ratioOf, times, type Standing } from './standings.js';
import { chart, element, gridLine, logAxis, MUTED, text } from './svg.js';

const WIDTH = 860;
const TOP = 72;
const LINE = 17;

/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
const COLOURS = { wasm: '#0072b2', native: '#d55e00', cuda: '#009e73', webgpu: '#cc79a7', tensor: '#e69f00' };

function colourOf({ engine, label }: Row): string {
  if (engine) return COLOURS[engine];
  return label === BASELINE ? '#24292f' : '#8c959f';
}

const hardwareOf = ({ machine }: Report): string => `${machine.cpu}, ${machine.cores} cores, Node ${machine.node}`;

/** A dot for each row's median, on a line between its quartiles. Bars would mislead on a logarithmic axis. */
function dotChart(report: Report, title: string, comparisons: Comparison[]): string | undefined {
  const all = comparisons.flatMap(({ rows }) => rows);
  if (all.length === 0) return undefined;
  const left = 260;
  const extents = all.flatMap(({ microseconds }) => [microseconds.low, microseconds.high]);
  const axis = logAxis(extents, left, WIDTH - 150);
  const parts: string[] = [];
  let y = TOP + LINE / 2;
  for (const comparison of comparisons) {
    parts.push(text(16, (y += LINE / 2), titleOf(comparison), { 'font-weight': 600 }));
    for (const row of comparison.rows) {
      y += LINE;
      const { median, low, high } = row.microseconds;
      const stroke = colourOf(row);
      const speedup = speedupOf(row, comparison.rows);
      const fill = row.hardware === 'emulated' ? '#fff' : stroke;
      parts.push(
        text(28, y, nameOf(row)),
        element('line', { x1: left, y1: y, x2: axis.at(median), y2: y, stroke: '#afb8c1', 'stroke-dasharray': '1 3' }),
        element('line', { x1: axis.at(low), y1: y, x2: axis.at(high), y2: y, stroke, 'stroke-width': 2 }),
        element('circle', { cx: axis.at(median), cy: y, r: 4, stroke, fill }),
        text(WIDTH - 90, y, rounded(median), { 'text-anchor': 'end' }),
        text(WIDTH - 16, y, speedup ? rounded(speedup) : '', { 'text-anchor': 'end' }),
      );
    }
    y += LINE;
  }
  const frame = axis.ticks.flatMap((tick) => [
    gridLine(axis.at(tick), TOP + 10, axis.at(tick), y - 6),
    ...[TOP, y + 4].map((edge) => text(axis.at(tick), edge, rounded(tick), { 'text-anchor': 'middle', ...MUTED })),
  ]);
  frame.push(text(WIDTH - 90, TOP, 'µs', { 'text-anchor': 'end', ...MUTED }));
  frame.push(text(WIDTH - 16, TOP, `× ${BASELINE}`, { 'text-anchor': 'end', ...MUTED }));
  const subtitle = `Microseconds a problem: further left is faster. ${hardwareOf(report)}.`;
  return chart(WIDTH, y + 24, title, subtitle, [...frame, ...parts]);
}

function sweepChart(report: Report): string | undefined {
  const points = report.sweep.flatMap(({ batch, rows }) => rows.map((row) => ({ batch, row })));
  if (points.length === 0) return undefined;
  const [left, right, bottom] = [76, WIDTH - 250, 420];
  const batches = points.map(({ batch }) => batch);
  const medians = points.map(({ row }) => row.microseconds.median);
  const [across, up] = [logAxis(batches, left, right), logAxis(medians, bottom, TOP)];
  const parts = [
    ...across.ticks.flatMap((tick) => [
      gridLine(across.at(tick), TOP, across.at(tick), bottom),
      text(across.at(tick), bottom + 14, rounded(tick), { 'text-anchor': 'middle', ...MUTED }),
    ]),
    ...up.ticks.flatMap((tick) => [
      gridLine(left, up.at(tick), right, up.at(tick)),
      text(left - 8, up.at(tick), rounded(tick), { 'text-anchor': 'end', ...MUTED }),
    ]),
    text((left + right) / 2, bottom + 36, 'Problems a call', { 'text-anchor': 'middle', ...MUTED }),
  ];
  [...new Set(points.map(({ row }) => row.label))].forEach((label, i) => {
    const series = points.filter(({ row }) => row.label === label);
    const colour = colourOf(series[0].row);
    const dashes = series[0].row.hardware === 'emulated' ? '5 4' : 'none';
    const style = { stroke: colour, 'stroke-width': 2, 'stroke-dasharray': dashes, fill: 'none' };
    const places = series.map(({ batch, row }) => ({ cx: across.at(batch), cy: up.at(row.microseconds.median) }));
    const y = TOP + 8 + 22 * i;
    parts.push(
      element('polyline', {
        points: places.map(({ cx, cy }) => `${cx.toFixed(1)},${cy.toFixed(1)}`).join(' '),
        ...style,
      }),
      ...places.map((place) => element('circle', { ...place, r: 3, fill: colour })),
      element('line', { x1: right + 18, y1: y, x2: right + 42, y2: y, ...style }),
      text(right + 48, y, label),
    );
  });
  const subtitle = `Microseconds a problem: lower is faster. ${hardwareOf(report)}.`;
  return chart(WIDTH, bottom + 56, `${titleOf(report.sweep[0])}, by batch size`, subtitle, parts);
}

const PEER_DOTS: { label: string; stroke: string; fill: string; ratio(standing: Standing): number | undefined }[] = [
  { label: 'HPIPM from C', stroke: '#0072b2', fill: '#0072b2', ratio: ({ fromC }) => fromC.peers.HPIPM?.ratio },
  { label: 'DAQP from C', stroke: '#d55e00', fill: '#d55e00', ratio: ({ fromC }) => fromC.peers.DAQP?.ratio },
  { label: 'DAQP from Python', stroke: '#d55e00', fill: 'none', ratio: (standing) => ratioOf(standing, DAQP) },
  { label: `${BASELINE} as Wasm`, stroke: '#57606a', fill: 'none', ratio: (standing) => ratioOf(standing, BASELINE) },
];

function peerChart(report: Report, standings: Standing[]): string | undefined {
  if (standings.length === 0) return undefined;
  const [left, right, top] = [210, WIDTH - 110, TOP + 26];
  const ratios = PEER_DOTS.flatMap(({ ratio }) => standings.flatMap((standing) => ratio(standing) ?? []));
  const axis = logAxis([0.5, ...ratios], left, right);
  const dot = (cx: number, cy: number, { stroke, fill }: (typeof PEER_DOTS)[0]): string =>
    element('circle', { cx, cy, r: 4, stroke, fill, 'stroke-width': 1.5 });
  const parts = PEER_DOTS.flatMap((peer, k) => [
    dot(left + 150 * k, TOP, peer),
    text(left + 150 * k + 10, TOP, peer.label),
  ]);
  let y = top;
  standings.forEach((standing, k) => {
    if (standing.kind !== standings[k - 1]?.kind)
      parts.push(text(16, (y += 1.4 * LINE), KINDS[standing.kind], { 'font-weight': 600 }));
    y += LINE;
    parts.push(
      text(28, y, standing.name),
      element('line', { x1: left, y1: y, x2: right, y2: y, stroke: '#afb8c1', 'stroke-dasharray': '1 3' }),
      ...PEER_DOTS.flatMap((peer) => (peer.ratio(standing) ? dot(axis.at(peer.ratio(standing)!), y, peer) : [])),
      text(WIDTH - 16, y, times(standing.best.ratio), { 'text-anchor': 'end' }),
    );
  });
  const [from, to] = [top + 10, y + LINE];
  const frame = [
    element('rect', { x: left, y: from, width: axis.at(1) - left, height: to - from, fill: '#fdf0ec' }),
    text(left + 8, from + 14, 'The peer is faster', MUTED),
    text(WIDTH - 16, top, 'Best peer', { 'text-anchor': 'end', ...MUTED }),
    ...axis.ticks.flatMap((tick) => [
      gridLine(axis.at(tick), from, axis.at(tick), to),
      ...[top, to + 10].map((edge) => text(axis.at(tick), edge, rounded(tick), { 'text-anchor': 'middle', ...MUTED })),
    ]),
  ];
  const subtitle = `A peer's time over that of native, on one thread in float64. ${hardwareOf(report)}.`;
  return chart(WIDTH, to + 30, 'Times as fast as each peer', subtitle, [...frame, ...parts]);
}

/** Writes the charts that the report has data for, and removes the others. */
export function writeCharts(report: Report, folder: string, standings: Standing[] = []): void {
  const recipes = report.comparisons.filter(({ workload }) => workload === 'recipe');
  const cold = recipes.map((next) => ({ ...next, rows: next.rows.filter(({ variant }) => variant === 'cold') }));
  const charts = {
    'peers.svg': peerChart(report, standings),
    'recipe.svg': dotChart(report, 'Random ellipsoids, from a cold start', cold),
    'sweep.svg': sweepChart(report),
  };
  for (const [name, svg] of Object.entries(charts)) {
    if (svg) writeFileSync(join(folder, name), svg);
    else rmSync(join(folder, name), { force: true });
  }
}
