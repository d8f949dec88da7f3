import { EngineUnavailableError } from '../../problem/errors.js';
import { runPieces } from '../pieces.js';
import type { Runner } from '../runner.js';

/** What stands for an engine that needs Node, in a browser. */
export function absentFromBrowsers(name: Runner['name'], instead: Runner['name']): Runner {
  const remedy = `the ${name} engine loads machine code, which a browser cannot: use Node, or the ${instead} engine`;
  return {
    name,
    precisions: ['float64', 'float32'],
    mostWorkBytes: Infinity,
    run(): void {
      throw new EngineUnavailableError(remedy);
    },
    runAsync: () => Promise.reject(new EngineUnavailableError(remedy)),
    runInPieces(job, pieces, control) {
      runPieces(job, pieces, (piece) => this.run(piece, control));
    },
    diagnose: () => Promise.resolve({ runs: false, remedy }),
  };
}
