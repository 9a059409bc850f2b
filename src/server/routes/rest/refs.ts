import { z } from 'zod';
import type * as Schema from '../../../graphql/generated/api.js';
import { formatTimestamp } from '../../../graphql/scalars.js';
import { encodePath } from '../../../graphql/urls.js';
import { HttpError } from '../../http-error.js';
import { restUser, USER_FIELDS } from './repository.js';
import { notFound, notFoundIn, unprocessable, type RestRequest } from './request.js';

const REF_FIELDS = 'id qualifiedName target { oid type }';
const ACTOR_FIELDS = `name email unixTime user { ${USER_FIELDS} }`;

const createBody = z.object({ ref: z.string(), sha: z.string() });
const updateBody = z.object({ sha: z.string(), force: z.boolean().default(false) });

/** Clients look for GitHub's words, so those come before ours. */
const GITHUB_WORDS: readonly (readonly [RegExp, string])[] = [
  [/already exists(?: in the repository)?\.$/, 'Reference already exists'],
  [/ is not a fast-forward/, 'Update is not a fast forward'],
  [/^There is no ref /, 'Reference does not exist'],
  [/there is no such object\.$/, 'Object does not exist'],
];

export async function getRef(request: RestRequest): Promise<void> {
  const found = await findRef(request, nameIn(request));
  if (!found.ref) throw notFoundIn(found);
  await request.send(restRef(request, found.ref));
}

/** This is every ref's `url`. It gives the ref of that name, or else all that start with it. */
export async function getRefs(request: RestRequest): Promise<void> {
  const prefix = nameIn(request);
  const found = await findRef(request, prefix);
  if (found.ref) return request.send(restRef(request, found.ref));
  const { refs } = await request.select<Schema.Repository>(`refs(refPrefix: $prefix) { all { ${REF_FIELDS} } }`, {
    prefix,
  });
  const all = (refs?.all ?? []).map((ref) => restRef(request, ref));
  if (all.length === 0) throw notFoundIn(found);
  return request.sendLong(all);
}

export async function createRef(request: RestRequest): Promise<void> {
  const { ref: name, sha: oid } = bodyOf(request, createBody);
  const { id } = await request.select<Schema.Repository>('id');
  const { ref } = await mutate(request, 'createRef', { repositoryId: id, name, oid }, `ref { ${REF_FIELDS} }`);
  await request.send(restRef(request, ref), 201);
}

export async function updateRef(request: RestRequest): Promise<void> {
  const { sha: oid, force } = bodyOf(request, updateBody);
  const input = { refId: await idOfRef(request), oid, force };
  await request.send(restRef(request, (await mutate(request, 'updateRef', input, `ref { ${REF_FIELDS} }`)).ref));
}

export async function deleteRef(request: RestRequest): Promise<void> {
  await mutate(request, 'deleteRef', { refId: await idOfRef(request) }, 'clientMutationId');
  request.sendNothing();
}

export async function getBranch(request: RestRequest): Promise<void> {
  const { branch = '' } = request.parameters;
  const { ref } = await findRef(
    request,
    `refs/heads/${branch}`,
    `qualifiedName target { type ... on Commit { id oid url message tree { oid } parentOids
      author { ${ACTOR_FIELDS} } committer { ${ACTOR_FIELDS} } } }`,
  );
  if (ref?.target?.type !== 'COMMIT') throw notFound('Branch not found');
  const { id, oid, url, message, tree, parentOids, author, committer } = ref.target as Schema.Commit;
  await request.send({
    name: branch,
    commit: {
      sha: oid,
      node_id: id,
      commit: {
        author: restActor(author),
        committer: restActor(committer),
        message,
        tree: tree && { sha: tree.oid, url: `${request.url}/git/trees/${tree.oid}` },
      },
      html_url: url,
      author: author?.user ? restUser(author.user) : null,
      committer: committer?.user ? restUser(committer.user) : null,
      parents: parentOids.map((sha) => ({ sha })),
    },
    _links: { self: `${request.url}/branches/${encodePath(branch)}` },
    protected: false,
  });
}

function nameIn({ parameters: { ref = '' } }: RestRequest): string {
  return `refs/${ref}`;
}

/** By its full name alone: `Repository.ref` would also try it as a short one. */
async function findRef(
  request: RestRequest,
  name: string,
  fields = REF_FIELDS,
): Promise<Pick<Schema.Repository, 'ref' | 'isEmpty'>> {
  const { ref, isEmpty } = await request.select<Schema.Repository>(`isEmpty ref(qualifiedName: $name) { ${fields} }`, {
    name,
  });
  return { ref: ref?.qualifiedName === name ? ref : null, isEmpty };
}

async function idOfRef(request: RestRequest): Promise<string> {
  const { ref } = await findRef(request, nameIn(request), 'id qualifiedName');
  if (!ref) throw unprocessable('Reference does not exist');
  return ref.id;
}

async function mutate(request: RestRequest, name: string, input: object, fields: string): Promise<{ ref: Schema.Ref }> {
  const type = `${name.charAt(0).toUpperCase()}${name.slice(1)}Input`;
  const text = `($input: ${type}!) { payload: ${name}(input: $input) { ${fields} } }`;
  try {
    return (await request.ask<{ payload: { ref: Schema.Ref } }>('mutation', text, { input })).payload;
  } catch (error) {
    if (!(error instanceof HttpError) || ![404, 409, 422].includes(error.status) || error.code === 'LOCKED')
      throw error;
    const [, words] = GITHUB_WORDS.find(([pattern]) => pattern.test(error.message)) ?? [];
    throw new HttpError(422, error.code, words ?? error.message);
  }
}

function bodyOf<Body>({ body }: RestRequest, schema: z.ZodType<Body>): Body {
  const { data, error } = schema.safeParse(body);
  if (error) throw unprocessable(`Invalid request.\n\n${z.prettifyError(error)}`);
  return data;
}

function restRef({ url }: RestRequest, { id, qualifiedName, target }: Schema.Ref): object {
  return {
    ref: qualifiedName,
    node_id: id,
    url: `${url}/git/${encodePath(qualifiedName)}`,
    object: target && { sha: target.oid, type: target.type.toLowerCase() },
  };
}

function restActor(actor: Schema.GitActor | null): object | null {
  return actor && { name: actor.name, email: actor.email, date: formatTimestamp(actor.unixTime ?? undefined, 'Z') };
}
