import { createServer } from 'node:http';
import { Command } from 'commander';
import { createLogger } from './logger.js';
import { ALL_SETTINGS, readSettings, withSettingFlags } from './read-settings.js';

export function serveCommand(): Command {
  const command = new Command('serve')
    .description('serve repositories over GraphQL')
    .argument('[path...]', 'a repository, or a folder to search for repositories (default: .)');
  return withSettingFlags(command, ALL_SETTINGS).action(async (paths: string[], flags: Record<string, unknown>) => {
    const settings = readSettings(paths, flags);
    const { createGateway } = await import('../server/gateway.js');
    const server = createServer(createGateway({ ...settings, logger: await createLogger(settings, process.stdout) }));
    server.listen(settings.port, settings.host, () => {
      const address = server.address();
      console.log(
        `Listening on http://${settings.host}:${typeof address === 'object' ? (address?.port ?? 0) : 0}/graphql`,
      );
    });
  });
}
