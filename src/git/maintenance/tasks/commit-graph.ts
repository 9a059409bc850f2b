import { plural } from '../../text/plural.js';
import { writeCommitGraph } from '../commit-graph/write-graph.js';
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
  async run(job) {
    const count = await writeCommitGraph(job);
    return count === 0 ? 'there was no commit to record' : `recorded ${plural(count, 'commit')}`;
  },
};
