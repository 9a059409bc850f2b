import type { Area } from '../area.js';

export const history: Area = { resolvers: {} };
