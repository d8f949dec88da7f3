import { diagnoseEngines } from './diagnose.js';
import { printable } from '../formats/text.js';
import { alignColumns } from './columns.js';
import { loadBinding } from './tensorflow.js';

export async function printDiagnosis(): Promise<void> {
  loadBinding();
  const rows = (await diagnoseEngines()).map((finding) => {
    const detail = printable((finding.runs ? finding.device : finding.remedy).replace(/\s*\n\s*/g, ' '));
    return [finding.engine, finding.runs ? 'yes' : 'no', detail];
  });
  process.stdout.write(alignColumns([['engine', 'runs', 'device, or what it needs'], ...rows], 'lll'));
}
