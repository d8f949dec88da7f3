import type { Diagnosis } from './runner.js';

/** The device that `examine` describes, or else the message of what it throws. */
export async function diagnosed(examine: () => Promise<string>): Promise<Diagnosis> {
  try {
    return { runs: true, device: await examine() };
  } catch (error) {
    return { runs: false, remedy: (error as Error).message };
  }
}
