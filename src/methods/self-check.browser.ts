/** Only the cuda engine is checked, and a browser has none. */
export const selfCheck = undefined;
