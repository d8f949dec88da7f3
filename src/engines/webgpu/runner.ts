// The webgpu engine on its own device, for arrays on the host.

import { mismatch } from '../../problem/errors.js';
import { diagnosed } from '../diagnosis.js';
import { FusedEngine } from '../fused-engine.js';
import type { KernelCache } from '../kernel-cache.js';
import type { Diagnosis } from '../runner.js';
import type { Executor } from '../workspace.js';
import { Buffers } from './buffers.js';
import { openDevice } from './device.js';
import { runFromHost, timeDispatches } from './from-host.js';
import { shadersOn, type Shader } from './shaders.js';

function refuseToBlock(): never {
  const remedy =
    "WebGPU answers only asynchronously, so call solveAsync, or use 'qpqc' on TensorFlow.js's WebGPU backend";
  throw mismatch('options.engine', 'an engine that runs synchronously here', "'webgpu'", remedy);
}

class WebGpuEngine extends FusedEngine<Shader> {
  readonly name = 'webgpu';
  readonly precisions = ['float32'] as const;
  /** A workgroup of such instances fills the largest binding that every device allows. */
  readonly mostWorkBytes = 2 * 2 ** 20;

  diagnose(): Promise<Diagnosis> {
    return diagnosed(async () => (await openDevice()).name);
  }

  protected kernels(): never {
    return refuseToBlock();
  }

  protected override async kernelsAsync(): Promise<KernelCache<Shader>> {
    return shadersOn((await openDevice()).device);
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

export const webgpu = new WebGpuEngine();
