import { plural } from '../../text/plural.js';
import { extendCommitGraph, writeCommitGraph } from '../commit-graph/write-graph.js';
import type { GraphState } from '../survey.js';
import type { Task } from './task.js';

const GRAPH_FAULTS: Partial<Record<GraphState, string>> = {
  none: 'there is no commit-graph',
  damaged: 'the commit-graph is damaged',
  behind: 'the commit-graph lacks new commits',
};

export const commitGraph: Task = {
  name: 'commit-graph',
  reason: ({ commitGraph }) => GRAPH_FAULTS[commitGraph],
  async run(job, { commitGraph }) {
    const { commitCount, baseLayers } =
      commitGraph === 'behind'
        ? await extendCommitGraph(job)
        : { commitCount: await writeCommitGraph(job), baseLayers: 0 };
    if (commitCount === 0) return 'there was no commit to record';
    return `recorded ${plural(commitCount, 'commit')}${baseLayers > 0 ? ` in layer ${baseLayers + 1}` : ''}`;
  },
};
