// The closing table: each figure against its target.

import { existsSync, readdirSync } from 'node:fs';
import type { Report } from '../src/bench/report.js';
import { rounded, table } from '../src/bench/tables.js';
import type { Applications } from './applications/contest.js';
import type { Figure } from './timing.js';

export interface FullReport extends Report {
  applications?: Applications;
  figures: Figure[];
  /** The files of bench/targets that could measure nothing on this machine. */
  unmeasured: string[];
}

const FOLDER = new URL('targets/', import.meta.url);

export function targetNames(): string[] {
  const files = existsSync(FOLDER) ? readdirSync(FOLDER) : [];
  return files.filter((file) => file.endsWith('.ts')).map((file) => file.slice(0, -3));
}

export function verdictOf({ value, atLeast, atMost }: Figure): 'met' | 'MISSED' | undefined {
  if (atLeast === undefined && atMost === undefined) return undefined;
  return value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity) ? 'met' : 'MISSED';
}

export function figureTable(figures: Figure[]): string {
  const rows = figures.map((next) => {
    const { figure, value, unit, atLeast, atMost, note } = next;
    const limits = Object.entries({ 'at least': atLeast, 'at most': atMost });
    const target = limits.flatMap(([words, limit]) => (limit === undefined ? [] : `${words} ${rounded(limit)}`));
    return [figure, `${rounded(value)} ${unit}`.trim(), target.join(', '), verdictOf(next), note];
  });
  return table([['Figure', 'Measured', 'Target', 'Verdict', 'Note'], ...rows]);
}

export function tally({ figures, unmeasured }: Pick<FullReport, 'figures' | 'unmeasured'>): string {
  const verdicts = figures.flatMap((figure) => verdictOf(figure) ?? []);
  const met = verdicts.filter((verdict) => verdict === 'met').length;
  const rest = unmeasured.length > 0 ? ` Not measured on this machine: ${unmeasured.join(', ')}.` : '';
  return `${met} of ${verdicts.length} targets met.${rest}`;
}
