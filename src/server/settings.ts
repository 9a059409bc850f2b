import bytes from 'bytes';
import { z } from 'zod';
import { splitHidePatterns } from '../git/refs/hidden-refs.js';
import { badInput } from '../git/runtime/errors.js';
import { findCharset } from '../git/text/encodings/charset.js';
import { fillTemplate } from '../graphql/urls.js';
import { closestName, didYouMean } from './did-you-mean.js';
import { pushGrantsSchema } from './grants.js';
import { identitySchema } from './identity.js';
import { HOOK_MODES } from '../git/changes/writer.js';
import { DEFAULT_FETCH_TIMEOUT, DEFAULT_MAX_FETCH_SIZE, isHttpOrigin } from '../git/promisor/settings.js';

/** How a setting is written on the command line. Secrets have no flag, since anyone can list a process's arguments. */
export type SettingKind = 'value' | 'switch' | 'list' | 'secret';

export interface SettingInfo {
  readonly kind: SettingKind;
  /** The name of its value in the help text. */
  readonly placeholder?: string;
  readonly help: string;
  /** What its flag is named after, if not after the setting. */
  readonly flag?: string | undefined;
}

export const settingInfo = z.registry<SettingInfo>();

const SECONDS_BY_UNIT: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, h: 3600 };

/** A timer cannot wait longer than 2^31 milliseconds. */
const LONGEST_DURATION_SECONDS = 24 * 86_400;

/** Flags and variables are text, so every setting takes text as well as its own type. */
function fromText(
  expected: string,
  parse: (text: string) => number | null,
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): z.ZodType<number, number | string> {
  return z.union([z.number(), z.string()], `must be ${expected}`).transform((input, context) => {
    const value = typeof input === 'number' ? input : parse(input.trim());
    if (value !== null && value >= least && value <= most) return value;
    context.addIssue({ code: 'custom', message: `must be ${expected}, not ${JSON.stringify(input)}` });
    return z.NEVER;
  });
}

function integer(least: number, most?: number): z.ZodType<number, number | string> {
  const expected =
    most === undefined ? `a whole number of at least ${least}` : `a whole number from ${least} to ${most}`;
  return fromText(expected, (text) => (/^\d+$/.test(text) ? Number(text) : null), least, most).refine(
    Number.isInteger,
    `must be ${expected}`,
  );
}

export function parseSize(text: string): number | null {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b)?$/i.exec(text) ?? [];
  return amount === undefined ? null : bytes.parse(`${amount}${unit}b`);
}

function parseDuration(text: string): number | null {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)?$/.exec(text) ?? [];
  return amount === undefined ? null : Number(amount) * (SECONDS_BY_UNIT[unit] ?? 1);
}

const size = (least: number): z.ZodType<number, number | string> =>
  fromText(`a size of at least ${bytes.format(least) ?? ''}, such as 64MB`, parseSize, least);
const duration = (): z.ZodType<number, number | string> =>
  fromText('a time such as 30s, 500ms or 10m', parseDuration, 0.001, LONGEST_DURATION_SECONDS);
const text = (): z.ZodString => z.string('must be text').min(1, 'must not be empty');
const boolean = (): z.ZodType<boolean, boolean | string> =>
  z.union([z.boolean(), z.stringbool()], 'must be true or false');
const texts = (item: z.ZodType<string, string> = text()): z.ZodType<string[], string[]> =>
  z.array(item, 'must be a list, in square brackets');

const origin = text().refine(
  (value) => value === '*' || (URL.canParse(value) && new URL(value).origin === value),
  'must be an origin such as https://app.example.com',
);

const isWebUrl = (url: string): boolean => /^https?:\/\/\S+$/i.test(url) && URL.canParse(url);

/** `oid` is given for a template that may name a commit. */
const template = (oid?: string): z.ZodString =>
  text().refine(
    (given) => !/[{}]/.test(fillTemplate(given, 'owner/name', oid)),
    `may have only the placeholders ${oid ? '{oid}, ' : ''}{nameWithOwner}, {owner} and {name}`,
  );
