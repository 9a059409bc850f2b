import { crc32 } from 'node:zlib';
import type * as Schema from '../../../graphql/generated/api.js';
import { HttpError } from '../../http-error.js';
import { notFound, type RestRequest } from './request.js';

export const USER_FIELDS = 'id databaseId login name email avatarUrl';

export function restUser({ id, databaseId, login, name, email, avatarUrl }: Schema.User): object {
  return { login, id: databaseId, node_id: id, avatar_url: avatarUrl, type: 'User', site_admin: false, name, email };
}

export async function getUser(request: RestRequest): Promise<void> {
  const { viewer } = await request.ask<Schema.Query>('query', `{ viewer { ${USER_FIELDS} } }`);
  await request.send(restUser(viewer));
}

export async function getRepository(request: RestRequest): Promise<void> {
  const found =
    await request.select<Schema.Repository>(`id name nameWithOwner owner { id login } description url cloneUrl
    isPrivate visibility isArchived viewerPermission diskUsage pushedAt updatedAt head { symbolicTarget }
    isFork parent { id name nameWithOwner owner { id login } }`);
  const canPush = found.viewerPermission === 'WRITE';
  await request.send({
    ...namesOf(found),
    private: found.isPrivate,
    visibility: found.visibility.toLowerCase(),
    description: found.description,
    fork: found.isFork,
    parent: found.parent ? namesOf(found.parent) : undefined,
    url: request.url,
    html_url: found.url,
    clone_url: found.cloneUrl,
    // Also while it is unborn, when a client needs it for the first commit.
    default_branch: found.head?.symbolicTarget?.replace(/^refs\/heads\//, '') ?? null,
    size: found.diskUsage,
    pushed_at: found.pushedAt,
    updated_at: found.updatedAt,
    archived: found.isArchived,
    allow_forking: false,
    permissions: { admin: false, maintain: false, push: canPush, triage: canPush, pull: true },
  });
}

/** There is no list of users, so only the caller is known to be one. A CMS asks this to learn whether it may save. */
export async function checkCollaborator(request: RestRequest): Promise<void> {
  const text = '($name: String!) { viewer { login } repository(name: $name) { viewerPermission } }';
  const { viewer, repository } = await request.ask<Schema.Query>('query', text, { name: request.nameWithOwner });
  if (repository?.viewerPermission !== 'WRITE')
    throw new HttpError(403, 'FORBIDDEN', 'Must have push access to view repository collaborators.');
  if (viewer.login.toLowerCase() !== request.parameters.login?.toLowerCase()) throw notFound();
  request.sendNothing();
}

function namesOf({ id, name, nameWithOwner, owner }: Schema.Repository): object {
  return {
    id: crc32(nameWithOwner),
    node_id: id,
    name,
    full_name: nameWithOwner,
    owner: { login: owner.login, id: crc32(owner.login), node_id: owner.id },
  };
}
