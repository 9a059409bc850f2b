import { Command } from 'commander';
import { loadTrustedKeys } from '../git/objects/signatures/trusted-keys.js';
import { isLocalOnly } from '../server/hosts.js';
import { createRegistry } from '../server/services.js';
import type { Settings } from '../server/settings.js';
import { createLogger } from './logger.js';
import {
  ALL_SETTINGS,
  PATH_ARGUMENT,
  gatherSettings,
  lookingUpward,
  variableWarnings,
  withSettingFlags,
} from './read-settings.js';
import { printLine } from './terminal.js';
import { plural } from '../git/text/plural.js';
import { loadSigner } from '../git/objects/signatures/signing-key.js';

const MOST_NAMES_SHOWN = 5;

/** Set by the primary. Being a cluster's worker does not tell, as a process manager's children are workers too. */
const WORKER_VARIABLE = 'PACKGATE_IS_WORKER';

const MORE_HELP = `
Each option is also a variable (PACKGATE_CACHE_SIZE) and a key of the config
file (cacheSize). Secrets have no option: give bearer tokens as PACKGATE_TOKENS
or "tokens", and the secret of JWTs as PACKGATE_JWT_SECRET or "jwtSecret".

  PACKGATE_TOKENS='[{ "token": "<secret>", "read": ["acme/*"], "write": [] }]'`;

export function serveCommand(): Command {
  const command = new Command('serve').description('serve repositories over GraphQL').argument(...PATH_ARGUMENT);
  return withSettingFlags(command, ALL_SETTINGS)
    .addHelpText('after', MORE_HELP)
    .action(async (paths: string[], flags: Record<string, unknown>) =>
      process.env[WORKER_VARIABLE]
        ? (await import('./workers.js')).runWorker()
        : serve(readServerSettings(paths, flags)),
    );
}

/** A server that others can reach does not look upward: an empty folder must not publish the checkout around it. */
function readServerSettings(paths: readonly string[], flags: Record<string, unknown>): Settings {
  const settings = gatherSettings(paths, flags);
  // A plugin may bring authentication, and so let others in.
  return isLocalOnly(settings) && settings.plugins.length === 0 ? lookingUpward(settings, paths) : settings;
}

async function serve(settings: Settings): Promise<void> {
  const logger = await createLogger(settings, process.stdout);
  for (const warning of variableWarnings()) logger.warn(warning);
  await loadTrustedKeys({ gpgKeys: settings.gpgKeys, allowedSigners: settings.allowedSigners });
  await loadSigner(settings);
  const names = createRegistry(settings, logger).survey();
  const port =
    settings.workers > 1
      ? await (await import('./workers.js')).startWorkers(settings, logger, { [WORKER_VARIABLE]: '1' })
      : (await (await import('./listen.js')).listen(settings, logger)).port;

  const base = `http://${settings.host.includes(':') ? `[${settings.host}]` : settings.host}:${port}${settings.basePath}`;
  const [url, browserUrl] = [`${base}/graphql`, settings.browser ? `${base}/browse` : undefined];
  const pages = browserUrl ? `${url} and ${browserUrl}` : url;
  const shown = names.slice(0, MOST_NAMES_SHOWN).join(', ') + (names.length > MOST_NAMES_SHOWN ? ', …' : '');
  const found = `${plural(names.length, 'repository', 'repositories')} (${shown})`;
  // Whatever the log level, and in the log's own format where a program reads it.
  if (process.stdout.isTTY) printLine(`Serving ${found} at ${pages}`);
  else
    logger
      .child({}, { level: 'info' })
      .info({ url, browserUrl, repositories: names.length }, 'Serving %s at %s', found, pages);
}