const webTemplate = (oid?: string): z.ZodString =>
  template(oid).refine((given) => isWebUrl(fillTemplate(given, 'owner/name', oid)), 'must be an http or https URL');

const token = z.strictObject({
  token: text()
    .min(16, 'must have at least 16 characters')
    .regex(/^[!-~]+$/, 'must be printable ASCII without spaces'),
  read: texts().default([]),
  write: texts().default([]),
  push: pushGrantsSchema,
  identity: identitySchema.optional(),
});

const remoteOrigin = text().refine(isHttpOrigin, 'must be an origin such as https://git.example.com');

const remoteCredential = z.union(
  [
    z.strictObject({ origin: remoteOrigin, token: text().regex(/^[!-~]+$/, 'must be printable ASCII without spaces') }),
    z.strictObject({
      origin: remoteOrigin,
      username: z.string().regex(/^[^:]*$/, 'must have no colon'),
      password: z.string(),
    }),
  ],
  'must have an origin, and either a token or a username and a password',
);

function setting<Schema extends z.ZodType>(
  schema: Schema,
  kind: SettingKind,
  placeholder: string,
  help: string,
  flag?: string,
): Schema {
  settingInfo.add(schema, { kind, placeholder, help, flag });
  return schema;
}

const value = <Schema extends z.ZodType>(schema: Schema, placeholder: string, help: string): Schema =>
  setting(schema, 'value', placeholder, help);
const toggle = (isOn: boolean, help: string): z.ZodDefault<z.ZodType<boolean, boolean | string>> =>
  setting(boolean().default(isOn), 'switch', '', help);

