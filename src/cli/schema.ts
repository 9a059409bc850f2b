import { Command } from 'commander';
import { gatherSettings, withSettingFlags } from './read-settings.js';

export function schemaCommand(): Command {
  const command = new Command('schema')
    .description('print the schema')
    .option('--subgraph', 'as a federation subgraph, for a registry or a composer');
  return withSettingFlags(command, ['nodeFields', 'plugins']).action(async (flags: Record<string, unknown>) => {
    const [{ printSchema }, { createApiSchema }, { subgraphSdl }] = await Promise.all([
      import('graphql'),
      import('../graphql/schema.js'),
      import('../graphql/subgraph-sdl.js'),
    ]);
    const schema = createApiSchema(gatherSettings([], flags));
    process.stdout.write(`${flags.subgraph ? subgraphSdl(schema) : printSchema(schema)}\n`);
  });
}
