export const exportSolver = (): Promise<never> => Promise.reject(new Error('exportSolver needs Node'));
