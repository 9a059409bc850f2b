import { Command } from 'commander';
import { gatherSettings, withSettingFlags } from './read-settings.js';
import { exitDespitePlugins, withPlugins } from './with-plugins.js';

export function schemaCommand(): Command {
  const command = new Command('schema')
    .description('print the schema')
    .option('--subgraph', 'as a federation subgraph, for a registry or a composer');
  return withSettingFlags(command, ['nodeFields', 'plugins']).action(async (flags: Record<string, unknown>) => {
    const settings = gatherSettings([], flags);
    const text = await withPlugins(
      settings,
      'graphql/print-schema.js',
      () => import('../graphql/print-schema.js'),
      ({ printApiSchema }, { typeDefs, resolvers }) =>
        printApiSchema({ nodeFields: settings.nodeFields, typeDefs, resolvers }, flags.subgraph === true),
    );
    process.stdout.write(`${text}\n`, exitDespitePlugins);
  });
}
