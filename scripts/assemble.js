// Turns each `NAME.wat` under src/ into `generated/NAME.ts` beside it, which exports the module's bytes in Base64.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import loadWabt from 'wabt';

const sources = fileURLToPath(new URL('../src', import.meta.url));
const wabt = await loadWabt();
for (const name of readdirSync(sources, { recursive: true }).filter((file) => file.endsWith('.wat'))) {
  const module = wabt.parseWat(name, readFileSync(join(sources, name), 'utf8'));
  module.validate();
  const base64 = Buffer.from(module.toBinary({ write_debug_names: true }).buffer).toString('base64');
  const folder = join(sources, dirname(name), 'generated');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `${basename(name, '.wat')}.ts`), `export default '${base64}' as string;\n`);
}
