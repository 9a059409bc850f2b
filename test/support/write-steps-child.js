// Runs one of WRITES on a repository, and is killed ahead of one of its steps: PATH NAME STEP
import { Registry } from '../../dist/git/repository/registry.js';
import { Pacer } from '../../dist/git/runtime/pacer.js';
import { Resources } from '../../dist/git/runtime/resources.js';
import { atWriteSteps, WRITES } from './write-steps.js';

const [path, name, lastStep] = process.argv.slice(2);
const registry = new Registry([path], { resources: new Resources() });
const job = { view: registry.open(registry.survey()[0]), pacer: new Pacer() };
await atWriteSteps(
  (step) => step === Number(lastStep) && process.kill(process.pid, 'SIGKILL'),
  () => WRITES[name](job, (module) => import(`../../dist/git/maintenance/${module}.js`)),
);
