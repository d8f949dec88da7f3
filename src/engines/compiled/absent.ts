import { EngineUnavailableError } from '../../problem/errors.js';
import type { FusedEngineName, Runner } from '../runner.js';

/** What stands for an engine that needs Node, in a browser. */
export function absentFromBrowsers(name: FusedEngineName, instead: FusedEngineName): Runner {
  const remedy = `the ${name} engine loads machine code, which a browser cannot: use Node, or the ${instead} engine`;
  const refuse = (): never => {
    throw new EngineUnavailableError(remedy);
  };
  return {
    name,
    precisions: ['float64', 'float32'],
    mostWorkBytes: Infinity,
    run: refuse,
    runAsync: async () => refuse(),
    runInPieces: refuse,
    compile: refuse,
    compileAsync: async () => refuse(),
    diagnose: async () => ({ runs: false, remedy }),
  };
}
