// The real binding of tfjs-node-gpu, which `.ci/setup/tensorflow.sh` builds.

export const BINDING = '@tensorflow/tfjs-node-gpu';

/** Whether the binding loads, which makes it the active backend. In CI it must. */
export const hasBinding = (): Promise<boolean> =>
  import(BINDING).then(
    () => true,
    (error) => (process.env.CI ? Promise.reject(error) : false),
  );
