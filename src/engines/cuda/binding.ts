// A repeated job whose fixed fields and last answer stay on the device.

import type { Binding, Repeated } from '../binding.js';
import type { Control } from '../control.js';
import { CudaExecutor } from './executor.js';
import { Residence } from './residence.js';
import type { CudaKernel } from './toolchain.js';

export function bindOnCuda(kernel: CudaKernel, repeated: Repeated): Binding {
  const [residence, executor] = [new Residence(kernel, repeated), new CudaExecutor(kernel)];
  return {
    run: () => executor.run(repeated.job, { residence }),
    runAsync: (control: Control) => executor.runAsync(repeated.job, { ...control, residence }),
    reload: (port) => residence.forget(port),
    dispose() {
      executor.dispose();
      residence.dispose();
    },
  };
}
