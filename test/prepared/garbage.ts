import { inNewProcess } from '../engines/native/tools.js';

/**
 * The bytes that a call of the built package leaves on the heap and in array buffers: for one instance, for a batch whose
 * shared matrix and scalar bound vary, and for a diagonal that is multiplied out. It takes the best of four rounds, since
 * V8 itself allocates as it optimises.
 */
export const garbageOfCalls = (engine: string): Promise<number[]> =>
  inNewProcess(
    `import { getHeapStatistics, GCProfiler } from 'node:v8';
    import { prepare } from 'qpqc/arrays';
    const CALLS = 5000;
    const rows = { inequality: { a: [[1, 1], [-1, -1]], b: [1, 5] }, bounds: { lower: -3 } };
    const a = [[2, 0], [0, 1]];
    const LOOPS = [
      [{ objective: { a, b: [-2, -3] }, ...rows }, ['objective.b', 'inequality.b']],
      [{ objective: { a, b: [[-2, -3], [1, 2], [0, -4]] }, ...rows }, ['objective.b', 'inequality.b', 'objective.a', 'bounds.lower']],
      [{ objective: { diagonal: [2, 1], b: [-2, -3] }, ...rows }, ['objective.b', 'inequality.b', 'objective.diagonal']],
    ];
    const used = ({ used_heap_size, external_memory } = getHeapStatistics()) => used_heap_size + external_memory;
    function run(solver, steps) {
      let solved = 0;
      for (let call = 0; call < CALLS; call++) solved += solver.solve(steps[call % steps.length]).counts.solved;
      return solved;
    }
    report(LOOPS.map(([problem, vary]) => {
      const solver = prepare(problem, { vary, engine: '${engine}' });
      const steps = Array.from({ length: 50 }, (_, step) => {
        const values = Object.fromEntries(vary.map((name) => [name, solver.inputs[name].map((v) => v * (1 + step / 30))]));
        if (step === 20) values['inequality.b'][0] = -100;
        if (step === 40) values['objective.b'][0] = NaN;
        return values;
      });
      return Math.min(...[1, 2, 3, 4].map(() => garbageOf(solver, steps)));
    }));
    function garbageOf(solver, steps) {
      const collections = new GCProfiler();
      collections.start();
      const before = used();
      if (run(solver, steps) < 0.9 * CALLS) throw new Error('too few were solved');
      const grown = used() - before;
      const freed = collections.stop().statistics.map(({ beforeGC, afterGC }) =>
        beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize);
      return freed.reduce((sum, bytes) => sum + bytes, grown) / CALLS;
    }`,
    {},
  );

/** No object is smaller than 16 bytes, so hardly one call in ten can have made one. The measurement takes some itself. */
export const MOST_BYTES_A_CALL = 1.5;
