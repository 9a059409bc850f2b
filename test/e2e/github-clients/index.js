import { Octokit } from '@octokit/core';
import { restEndpointMethods } from '@octokit/plugin-rest-endpoint-methods';

export { commitChanges, commitChangesSinceBase } from '@changesets/ghcommit';
export { commitFilesFromBase64 } from 'ghcommit-2';
export { commitChangesFromRepo } from 'ghcommit-2/git';

/** Octokit as `@actions/github` puts it together. */
export const createOctokit = (baseUrl, auth) => new (Octokit.plugin(restEndpointMethods))({ baseUrl, auth });