/** Each key is a config file key, a `--kebab-case` flag and a `PACKGATE_UPPER_CASE` variable. */
export const settingsSchema = z.strictObject({
  paths: texts().default(['.']),

  port: value(integer(0, 65535).default(4000), 'number', 'the port to listen on; 0 takes a free one'),
  host: value(
    text()
      .refine((host) => !/\/|^[^:]*:\d+$/.test(host), 'must be an address alone, with no scheme and no port')
      .default('127.0.0.1'),
    'address',
    'the address to listen on',
  ),
  workers: value(integer(1, 1024).default(1), 'count', 'the number of processes that serve'),
  basePath: value(
    z
      .string()
      .regex(/^(?:\/[\w.~-]+)*$/, 'must be a path such as /git')
      .default(''),
    'path',
    'what all routes start with',
  ),
  publicUrl: value(
    text()
      .refine((url) => isWebUrl(url) && !/[?#@]/.test(url), 'must be a URL such as https://git.example.com')
      .optional(),
    'url',
    "where clients reach this server, for absolute URLs; by default each request's host",
  ),
  webUrl: value(
    webTemplate().optional(),
    'template',
    "a repository's page, such as https://example.com/{nameWithOwner}",
  ),
  webCommitUrl: value(
    webTemplate('oid').optional(),
    'template',
    "a commit's page; by default /commit/{oid} below the repository's",
  ),
  cloneUrl: value(
    template().optional(),
    'template',
    'where Git clones from, such as git@example.com:{nameWithOwner}.git',
  ),
  githubRoutes: toggle(true, "serve GitHub Enterprise's /api/graphql and /api/v3"),
  browser: toggle(true, 'serve the repository browser at /browse'),
  graphiql: toggle(true, 'serve GraphiQL at /graphql'),
  nodeFields: toggle(true, 'offer Query.node and Query.nodes, of which a federated graph can have only one'),
  compression: toggle(true, 'compress responses for clients that accept it'),
  logLevel: value(
    z.enum(['trace', 'debug', 'info', 'warn', 'error', 'silent']).default('info'),
    'level',
    'trace, debug, info, warn, error or silent',
  ),
  drainTimeout: value(duration().prefault('10s'), 'time', 'how long running requests may take after SIGTERM'),
  plugins: setting(texts().default([]), 'list', 'file', 'extend the gateway with this JavaScript module', 'plugin'),

  cacheSize: value(size(1024 * 1024).prefault('256MB'), 'size', 'the memory for all caches of one process'),
  followLinks: toggle(false, 'follow symbolic links to folders, also out of the served ones'),
  replaceRefs: toggle(false, 'apply refs/replace/ to every read'),
  hideRefs: setting(
    texts()
      .transform((patterns) => patterns.flatMap(splitHidePatterns))
      .default([]),
    'list',
    'pattern',
    'hide these refs, as transfer.hideRefs does',
  ),
  fallbackEncoding: value(
    text()
      .refine((name) => findCharset(name) !== undefined, 'must be an encoding such as windows-1251')
      .optional(),
    'name',
    "the encoding of files that are not UTF-8, unless a repository's gui.encoding names one",
  ),
  gpgKeys: value(text().optional(), 'file', 'the OpenPGP public keys that signatures are checked against'),
  allowedSigners: value(text().optional(), 'file', 'the SSH keys that signatures are checked against'),
  allowWrites: toggle(false, 'accept the mutations that maintain storage'),
  allowPrune: toggle(false, 'with --allow-writes, accept the mutation that drops unreachable objects'),
  allowRefUpdates: toggle(false, 'accept the mutations that commit, tag, merge and move refs'),
  identity: value(
    identitySchema.default('Packgate <packgate@localhost>'),
    'text',
    'the committer, as "Name <email>", for a caller who has no identity',
  ),
  gitHooks: value(
    z.enum(HOOK_MODES).default('refuse'),
    'mode',
    'what a write does where a repository has hooks: refuse, ignore or run',
  ),
  hookTimeout: value(duration().prefault('60s'), 'time', 'how long a hook may run'),
  signingKey: value(text().optional(), 'file', 'the private SSH or OpenPGP key that signs new commits and tags'),
  signingKeyPassphrase: setting(text().optional(), 'secret', 'text', 'the passphrase of the signing key'),
  watch: value(
    z.enum(['events', 'poll']).default('events'),
    'method',
    'how subscriptions notice changes: events or poll',
  ),
  lazyFetchOrigins: setting(
    texts(remoteOrigin).default([]),
    'list',
    'origin',
    'let partial clones fetch what they lack from a remote at this origin',
  ),
  lazyFetchCredentials: setting(
    z.array(remoteCredential, 'must be a list').default([]),
    'secret',
    'json',
    'what is sent to each of those origins',
  ),
  lazyFetchMaxSize: value(
    size(1024).prefault(bytes.format(DEFAULT_MAX_FETCH_SIZE) ?? ''),
    'size',
    'the largest pack or object that is fetched',
  ),
  lazyFetchTimeout: value(duration().prefault(`${DEFAULT_FETCH_TIMEOUT}s`), 'time', 'how long one fetch may take'),

  public: toggle(false, 'serve any address and host name without authentication'),
  tokens: setting(
    z.array(token, 'must be a list').default([]),
    'secret',
    'json',
    'bearer tokens, each with its read, write and push patterns',
  ),
  jwtSecret: setting(
    text().min(32, 'must have at least 32 characters').optional(),
    'secret',
    'text',
    'the secret of HMAC-signed JWTs',
  ),
  jwksUrl: value(
    z.url({ protocol: /^https?$/, error: 'must be an http or https URL' }).optional(),
    'url',
    'where the public keys of JWTs are',
  ),
  jwtIssuer: value(text().optional(), 'text', 'the iss claim that a JWT must have'),
  jwtAudience: value(text().optional(), 'text', 'the aud claim that a JWT must have'),
  linkSecret: setting(
    text().min(32, 'must have at least 32 characters').optional(),
    'secret',
    'text',
    'what download links are signed with, so that replicas take each other’s; by default a new one at each start',
  ),
  linkLifetime: value(duration().prefault('10m'), 'time', 'how long a signed download link works at most'),
  corsOrigins: setting(texts(origin).default([]), 'list', 'origin', 'let pages from this origin call the API'),

  maxBodySize: value(size(1024).prefault('2MB'), 'size', 'the largest request body'),
  maxMutationSize: value(
    size(1024).prefault('50MB'),
    'size',
    'the largest body of a mutation, from a caller who may push',
  ),
  maxTokens: value(integer(1).default(100_000), 'count', 'the most tokens in a query'),
  maxDepth: value(integer(1).default(30), 'count', 'the deepest nesting of fields or inputs'),
  maxAliases: value(integer(0).default(2000), 'count', 'the most aliases in a query'),
  maxBatchSize: value(integer(0).default(100), 'count', 'the most operations in a batch'),
  maxCost: value(integer(1).default(1_000_000), 'count', 'the most values that a query may ask for'),
  maxListLength: value(integer(1).default(10_000), 'count', 'the longest list in an argument'),
  maxInlineSize: value(size(16).prefault('2MB'), 'size', 'the most content in one field'),
  maxResponseSize: value(size(16).prefault('64MB'), 'size', 'the most content in one unstreamed response'),
  timeout: value(duration().prefault('60s'), 'time', 'how long a query may run'),
  mutationTimeout: value(duration().prefault('1h'), 'time', 'how long a mutation may run'),
  idleTimeout: value(duration().prefault('60s'), 'time', 'how long a stream or a download may make no progress'),
  maxConcurrent: value(integer(1).default(64), 'count', 'the most requests that run at once'),
  maxQueued: value(integer(0).default(256), 'count', 'the most requests that wait for their turn'),
  maxSubscriptions: value(integer(0).default(1000), 'count', 'the most open subscriptions'),
  maxSockets: value(integer(0).default(1000), 'count', 'the most open WebSockets'),
});

export type SettingsInput = z.input<typeof settingsSchema>;
export type Settings = z.output<typeof settingsSchema>;
export type SettingName = keyof Settings;

/** Checks all settings together. `describe` says where a setting came from, for the error. */
export function parseSettings(input: unknown, describe: (name: string) => string = (name) => name): Settings {
  const { data, error } = settingsSchema.safeParse(input);
  const problems = data
    ? conflictsIn(data, describe)
    : error.issues.flatMap((issue) => {
        const [name, ...inside] = issue.path.map(String);
        const place = name === undefined ? '' : describe(name) + inside.map((key) => `[${key}]`).join('');
        if (issue.code !== 'unrecognized_keys')
          return [
            `${place || 'The settings'} ${issue.message.replace(/^Invalid (?:option|input): expected/, 'must be')}`,
          ];
        return issue.keys.map((key) =>
          place
            ? `${place} has the unknown key ${JSON.stringify(key)}${suggestKey(key, token)}`
            : `${describe(key)} is not a setting${suggestKey(key, settingsSchema)}`,
        );
      });
  if (data && problems.length === 0) return data;
  throw badInput(`${problems.join('; ')}.`);
}

function suggestKey(key: string, schema: z.ZodObject): string {
  const closest = closestName(key, Object.keys(schema.shape));
  return didYouMean(closest && JSON.stringify(closest));
}

export function hasAuthentication({ tokens, jwtSecret, jwksUrl }: Settings): boolean {
  return tokens.length > 0 || jwtSecret !== undefined || jwksUrl !== undefined;
}

function conflictsIn(settings: Settings, describe: (name: SettingName) => string): string[] {
  const { jwtSecret, jwksUrl, jwtIssuer, jwtAudience } = settings;
  const hasKey = jwtSecret !== undefined || jwksUrl !== undefined;
  const [key, claims] = [
    `${describe('jwtSecret')} or ${describe('jwksUrl')}`,
    `${describe('jwtIssuer')} and ${describe('jwtAudience')}`,
  ];
  return [
    jwtSecret !== undefined && jwksUrl !== undefined && `Give ${key}, not both`,
    hasKey && !(jwtIssuer && jwtAudience) && `${key} needs ${claims}`,
    !hasKey && (jwtIssuer ?? jwtAudience) !== undefined && `${claims} need ${key}`,
    ...settings.lazyFetchCredentials.map(
      ({ origin: remote }) =>
        !settings.lazyFetchOrigins.includes(remote) &&
        `${describe('lazyFetchCredentials')} names ${remote}, which ${describe('lazyFetchOrigins')} does not list`,
    ),
  ].filter((problem) => problem !== false);
}
