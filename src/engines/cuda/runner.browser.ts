import { absentFromBrowsers } from '../compiled/absent.js';
import type { Runner } from '../runner.js';

export const cudaEngine = (): Runner => absentFromBrowsers('cuda', 'webgpu');
