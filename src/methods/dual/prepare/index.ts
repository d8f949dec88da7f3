import { index, isFresh, routine, size, when, type Index } from '../../../kernel/language.js';
import { work } from '../state.js';
import { loadCenters, loadConstraints, loadCost } from './load.js';
import { scaleConstraints, scaleCost } from './scale.js';
import { findUnits, tallyConstraints } from './units.js';

/** 1 if the work array does not already hold what the named, shared fields lead to. */
function isStale(shared: 'constraints shared' | 'all shared'): Index {
  if (size(shared).known === 0) return index(1);
  const retried = work.keepsUnits.getMask().or(work.keptUnits.getMask()).any();
  return index(0).lt(isFresh().add(size(shared).not()).add(retried));
}

/** Loads, scales and examines each lane's instance. Work on shared fields is kept from one group to the next. */
export const prepare = routine('prepare', () => {
  when(isStale('all shared'), () => {
    const newConstraints = isStale('constraints shared');
    when(newConstraints, () => {
      loadConstraints();
      tallyConstraints();
    });
    loadCost();
    findUnits();
    scaleCost();
    when(newConstraints, scaleConstraints, () =>
      when(work.unitsChanged.getMask(), () => {
        loadConstraints();
        scaleConstraints();
      }),
    );
  });
  work.keptUnits.set(work.keepsUnits.get());
  loadCenters();
});
