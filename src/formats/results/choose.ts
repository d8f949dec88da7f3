// The formats of results. Only the writer that is asked for is loaded.

import type { Input } from '../input.js';
import type { Write, Writer } from './writer.js';

export const OUTPUT_FORMATS = ['json', 'jsonl', 'csv', 'npz'] as const;

export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export async function createWriter(format: OutputFormat, input: Input, write: Write): Promise<Writer> {
  if (format === 'csv') return (await import('./csv.js')).csvWriter(input, write);
  if (format === 'npz') return (await import('./npz.js')).npzWriter(input, write);
  const { jsonWriter, jsonLinesWriter } = await import('./json.js');
  return (format === 'json' ? jsonWriter : jsonLinesWriter)(input, write);
}
