// Reads nothing, and so shows what Yoga alone costs.
import { useDeferStream } from '@graphql-yoga/plugin-defer-stream';
import { branch, serve } from './serve.js';

const nodes = Array.from({ length: 30 }, (_, index) => branch(`topic-${index}`, `Change ${7000 + index}`, 'Bench'));
const ref = { qualifiedName: 'refs/pull/500000/head', oid: '0123456789'.repeat(4) };

async function* all() {
  for (let count = 0; count < 1_000_000; count++) yield ref;
}

serve(() => ({ nodes, all }), process.argv.includes('--stream') ? [useDeferStream()] : []);
