// The webgpu engine on its own device, for arrays on the host.

import type { Job } from '../../kernel/job.js';
import { mismatch } from '../../problem/errors.js';
import type { Precision } from '../../problem/types.js';
import { diagnosed } from '../diagnosis.js';
import { FusedEngine } from '../fused-engine.js';
import type { KernelCache } from '../kernel-cache.js';
import type { Diagnosis, SelfCheck } from '../runner.js';
import { unlessAborted } from '../waiting.js';
import type { Executor } from '../workspace.js';
import { adapterName } from './adapter-name.js';
import { Buffers } from './buffers.js';
import { openDevice } from './device.js';
import { runFromHost } from './from-host.js';
import { shadersOn, type Shader } from './shaders.js';
import { timeDispatches } from './timing.js';
import { trust } from './trust.js';

export function refuseToBlock(): never {
  const remedy =
    "WebGPU answers only asynchronously, so call solveAsync, or use 'qpqc' on TensorFlow.js's WebGPU backend";
  throw mismatch('options.engine', 'an engine that runs synchronously here', "'webgpu'", remedy);
}

export class WebGpuEngine extends FusedEngine<Shader> {
  readonly name = 'webgpu';
  readonly precisions = ['float32'] as const;
  /** A workgroup of such instances fills the largest binding that every device allows. */
  readonly mostWorkBytes = 2 * 2 ** 20;

  /** Without a `selfCheck`, the device is trusted as it is. */
  constructor(private readonly selfCheck?: SelfCheck) {
    super();
  }

  diagnose(): Promise<Diagnosis> {
    return diagnosed(async () => adapterName((await openDevice()).info));
  }

  protected kernels(): never {
    return refuseToBlock();
  }

  protected override async kernelsAsync(_: Precision, signal?: AbortSignal, job?: Job): Promise<KernelCache<Shader>> {
    const { device } = await openDevice();
    signal?.throwIfAborted();
    if (this.selfCheck && job?.count) await unlessAborted(trust(device, this.selfCheck, job), signal);
    return shadersOn(device);
  }

  protected executorFor(shader: Shader): Executor {
    const buffers = new Buffers(shader);
    return {
      get bytes() {
        return buffers.bytes;
      },
      run: refuseToBlock,
      async runAsync(job, control) {
        try {
          await (control.onKernelTime ? timeDispatches : runFromHost)(shader, buffers, job, control);
        } catch (error) {
          buffers.dispose();
          throw error;
        }
      },
      pieceSize: refuseToBlock,
      dispose: () => buffers.dispose(),
    };
  }
}
