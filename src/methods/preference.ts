// Which method takes a batch first. Only shapes and structure count, so that no answer depends on its neighbours.

import type { Batch } from '../problem/batch.js';
import { fitsDense } from '../problem/multiply-out.js';
import type { FusedMethod, Options } from '../problem/options.js';
import { hasFactor } from '../problem/parts.js';
import { interior } from './interior/access.js';

/** Up to so many variables the dual method is taken unseen. Plain matrices would have to be searched for their zeros. */
const [FEW_STRUCTURED, FEW_PLAIN] = [24, 128];

export function methodFor(batch: Batch<unknown>, { method, smoothing }: Options): FusedMethod {
  if (smoothing) return 'interior';
  if (method === 'dual' || method === 'interior') return method;
  if (!batch.structured && batch.variables <= FEW_PLAIN) return 'dual';
  if (!fitsDense(batch) || hasFactor(batch.fields)) return 'interior';
  return batch.variables > FEW_STRUCTURED && interior.parts?.gainsFromSparsity(batch) ? 'interior' : 'dual';
}
