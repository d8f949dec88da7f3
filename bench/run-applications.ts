// Measures the applications. By hand, after a build: npx tsx bench/run-applications.ts native,wasm [PART_OF_A_NAME]

import { APPLICATIONS } from './applications/catalogue.js';
import { measureApplications } from './applications/contest.js';
import type { CpuEngine } from './applications/ours.js';
import { outcomeTable } from './standings.js';

const [engines = 'wasm', part = ''] = process.argv.slice(2);
const chosen = APPLICATIONS.filter(({ name }) => name.includes(part));
if (chosen.length === 0) throw new Error(`expected a part of ${APPLICATIONS.map(({ name }) => name).join('; ')}`);
const found = await measureApplications(chosen, engines.split(',') as CpuEngine[]);
if (process.send) process.send(found, () => process.disconnect());
else console.log([outcomeTable(found), ...found.failures].join('\n'));
