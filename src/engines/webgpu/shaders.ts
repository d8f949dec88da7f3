// Compiles a job's program for a device, and keeps it.

import { BINDINGS, printWgsl } from '../../kernel/c-style/wgsl.js';
import type { Tuning } from '../../kernel/job.js';
import type { Program } from '../../kernel/program.js';
import { KernelCache, NEVER_SPECIALISES, type AnyJob } from '../kernel-cache.js';
import { fromDevice, watched } from './failures.js';

const COMPUTE_STAGE = 4;
const BINDING_TYPES = {
  parameters: 'uniform',
  input: 'read-only-storage',
  output: 'storage',
  work: 'storage',
} as const;

// A shader compiler inlines every call and takes seconds over it, so one small program serves a whole family of shapes.
const TUNING: Tuning = { specialised: false, unroll: 0 };

export interface Shader {
  device: GPUDevice;
  slots: Omit<Program, 'routines'>;
  pipeline: GPUComputePipeline;
  /** Rejects if the device refused the shader. */
  checked: Promise<void>;
}

const caches = new WeakMap<GPUDevice, KernelCache<Shader>>();

export function shadersOn(device: GPUDevice): KernelCache<Shader> {
  if (!caches.has(device)) {
    const builder = {
      build: (job: AnyJob) => shaderNow(device, job),
      buildAsync: (job: AnyJob) => shaderLater(device, job),
    };
    caches.set(device, new KernelCache(builder, NEVER_SPECIALISES));
  }
  return caches.get(device)!;
}

/** A shader that can be dispatched at once, though the device may still be compiling it. */
function shaderNow(device: GPUDevice, job: AnyJob): Shader {
  const { value, checked } = watched(device, () => {
    const { slots, descriptor } = describe(device, job);
    return { slots, pipeline: device.createComputePipeline(descriptor) };
  });
  checked.catch(() => shadersOn(device).forget(job, false));
  return { device, ...value, checked };
}

/** A shader that is compiled while the event loop, and the device's other work, go on. */
async function shaderLater(device: GPUDevice, job: AnyJob): Promise<Shader> {
  const { value, checked } = watched(device, () => describe(device, job));
  const pipeline = checked.then(() => device.createComputePipelineAsync(value.descriptor));
  return { device, slots: value.slots, pipeline: await fromDevice(device, pipeline), checked };
}

function describe(
  device: GPUDevice,
  job: AnyJob,
): { slots: Shader['slots']; descriptor: GPUComputePipelineDescriptor } {
  const program = job.build(TUNING);
  const { precision, inputs, outputs, sizes, settings } = program;
  // An automatic layout would leave out a buffer that the program happens not to use.
  const entries = BINDINGS.map((name, binding) => ({
    binding,
    visibility: COMPUTE_STAGE,
    buffer: { type: BINDING_TYPES[name] },
  }));
  const label = `qpqc ${job.kernel}`;
  const descriptor = {
    label,
    layout: device.createPipelineLayout({ bindGroupLayouts: [device.createBindGroupLayout({ entries })] }),
    compute: { module: device.createShaderModule({ label, code: printWgsl(program) }) },
  };
  return { slots: { precision, inputs, outputs, sizes, settings }, descriptor };
}
