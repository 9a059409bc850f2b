import type { Area } from '../area.js';

export const formats: Area = { resolvers: {} };
