import type { Area } from '../area.js';

export const signatures: Area = { resolvers: {} };
