// Tells of the samples that a layer did not solve, as `onFailure` says.

import { mismatch } from '../../problem/errors.js';
import { countStatuses, STATUSES, type Counts } from '../../problem/statuses.js';
import { staysOnDevice } from '../on-device.js';
import type { TensorResult } from '../result.js';
import { download } from '../tensors.js';
import type { Settings } from './settings.js';

export class FailureReport {
  private warned = false;

  constructor(
    private readonly layerName: string,
    private readonly settings: Settings,
  ) {}

  refuseToThrowOnDevice(): void {
    if (this.settings.onFailure !== 'throw' || !staysOnDevice(this.settings.solver)) return;
    const remedy = 'statuses stay on the GPU there, and arrive after the call has returned';
    throw mismatch(`${this.layerName}: onFailure`, "'warn' or 'ignore' on the WebGPU backend", "'throw'", remedy);
  }

  examine(result: TensorResult): void {
    if (this.settings.onFailure === 'ignore' || this.warned) return;
    if (!staysOnDevice(this.settings.solver)) return this.report(result.counts);
    download([result.status]).then(
      ([codes]) => this.report(countStatuses(codes as Int32Array)),
      (error: unknown) => this.warnOnce(`${this.layerName}: the statuses could not be read from the GPU: ${error}`),
    );
  }

  private report(counts: Counts): void {
    const failures = STATUSES.filter((status) => status !== 'solved' && counts[status] > 0);
    if (failures.length === 0) return;
    const failed = failures.reduce((sum, status) => sum + counts[status], 0);
    const message =
      `${this.layerName}: ${failed} of ${failed + counts.solved} samples were not solved ` +
      `(${failures.map((status) => `${counts[status]} ${status}`).join(', ')}). ` +
      'Their outputs may break the constraints, and their gradients are zero.';
    if (this.settings.onFailure === 'throw') throw new Error(message);
    this.warnOnce(message);
  }

  private warnOnce(message: string): void {
    if (!this.warned) console.warn(`${message} This layer will not warn again.`);
    this.warned = true;
  }
}
