import type { Logger } from 'pino';
import { Registry } from '../git/repository/registry.js';
import { RefWatchers } from '../git/repository/watch/ref-watchers.js';
import { Resources } from '../git/runtime/resources.js';
import type { Services } from '../graphql/operation.js';
import { hasAuthentication, type Settings } from './settings.js';

export function createRegistry(settings: Settings, logger: Logger): Registry {
  return new Registry(settings.paths, {
    resources: new Resources(settings.cacheSize),
    followLinks: settings.followLinks,
    replaceRefs: settings.replaceRefs,
    hiddenRefs: settings.hideRefs,
    fallbackEncoding: settings.fallbackEncoding,
    hidesAlternates: hasAuthentication(settings),
    warn: (repository, warning) => logger.warn({ repository, warning }, 'A repository has an oddity'),
    warnAtStart: (warning) => logger.warn(warning),
  });
}

export function createServices(settings: Settings, logger: Logger): Services {
  const registry = createRegistry(settings, logger);
  return {
    registry,
    watchers: new RefWatchers(registry, settings.watch),
    limits: {
      maxInlineBytes: settings.maxInlineSize,
      maxResponseBytes: settings.maxResponseSize,
      maxCost: settings.maxCost,
    },
    keyFiles: { gpgKeys: settings.gpgKeys, allowedSigners: settings.allowedSigners },
    basePath: settings.basePath,
    onUnexpected: (error) => logger.error({ err: error }, 'Unexpected error'),
  };
}
