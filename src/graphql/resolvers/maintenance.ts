import type { Area } from '../area.js';

export const maintenance: Area = { resolvers: {} };
