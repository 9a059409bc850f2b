import type { Area } from '../area.js';

export const diffs: Area = { resolvers: {} };
