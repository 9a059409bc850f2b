import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { Registry, type RegistryOptions } from '../git/repository/registry.js';
import { RefWatchers } from '../git/repository/watch/ref-watchers.js';
import { Resources } from '../git/runtime/resources.js';
import type { Services } from '../graphql/operation.js';
import { parseIdentity } from './identity.js';
import type { Settings } from './settings.js';

/** By itself it never fetches, which suits maintenance and verification. */
export function createRegistry(settings: Settings, logger: Logger, more: Partial<RegistryOptions> = {}): Registry {
  return new Registry(settings.paths, {
    resources: new Resources(settings.cacheSize),
    followLinks: settings.followLinks,
    replaceRefs: settings.replaceRefs,
    hiddenRefs: settings.hideRefs,
    fallbackEncoding: settings.fallbackEncoding,
    warn: (repository, warning) => logger.warn({ repository, warning }, 'A repository has an oddity'),
    warnAtStart: (warning) => logger.warn(warning),
    ...more,
  });
}

export function newLinkSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** `hasGrants` says that a caller may be able to read only some repositories. */
export function createServices(settings: Settings, logger: Logger, hasGrants = false): Services {
  const registry = createRegistry(settings, logger, {
    hidesAlternates: hasGrants,
    lazyFetch: {
      origins: settings.lazyFetchOrigins,
      credentials: settings.lazyFetchCredentials,
      maxSize: settings.lazyFetchMaxSize,
      timeout: settings.lazyFetchTimeout,
    },
    onFetch: (repository, report) => logger['failure' in report ? 'warn' : 'info']({ repository, ...report }, 'fetch'),
  });
  const { publicUrl, webUrl, webCommitUrl, cloneUrl } = settings;
  const identities = [...settings.tokens, settings].flatMap(({ identity }) => identity ?? []).map(parseIdentity);
  return {
    registry,
    watchers: new RefWatchers(registry, settings.watch),
    limits: {
      maxInlineBytes: settings.maxInlineSize,
      maxResponseBytes: settings.maxResponseSize,
      maxCost: settings.maxCost,
    },
    keyFiles: { gpgKeys: settings.gpgKeys, allowedSigners: settings.allowedSigners },
    allowPrune: settings.allowPrune,
    allowRefUpdates: settings.allowRefUpdates,
    hooks: { mode: settings.gitHooks, timeout: settings.hookTimeout },
    signing: { signingKey: settings.signingKey, signingKeyPassphrase: settings.signingKeyPassphrase },
    log: (level, fields, message) => logger[level](fields, message),
    hasGrants,
    fetchesLazily: settings.lazyFetchOrigins.length > 0,
    identities: new Map(identities.reverse().map((identity) => [identity.email.toLowerCase(), identity])),
    urls: { publicUrl, webUrl, webCommitUrl, cloneUrl, browser: settings.browser },
    links: { secret: settings.linkSecret ?? newLinkSecret(), lifetime: settings.linkLifetime },
    basePath: settings.basePath,
    onUnexpected: (error) => logger.error({ err: error }, 'Unexpected error'),
  };
}
